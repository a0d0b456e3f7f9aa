//! The contribution of some of a plan's sources to its outputs.

use alloc::vec::Vec;

use crate::Error;
use crate::code::Geometry;
use crate::engine::methods::{Direct, Locator, weight_of};
use crate::engine::{Arithmetic, Engine, List, Method, Reuse};
use crate::field::Notation;
use crate::field::simd::{BLOCK_LEN, Sources, Targets, Weights, through_copy};

/// The most weights to hold at once. A larger part is added in several steps.
const MAX_WEIGHTS: usize = 1 << 18;

/// The weight of each source of a plan in each of its wanted shards.
#[derive(Clone)]
pub(crate) enum PartialSums {
    /// For a code with a formula, which may be too large for a table. Each source, and then each
    /// wanted shard, has its point beside its log Λ.
    Formula {
        notation: Notation,
        points: Vec<(u16, u16)>,
    },
    /// For each source, its weight in each wanted shard.
    Table(Weights),
}

impl PartialSums {
    /// `indices` are those of k sources in order, and then of the wanted shards.
    pub(crate) fn of_code(geometry: &Geometry, engine: &Engine, indices: &[usize]) -> Self {
        let points: List<u16> = indices.iter().map(|&index| geometry.point(index)).collect();
        let sources = &points[..geometry.data.len()];
        let locator = Locator::new(geometry, engine.arithmetic.kernels, sources, points.len());
        Self::Formula {
            notation: geometry.notation,
            points: points.iter().copied().zip(locator.logs(&points)).collect(),
        }
    }

    /// Adds to the `outputs` what the `shards` give, which are at these `positions` among the sources.
    pub(crate) fn add(
        &self,
        engine: &Engine,
        (sources, wanted): (&[usize], &[usize]),
        positions: &[usize],
        shards: Sources,
        outputs: Targets,
    ) -> Result<(), Error> {
        if wanted.is_empty() {
            return Ok(());
        }

        // The steps share their weights and their copy, so none allocates after a write.
        let step = MAX_WEIGHTS / wanted.len();
        let mut weights = Weights::with_capacity(positions.len().min(step) * wanted.len());
        let mut add = |shards: Sources, mut outputs: Targets| {
            for (first, positions) in (0..).step_by(step).zip(positions.chunks(step)) {
                let mut filled = core::mem::take(&mut weights);
                self.weigh(sources, wanted, positions, &mut filled);
                let direct = Direct::new(engine.arithmetic, wanted.len(), filled, Reuse::Once);
                let (method, batch) = (Method::Direct(direct), first..first + positions.len());
                engine.run_job(&method, true, shards.shards(batch), outputs.reborrow())?;
                if let Method::Direct(direct) = method {
                    weights = direct.product.weights;
                }
            }
            Ok(())
        };
        let Arithmetic { kernels, symbols } = engine.arithmetic;
        match positions.len() > step && symbols.segment(shards.len()).needs_copy(BLOCK_LEN) {
            true => through_copy(kernels, symbols, shards, outputs, true, &mut add),
            false => add(shards, outputs),
        }
    }

    /// Sets `weights` to those of the sources at these positions.
    fn weigh(
        &self,
        sources: &[usize],
        wanted: &[usize],
        positions: &[usize],
        weights: &mut Weights,
    ) {
        weights.clear();
        match self {
            Self::Table(table) => {
                for &position in positions {
                    weights.extend_from_slice(&table[position * wanted.len()..][..wanted.len()]);
                }
            }
            Self::Formula { notation, points } => {
                let (logs, targets) = (notation.run_logs(0), &points[sources.len()..]);
                for source in positions.iter().map(|&position| points[position]) {
                    let weight = |&target| weight_of(logs, source, target);
                    weights.extend(targets.iter().map(weight));
                }
                // A wanted shard that is a source is a copy, and the formula is for the others.
                for (target, index) in wanted.iter().enumerate() {
                    if let Ok(copied) = sources.binary_search(index) {
                        for (row, &position) in weights.chunks_mut(wanted.len()).zip(positions) {
                            row[target] = u16::from(position == copied);
                        }
                    }
                }
            }
        }
    }
}
