//! A job with its routine chosen and its factors looked up, so that a call is a few comparisons
//! and a jump.

use alloc::vec::Vec;
use core::ops::Range;

use super::Stripe;
use super::routine::{Batch, Call, Routine, Word};
use crate::field::simd::{Sources, Symbols, Targets};

#[derive(Clone)]
pub(crate) struct Prepared {
    pub(super) routine: &'static Routine,
    pub(super) factors: Vec<Word>,
    pub(super) symbols: Symbols,
    pub(super) sources: usize,
    pub(super) targets: usize,
    /// The lengths that [`Self::try_run`] takes. Unless there are none, the routine does the whole
    /// job with these factors.
    lens: Range<usize>,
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
        Self {
            routine,
            factors: Vec::new(),
            symbols,
            sources,
            targets,
            lens: 0..0,
        }
    }

    /// Lets [`Self::try_run`] take shards of up to `max_len` bytes.
    ///
    /// # Safety
    ///
    /// The routine must do the whole job with the factors, for as long as this lives.
    pub(super) unsafe fn open(&mut self, max_len: usize) {
        self.lens = self.routine.min_len..max_len.saturating_add(1);
    }

    /// The shortest stripe that its routine takes.
    #[inline(always)]
    pub(crate) fn min_len(&self) -> usize {
        self.routine.min_len
    }

    /// Panics unless its routine takes a stripe of these targets.
    #[inline(always)]
    pub(super) fn check(&self, targets: &Targets) {
        let (len, symbols) = (targets.len(), self.symbols);
        assert!(
            targets.count() == self.targets && !Stripe { len, symbols }.needs_copy(self.min_len())
        );
    }

    /// Sets the targets, if it takes shards of their length. It says whether it did.
    #[inline(always)]
    pub(crate) fn try_run(&self, sources: Sources, targets: Targets) -> bool {
        let len = sources.len();
        let takes_len = self.lens.contains(&len) && !self.symbols.end_in_half_a_pair(len);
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
