//! A whole encode for a code whose transforms each fit in registers.
//!
//! The points form blocks, all below 256. At the high rate the targets lie in the block at the
//! origin and the sources in those after it. At the low rate it is the other way round.
//! An encode is L2X on each block of sources, their sum, and X2L on each block of targets.

mod by_blocks;
mod by_columns;
mod choice;

use alloc::vec::Vec;
use core::fmt;
use core::mem::MaybeUninit;
use core::ops::Range;

use super::columns::with_copied_tail;
use super::routine::{Batch, Call, Constants, Routine, Word};
use super::{Ahead, Kernels, Level, Stripe};
use crate::field::simd::{Block, Sources, Symbols, Targets};
use by_columns::is_batched;
use choice::goes_by_blocks;
pub(super) use choice::routine;

/// The blocks in which sums wait between batches. More make longer runs of each shard, and take
/// more of the cache and of the stack.
const TILE_BLOCKS: usize = 512;

#[derive(Clone, Copy)]
pub(crate) struct Batching {
    /// A batch is a multiple of this many sources.
    pub(crate) step: usize,
    /// The most blocks of each shard in a stripe.
    pub(crate) width: usize,
}

#[derive(Clone)]
pub(crate) struct SmallCode {
    symbols: Symbols,
    sources: usize,
    targets: usize,
    batching: Option<Batching>,
    routine: &'static Routine,
    twiddles: Vec<Word>,
}

impl SmallCode {
    /// By blocks of 2^`layers` points, of which each side's shards take the first that it can.
    pub(crate) fn new(
        kernels: &dyn Kernels,
        symbols: Symbols,
        layers: u32,
        high_rate: bool,
        sources: usize,
        targets: usize,
    ) -> Self {
        let (block_len, notation) = (1 << layers, symbols.notation());
        let (at_origin, others) = if high_rate {
            (targets, sources)
        } else {
            (sources, targets)
        };
        assert!((1..=block_len).contains(&at_origin) && others > 0);
        let is_square = (sources, targets) == (block_len, block_len);
        let routine = kernels.small_code(symbols, layers, high_rate, is_square);

        let (mut constants, level) = ([0; 256], Level { notation, below: 0 });
        let points = block_len + others.next_multiple_of(block_len);
        for (middle, constant) in constants[..points].iter_mut().enumerate().skip(1) {
            *constant = level.twiddle(middle, 1 << middle.trailing_zeros());
        }
        let mut twiddles = Word::reserve(routine.words(points));
        let constants = Constants {
            rows: &constants[..points],
            row_len: points,
            part: 0..points,
        };
        (routine.prepare)(&constants, notation, &mut twiddles);
        let has_batches =
            is_batched(block_len, high_rate) && !goes_by_blocks(kernels.traits(), block_len);
        let batching = (has_batches && sources > block_len).then(|| Batching {
            step: block_len,
            width: TILE_BLOCKS / block_len,
        });
        Self {
            symbols,
            sources,
            targets,
            batching,
            routine,
            twiddles,
        }
    }

    /// Takes all shards at once.
    #[inline(always)]
    pub(crate) fn run(&self, sources: Sources, mut targets: Targets, ahead: Option<&Ahead>) {
        let (len, symbols) = (sources.len(), self.symbols);
        if (Stripe { len, symbols }).needs_copy() {
            return self.run_on_copy(sources, targets.reborrow());
        }
        assert!((sources.count(), targets.count()) == (self.sources, self.targets));
        let call = Call::new(
            &self.twiddles,
            symbols,
            sources,
            targets,
            Batch {
                ahead,
                ..Batch::default()
            },
        );
        // SAFETY: the routine is for these symbols and counts, and these are its factors.
        unsafe { (self.routine.run)(&call) };
    }

    #[inline(never)]
    fn run_on_copy(&self, sources: Sources, targets: Targets) {
        with_copied_tail(
            self.symbols,
            sources,
            targets,
            false,
            &mut |sources, targets| {
                self.run(sources, targets, None);
            },
        );
    }

    /// How it can take its sources in batches, if it has several blocks of them.
    #[inline]
    pub(crate) fn batching(&self) -> Option<Batching> {
        self.batching
    }

    /// Takes the sources `batch_len` at a time, on a stripe that is no wider than
    /// [`Batching::width`] and needs no copy. `ahead` says what to fetch during each batch.
    pub(crate) fn run_in_batches<'a>(
        &self,
        sources: Sources,
        mut targets: Targets,
        batch_len: usize,
        ahead: impl Fn(Range<usize>) -> Option<Ahead<'a>>,
    ) {
        let stripe = Stripe {
            len: sources.len(),
            symbols: self.symbols,
        };
        let batching = self.batching.expect("a code with batches");
        assert!(
            batch_len.is_multiple_of(batching.step)
                && stripe.width() <= batching.width
                && !stripe.needs_copy()
        );
        assert!((sources.count(), targets.count()) == (self.sources, self.targets));
        let mut tile = MaybeUninit::<[Block; TILE_BLOCKS]>::uninit();
        for first in (0..self.sources).step_by(batch_len) {
            let shards = first..self.sources.min(first + batch_len);
            let written = if shards.end == self.sources {
                self.targets
            } else {
                0
            };
            let ((targets, _), ahead) = (
                targets.reborrow().split_shards(written),
                ahead(shards.clone()),
            );
            let batch = Batch {
                first,
                adds: first > 0,
                ahead: ahead.as_ref(),
            };
            let mut call = Call::new(
                &self.twiddles,
                self.symbols,
                sources.shards(shards),
                targets,
                batch,
            );
            call.tile = tile.as_mut_ptr().cast();
            // SAFETY: the routine has these sources' factors, and the first batch fills the tile.
            unsafe { (self.routine.run)(&call) };
        }
    }
}

impl fmt::Debug for SmallCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SmallCode({} to {})", self.sources, self.targets)
    }
}
