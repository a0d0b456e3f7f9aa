//! The share of some of a plan's sources in its outputs.

use alloc::vec::Vec;

use super::method::{Locator, Matrix, weight_of};
use super::{Engine, List, Method, Reuse};
use crate::Error;
use crate::code::Geometry;
use crate::field::Notation;
use crate::field::simd::{Room, Slots, Sources, Weights};

/// The most weights to hold at once. A larger part is added in several steps.
const MAX_WEIGHTS: usize = 1 << 18;

/// The weight of each source of a plan in each of its wanted shards.
#[derive(Clone)]
pub(crate) enum Shares {
    /// For a code with a formula, which may be too large for a table. Each source, and then each
    /// wanted shard, has its point beside its log Λ.
    Formula {
        notation: Notation,
        points: Vec<(u16, u16)>,
    },
    /// For each source, its weight in each wanted shard.
    Table(Weights),
}

impl Shares {
    /// `indices` are those of k sources in order, and then of the wanted shards.
    pub(crate) fn of_code(geometry: &Geometry, engine: &Engine, indices: &[usize]) -> Self {
        let points: List<u16> = indices.iter().map(|&index| geometry.point(index)).collect();
        let locator = Locator::new(
            geometry,
            engine.arithmetic.kernels,
            &points[..geometry.data.len()],
            points.len(),
        );
        Self::Formula {
            notation: geometry.notation,
            points: points.iter().copied().zip(locator.logs(&points)).collect(),
        }
    }

    /// Adds the share of `part` to `outputs`, which are one for each wanted shard.
    pub(crate) fn add(
        &self,
        engine: &Engine,
        (sources, wanted): (&[usize], &[usize]),
        part: &[(usize, &[u8])],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        let place = |&(index, _): &(usize, _)| {
            sources
                .binary_search(&index)
                .map_err(|_| Error::NotSource { index })
        };
        let places: List<usize> = part.iter().map(place).collect::<Result<_, _>>()?;
        let mut sorted = places.clone();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::RepeatedIndex {
                index: sources[pair[0]],
            });
        }
        let (mut first, mut second) = (Room::new(), Room::new());
        let index = |place: usize| {
            part.get(place)
                .map_or_else(|| wanted[place - part.len()], |shard| shard.0)
        };
        let shards = match (part, &*outputs) {
            ([], [output, ..]) => Ok(Sources::none(output.len())),
            _ => first.sources(part.iter().map(|&(_, shard)| shard)),
        };
        let (shards, mut outputs) = engine.list(
            shards,
            &mut second,
            outputs.iter_mut().map(|shard| &mut **shard),
            index,
        )?;
        if wanted.is_empty() {
            return Ok(());
        }

        // A matrix needs no scratch, so no step can fail after the first has written.
        let step = MAX_WEIGHTS / wanted.len();
        for (first, places) in (0..).step_by(step).zip(places.chunks(step)) {
            let weights = self.weights(sources, wanted, places);
            let method = Method::Add(Matrix::new(
                engine.arithmetic,
                wanted.len(),
                weights,
                Reuse::Once,
            ));
            engine.run(
                &method,
                shards.shards(first..first + places.len()),
                outputs.reborrow(),
            )?;
        }
        Ok(())
    }

    /// The weights of the sources at these places.
    fn weights(&self, sources: &[usize], wanted: &[usize], places: &[usize]) -> Weights {
        let mut weights = Weights::with_capacity(places.len() * wanted.len());
        match self {
            Self::Table(table) => {
                for &place in places {
                    weights.extend_from_slice(&table[place * wanted.len()..][..wanted.len()]);
                }
            }
            Self::Formula { notation, points } => {
                let (logs, targets) = (notation.run_logs(0), &points[sources.len()..]);
                // A wanted shard that is a source is a copy, and the formula is for the others.
                let is_copy: List<bool> = wanted
                    .iter()
                    .map(|index| sources.binary_search(index).is_ok())
                    .collect();
                for source in places.iter().map(|&place| points[place]) {
                    weights.extend(targets.iter().zip(&is_copy).map(|(&target, &is_copy)| {
                        match is_copy {
                            true => u16::from(source.0 == target.0),
                            false => weight_of(logs, source, target),
                        }
                    }));
                }
            }
        }
        weights
    }
}
