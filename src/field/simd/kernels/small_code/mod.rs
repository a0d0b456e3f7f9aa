//! A whole encode for a code whose transforms each fit in registers.
//!
//! The points form cosets, all below 256. At the high rate the targets lie in the coset at the
//! origin and the sources in those after it. At the low rate it is the other way round.
//! An encode is L2X on each coset of sources, their sum, and X2L on each coset of targets.

mod by_cosets;
mod by_slabs;
mod choice;
mod piece;

use core::mem::MaybeUninit;
use core::ops::Range;

use super::routine::{Constants, FactorUnit, SourceBatch};
use super::twiddles::Level;
use super::{Ahead, Kernels, Prepared};
use crate::field::simd::{BLOCK_LEN, Block, Sources, Symbols, Targets, Traits};
use by_slabs::is_batched;
use choice::goes_by_cosets;
pub(super) use choice::routine;

/// The blocks in which sums wait between batches. More make longer runs of each shard, and take
/// more of the cache and of the stack.
const TILE_BLOCKS: usize = 512;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Batching {
    /// A batch is a multiple of this many sources.
    pub(crate) step: usize,
    /// The most blocks of each shard in a segment.
    pub(crate) width: usize,
}

/// The points of a small code, and how many of them have shards.
#[derive(Clone, Copy)]
pub(crate) struct Cosets {
    /// A coset has 2^`layers` points.
    pub(crate) layers: u32,
    pub(crate) high_rate: bool,
    /// Whether the cosets of sources come in the order of falling points.
    pub(crate) is_reversed: bool,
    pub(crate) sources: usize,
    pub(crate) targets: usize,
}

impl Cosets {
    /// Whether each side is one whole coset, large enough for a kernel of its own.
    fn is_square(self, traits: &Traits, symbols: Symbols) -> bool {
        let in_pairs = matches!(symbols, Symbols::Pairs { .. });
        [self.sources, self.targets] == [1 << self.layers; 2]
            && traits.has_square_code(self.layers, in_pairs)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct SmallCode {
    prepared: Prepared,
    /// If it has several cosets of sources, and can take them in batches.
    pub(crate) batching: Option<Batching>,
}

impl SmallCode {
    /// It is [`Prepared`] for shards of up to `max_len` bytes.
    pub(crate) fn new(
        kernels: &dyn Kernels,
        symbols: Symbols,
        cosets: Cosets,
        max_len: usize,
    ) -> Self {
        let Cosets {
            layers,
            high_rate,
            is_reversed,
            sources,
            targets,
        } = cosets;
        let (coset_len, notation) = (1 << layers, symbols.notation());
        let (at_origin, others) = if high_rate {
            (targets, sources)
        } else {
            (sources, targets)
        };
        assert!((1..=coset_len).contains(&at_origin) && others > 0);
        let routine = kernels.small_code(symbols, cosets);

        let (mut twiddles, level) = ([0; 256], Level { notation, below: 0 });
        let points = coset_len + others.next_multiple_of(coset_len);
        for (middle, twiddle) in twiddles[..points].iter_mut().enumerate().skip(1) {
            *twiddle = level.twiddle(middle, 1 << middle.trailing_zeros());
        }
        if is_reversed {
            // Reversing twice puts the cosets in the other order, and leaves each as it was.
            twiddles[coset_len..points].reverse();
            (twiddles[coset_len..points].chunks_mut(coset_len)).for_each(<[u16]>::reverse);
        }
        let twiddles = Constants::all(&twiddles[..points]);
        let mut prepared = Prepared::new(routine, symbols, sources, targets);
        prepared.factors = FactorUnit::reserve(routine.units(points));
        (routine.prepare)(&twiddles, notation, &mut prepared.factors);
        // SAFETY: the routine is for these cosets, and has the factors of all.
        unsafe { prepared.open(max_len) };

        let has_batches =
            is_batched(coset_len, high_rate) && !goes_by_cosets(kernels.traits(), coset_len);
        let batching = (has_batches && sources > coset_len).then(|| Batching {
            step: coset_len,
            width: TILE_BLOCKS / coset_len,
        });
        Self { prepared, batching }
    }

    #[inline(always)]
    pub(crate) fn prepared(&self) -> &Prepared {
        &self.prepared
    }

    /// Takes all shards at once.
    pub(crate) fn run(&self, sources: Sources, targets: Targets, batch: SourceBatch) {
        assert!(sources.count() == self.prepared.sources && !batch.adds);
        let call = self.prepared.call(sources, targets, batch);
        // SAFETY: the routine is for these counts, and these are its factors.
        unsafe { self.prepared.routine.call(&call) };
    }

    /// Takes the sources `batch_len` at a time, on a segment that is no wider than
    /// [`Batching::width`]. `ahead` says what to fetch during each batch.
    pub(crate) fn run_in_batches<'a>(
        &self,
        sources: Sources,
        mut targets: Targets,
        batch_len: usize,
        ahead: impl Fn(Range<usize>) -> Option<Ahead<'a>>,
    ) {
        let Batching { step, width } = self.batching.expect("a code with batches");
        let count = self.prepared.sources;
        assert!(batch_len.is_multiple_of(step) && sources.len() <= width * BLOCK_LEN);
        let mut tile = MaybeUninit::<[Block; TILE_BLOCKS]>::uninit();
        for first in (0..count).step_by(batch_len) {
            let shards = first..count.min(first + batch_len);
            let (adds, is_last, fetched) = (first > 0, shards.end == count, ahead(shards.clone()));
            let (shards, ahead) = (sources.shards(shards), fetched.as_ref());
            let batch = SourceBatch {
                first,
                ahead,
                adds,
                streams: false,
                is_large: true,
            };
            let mut call = self.prepared.call(shards, targets.reborrow(), batch);
            call.tile = tile.as_mut_ptr().cast();
            if !is_last {
                call.targets.starts = &[];
            }
            // SAFETY: the routine has these sources' factors, and the first batch fills the tile.
            unsafe { self.prepared.routine.call(&call) };
        }
    }
}
