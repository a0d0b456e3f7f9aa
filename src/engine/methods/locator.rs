//! Λ, the scale with which some known shards stand in for the data, as logarithms.
//!
//! It is the code's own scale, times (x + u) for each lost data point u ≠ x, and divided by that for
//! each known parity point. The product over an aligned run of points is one look-up, so a longer
//! run, a shifted Newton basis polynomial, takes one for each such piece. Many scattered points take
//! Walsh transforms of the code's own size instead.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use smallvec::SmallVec;

use crate::code::{Geometry, Scale};
use crate::engine::List;
use crate::engine::lists::{filled, mapped};
use crate::field::Notation;
use crate::field::simd::Kernels;
use crate::field::tables::add_logs;

pub(crate) struct Locator {
    pub(crate) notation: Notation,
    /// Λ as a product of aligned runs and their inverses.
    pieces: SmallVec<[Piece; 16]>,
    /// log Λ at every point, if that is cheaper than the pieces.
    pub(crate) table: Option<Vec<u16>>,
}

#[derive(Clone, Copy)]
struct Piece {
    start: u16,
    log_len: u8,
    sign: u16,
}

// What to XOR a logarithm with.
const MULTIPLY: u16 = 0;
const DIVIDE: u16 = !0;

impl Locator {
    /// The locator when the known shards are the data.
    #[inline(always)]
    pub(crate) fn for_encoding(geometry: &Geometry) -> Self {
        let mut locator = Self {
            notation: geometry.notation,
            pieces: SmallVec::new(),
            table: None,
        };
        match geometry.scale {
            Scale::RootsBelow(end) => locator.push(0..end, MULTIPLY),
            Scale::PolesBelow(end) => locator.push(0..end, DIVIDE),
        }
        locator
    }

    /// For k or more `known` points in the order of their shards, and about `uses` evaluations.
    pub(crate) fn new(
        geometry: &Geometry,
        kernels: &dyn Kernels,
        known: &[u16],
        uses: usize,
    ) -> Self {
        let mut locator = Self::for_encoding(geometry);
        let (data, parity) = geometry.split(known);
        let mut next = geometry.data.start;
        for run in runs(data) {
            locator.push(next..run.start, MULTIPLY);
            next = run.end;
        }
        locator.push(next..geometry.data.end, MULTIPLY);
        runs(parity).for_each(|run| locator.push(run, DIVIDE));

        let size = geometry.end().next_power_of_two();
        if locator.pieces.len().saturating_mul(uses) > table_cost(size) {
            locator.table = Some(locator.tabulate(kernels, size));
        }
        locator
    }

    /// log Λ at each point.
    #[inline(never)]
    pub(crate) fn logs(&self, points: &[u16]) -> List<u16> {
        if let Some(table) = &self.table {
            return mapped(points, |x| table[usize::from(x)]);
        }
        let mut logs: List<u16> = filled(0, points.len());
        let sums = logs.as_mut_slice();
        for piece in &self.pieces {
            let run_logs = self.notation.run_logs(piece.log_len.into());
            for (sum, &x) in sums.iter_mut().zip(points) {
                let run = usize::from(x ^ piece.start) >> piece.log_len;
                *sum = add_logs(*sum, run_logs[run] ^ piece.sign);
            }
        }
        logs
    }

    fn push(&mut self, mut run: Range<usize>, sign: u16) {
        while !run.is_empty() {
            let log_len = run.start.trailing_zeros().min(run.len().ilog2());
            self.pieces.push(Piece {
                start: run.start as u16,
                log_len: log_len as u8,
                sign,
            });
            run.start += 1 << log_len;
        }
    }

    /// log Λ is the convolution of the logarithms with each point's power in Λ.
    fn tabulate(&self, kernels: &dyn Kernels, size: usize) -> Vec<u16> {
        let mut powers = vec![0; size];
        for piece in &self.pieces {
            for power in &mut powers[piece.start.into()..][..1 << piece.log_len] {
                *power = add_logs(*power, 1 ^ piece.sign);
            }
        }
        kernels.convolve(&mut powers, &self.notation.run_logs(0)[..size]);
        powers
    }
}

/// The time of a convolution over `size` points, in look-ups.
fn table_cost(size: usize) -> usize {
    400 + size * size.ilog2() as usize / 4
}

/// The runs of consecutive points.
fn runs(points: &[u16]) -> impl Iterator<Item = Range<usize>> {
    let runs = points.chunk_by(|a, b| b - a == 1);
    runs.map(|run| usize::from(run[0])..usize::from(run[0]) + run.len())
}
