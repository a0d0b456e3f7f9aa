//! Decoding in two steps, for high rates.
//!
//! Encode the surviving data as if the lost data were zero, and add the result to the surviving
//! parity. What is left is the codeword of the lost data alone. It is zero at every surviving data
//! point, so the second step has only as many sources as there are lost data shards.

use alloc::vec::Vec;

use super::{Context, Method};
use crate::field::simd::{Block, ScratchList, Sources, Targets};

/// The parity comes first, among the sources and among the targets.
#[derive(Clone, Debug)]
pub(crate) struct Residual {
    /// From the surviving data to each known or wanted parity shard.
    pub(crate) encode: Method,
    /// The positions of the known and of the wanted parity shards among `encode`'s targets.
    pub(crate) known: Vec<u16>,
    pub(crate) wanted: Vec<u16>,
    /// From the residuals at the known parity to the targets.
    pub(crate) solve: Method,
}

impl Residual {
    fn parity_count(&self) -> usize {
        self.known.len() + self.wanted.len()
    }

    /// Two address lists, a buffer for each parity shard, and the scratch of the steps.
    pub(crate) fn scratch_blocks(&self, width: usize) -> usize {
        let steps = self
            .encode
            .scratch_blocks(width)
            .max(self.solve.scratch_blocks(width));
        2 * ScratchList::blocks(self.parity_count()) + self.parity_count() * width + steps
    }

    pub(crate) fn run(
        &self,
        context: Context,
        sources: Sources,
        mut targets: Targets,
        scratch: &mut [Block],
    ) {
        let (kernels, segment) = (
            context.arithmetic.kernels,
            context.arithmetic.symbols.segment(sources.len()),
        );
        let (lists, scratch) = scratch.split_at_mut(2 * ScratchList::blocks(self.parity_count()));
        let (buffers, scratch) = scratch.split_at_mut(self.parity_count() * segment.width());
        let (first, second) = lists.split_at_mut(ScratchList::blocks(self.parity_count()));
        let (mut first, mut second) = (ScratchList(first), ScratchList(second));
        let mut parity = first.buffers(buffers, segment.width(), segment.len);

        let data = sources.shards(self.known.len()..sources.count());
        self.encode
            .run(context.cached(), data, parity.reborrow(), scratch);
        for (source, &at) in self.known.iter().enumerate() {
            kernels.add(parity.get(at.into()), sources.get(source));
        }
        let residuals = parity.as_sources().pick(&self.known, &mut second);
        let context = if self.wanted.is_empty() {
            context
        } else {
            context.cached()
        };
        self.solve
            .run(context, residuals, targets.reborrow(), scratch);
        for (target, &at) in self.wanted.iter().enumerate() {
            kernels.add(targets.get(target), parity.get(at.into()));
        }
    }
}
