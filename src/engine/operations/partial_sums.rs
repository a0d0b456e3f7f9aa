//! The contribution of some of a plan's sources to its outputs.

use alloc::vec::Vec;

use crate::Error;
use crate::code::Geometry;
use crate::engine::methods::{Direct, Locator, weight_of};
use crate::engine::{Arithmetic, Engine, List, Method, Reuse};
use crate::field::Notation;
use crate::field::simd::{
    AddressList, BLOCK_LEN, Sources, StackList, Targets, Weights, through_copy,
};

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

    /// Adds the contribution of `part` to `outputs`, which are one for each wanted shard.
    pub(crate) fn add(
        &self,
        engine: &Engine,
        (sources, wanted): (&[usize], &[usize]),
        part: &[(usize, &[u8])],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        let position = |&(index, _): &(usize, _)| {
            sources
                .binary_search(&index)
                .map_err(|_| Error::NotSource { index })
        };
        let positions: List<usize> = part.iter().map(position).collect::<Result<_, _>>()?;
        let mut sorted = positions.clone();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::RepeatedIndex {
                index: sources[pair[0]],
            });
        }
        let (mut first, mut second) = (StackList::new(), StackList::new());
        let index = |position: usize| {
            part.get(position)
                .map_or_else(|| wanted[position - part.len()], |shard| shard.0)
        };
        let shards = match (part, &*outputs) {
            ([], [output, ..]) => Ok(Sources::none(output.len())),
            _ => first.sources(part.iter().map(|&(_, shard)| shard)),
        };
        let (shards, outputs) = engine.list(
            shards,
            &mut second,
            outputs.iter_mut().map(|shard| &mut **shard),
            index,
        )?;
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
                    weights.extend(
                        targets
                            .iter()
                            .map(|&target| weight_of(logs, source, target)),
                    );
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
