//! Encoding in two steps, for a code whose data fills only part of the first coset.
//!
//! The first step computes the parity that completes that coset. The second goes from the whole
//! coset to the other parity, which needs no scales.

use super::{Context, Method};
use crate::field::simd::{Block, ScratchList, Sources, Targets};

#[derive(Clone, Debug)]
pub(crate) struct TwoSteps {
    pub(crate) coset_len: usize,
    pub(crate) steps: [Method; 2],
}

impl TwoSteps {
    /// A list of the coset's shards, and what the steps need.
    pub(crate) fn scratch_blocks(&self, width: usize) -> usize {
        let [first, second] = self.steps.each_ref().map(|step| step.scratch_blocks(width));
        ScratchList::blocks(self.coset_len) + first.max(second)
    }

    pub(crate) fn run(
        &self,
        context: Context,
        sources: Sources,
        targets: Targets,
        scratch: &mut [Block],
    ) {
        let (list, scratch) = scratch.split_at_mut(ScratchList::blocks(self.coset_len));
        let (mut first, others) = targets.split_shards(self.coset_len - sources.count());
        self.steps[0].run(context.cached(), sources, first.reborrow(), scratch);
        let mut list = ScratchList(list);
        let coset = sources.chain(first.as_sources(), &mut list);
        self.steps[1].run(context, coset, others, scratch);
    }
}
