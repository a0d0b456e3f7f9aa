//! A kernel with its routine chosen and its factors looked up, so that a call is a few comparisons
//! and a jump.

use alloc::vec::Vec;
use core::ops::Range;
use core::{fmt, ptr};

use super::routine::{Call, FactorUnit, Routine, SourceBatch};
use crate::field::simd::{Sources, Symbols, Targets};

#[derive(Clone)]
pub(crate) struct Prepared {
    pub(super) routine: &'static Routine,
    pub(super) factors: Vec<FactorUnit>,
    pub(super) symbols: Symbols,
    pub(super) sources: usize,
    pub(super) targets: usize,
    /// The shard lengths that [`Self::try_run`] takes. It is empty until [`Self::open`] is called.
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
    /// One call of `routine` with `factors` must compute all targets from all sources, and neither
    /// field may change afterwards.
    pub(super) unsafe fn open(&mut self, max_len: usize) {
        self.lens = self.routine.min_len..max_len.saturating_add(1);
    }

    /// The shortest segment that its routine takes.
    #[inline(always)]
    pub(crate) fn min_len(&self) -> usize {
        self.routine.min_len
    }

    /// The arguments for a batch of its sources and all of its targets. It panics on any others.
    #[inline(always)]
    pub(super) fn call<'a>(
        &self,
        sources: Sources<'a>,
        to: Targets<'a>,
        batch: SourceBatch<'a>,
    ) -> Call<'a> {
        assert!(!self.symbols.segment(to.len()).needs_copy(self.min_len()));
        self.call_at_valid_len(sources, to, batch)
    }

    /// Like [`Self::call`], where the caller has checked that the segment needs no copy.
    #[inline(always)]
    fn call_at_valid_len<'a>(
        &self,
        sources: Sources<'a>,
        to: Targets<'a>,
        batch: SourceBatch<'a>,
    ) -> Call<'a> {
        assert!(to.count() == self.targets && to.len() == sources.len());
        assert!(batch.first <= self.sources && sources.count() <= self.sources - batch.first);
        assert!(!batch.streams || !batch.adds && to.can_stream());
        Call {
            factors: self.factors.as_ptr(),
            sources: sources.raw(),
            targets: to.raw(),
            symbols: self.symbols,
            batch,
            tile: ptr::null_mut(),
        }
    }

    /// Sets the targets, if it takes shards of their length. It says whether it did.
    #[inline(always)]
    pub(crate) fn try_run(&self, sources: Sources, targets: Targets) -> bool {
        let len = sources.len();
        let takes_len = self.lens.contains(&len) && !self.symbols.end_in_half_a_pair(len);
        if takes_len {
            assert!(sources.count() == self.sources);
            let call = self.call_at_valid_len(sources, targets, SourceBatch::default());
            // SAFETY: `lens` is not empty, so the caller of `open` has guaranteed that the routine
            // and the factors fit. It starts at the routine's shortest length.
            unsafe { (self.routine.run)(&call) };
        }
        takes_len
    }
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to {}", self.sources, self.targets)
    }
}
