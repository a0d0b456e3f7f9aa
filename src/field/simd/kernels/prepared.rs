//! A job with its routine chosen and its factors looked up, so that a call is a few comparisons
//! and a jump.

use alloc::vec::Vec;

use super::routine::{Batch, Call, Routine, Word};
use crate::field::simd::{BLOCK_LEN, Sources, Symbols, Targets};

#[derive(Clone)]
pub(crate) struct Prepared {
    pub(super) routine: &'static Routine,
    pub(super) factors: Vec<Word>,
    pub(super) symbols: Symbols,
    pub(super) sources: usize,
    pub(super) targets: usize,
    /// How many lengths [`Self::try_run`] takes, from a block on. Unless there are none, the
    /// routine does the whole job with these factors.
    lens: usize,
    /// The bits that such a length must lack.
    mask: u8,
}

impl Prepared {
    /// With no factors yet.
    #[inline]
    pub(super) fn new(
        routine: &'static Routine,
        symbols: Symbols,
        sources: usize,
        targets: usize,
    ) -> Self {
        let mask = matches!(symbols, Symbols::Pairs { .. }).into();
        Self {
            routine,
            factors: Vec::new(),
            symbols,
            sources,
            targets,
            lens: 0,
            mask,
        }
    }

    /// Lets [`Self::try_run`] take shards of up to `max_len` bytes.
    ///
    /// # Safety
    ///
    /// The routine must do the whole job with the factors, for as long as this lives.
    pub(super) unsafe fn open(&mut self, max_len: usize) {
        self.lens = max_len.saturating_add(1).saturating_sub(BLOCK_LEN);
    }

    /// Sets the targets, if it takes shards of their length. It says whether it did.
    #[inline(always)]
    pub(crate) fn try_run(&self, sources: Sources, targets: Targets) -> bool {
        let len = sources.len();
        let takes_len = len.wrapping_sub(BLOCK_LEN) < self.lens && len as u8 & self.mask == 0;
        if takes_len {
            assert!(sources.count() == self.sources && targets.count() == self.targets);
            let call = Call::new(
                &self.factors,
                self.symbols,
                sources,
                targets,
                Batch::default(),
            );
            // SAFETY: the routine is for these symbols and counts, and the stripe needs no copy.
            unsafe { (self.routine.run)(&call) };
        }
        takes_len
    }
}
