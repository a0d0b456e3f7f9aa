//! A plan for one decode of short shards, where planning could take longer than decoding.
//!
//! It takes only the common case: a code within 256 points, exactly k shards present, and a few
//! others wanted. The direct method then needs no search and no sorting, and its logarithms are bytes.

use alloc::vec::Vec;

use super::choose::FEW_TARGETS;
use crate::code::Geometry;
use crate::engine::List;
use crate::engine::lists::{fill, filled};
use crate::engine::methods::Locator;
use crate::field::simd::Weights;
use crate::field::subfield::{ORDER, power};

/// The most lost data shards. With more, a [`Locator`] is quicker.
const MAX_LOST: usize = 8;

/// A subfield's logarithms are the multiples of 257, so each one's low byte is the logarithm there.
#[derive(Clone)]
pub(crate) struct QuickPlanner {
    data_shards: usize,
    /// Each shard's point, beside the logarithm of the code's own scale there.
    shards: Vec<[u8; 2]>,
    logs: &'static [u16; 256],
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Listed {
    No,
    Present,
    Wanted,
}

impl QuickPlanner {
    pub(crate) fn new(geometry: &Geometry) -> Option<Self> {
        let indices = geometry
            .is_in_subfield()
            .then(|| 0..geometry.data.len() + geometry.parity.len())?;
        let points: List<u16> = indices.map(|index| geometry.point(index)).collect();
        let scales = Locator::for_encoding(geometry).logs(&points);
        Some(Self {
            data_shards: geometry.data.len(),
            shards: points
                .iter()
                .zip(scales)
                .map(|(&x, at_x)| [x as u8, at_x as u8])
                .collect(),
            logs: geometry.notation.run_logs(0).first_chunk()?,
        })
    }

    /// The weights of the `sources` in the `wanted` shards, both in the order given. It is `None`
    /// for any other case, and for any mistake in the indices.
    pub(crate) fn weights(&self, sources: &[usize], wanted: &[usize]) -> Option<Weights> {
        let (k, shards) = (self.data_shards, &self.shards[..]);
        if sources.len() != k || !(1..=FEW_TARGETS).contains(&wanted.len()) {
            return None;
        }
        let mut listed = [Listed::No; 256];
        let listed = listed.get_mut(..shards.len())?;
        for (indices, role) in [(sources, Listed::Present), (wanted, Listed::Wanted)] {
            for &index in indices {
                *listed
                    .get_mut(index)
                    .filter(|listed| **listed == Listed::No)? = role;
            }
        }

        // Each known parity point stands in for a lost data point.
        let (mut swaps, mut count) = ([[0; 2]; MAX_LOST], 0);
        let mut lost = listed
            .iter()
            .zip(shards)
            .filter(|&(&role, _)| role != Listed::Present);
        for &parity in sources.iter().filter(|&&index| index >= k) {
            *swaps.get_mut(count)? = [shards[parity][0], lost.next()?.1[0]];
            count += 1;
        }
        let log = |x: u8, y: u8| self.logs[usize::from(x ^ y)] & 255;
        let with_scale = |&index: &usize| {
            let [x, own] = shards[index];
            let terms = swaps[..count]
                .iter()
                .map(|&[known, lost]| log(x, lost) + ORDER - log(x, known));
            [x.into(), (u16::from(own) + terms.sum::<u16>()) % ORDER]
        };

        let mut targets = [[0; 2]; FEW_TARGETS];
        let targets = &mut targets[..wanted.len()];
        fill(targets, wanted.iter().map(with_scale));
        let mut weights: Weights = filled(0, k * targets.len());
        let mut slots = weights.iter_mut();
        for [x, at_x] in sources.iter().map(with_scale) {
            for (&[y, at_y], weight) in targets.iter().zip(&mut slots) {
                *weight = power(at_x + 2 * ORDER - at_y - log(x as u8, y as u8)).into();
            }
        }
        Some(weights)
    }
}
