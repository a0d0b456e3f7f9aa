//! The ways to compute some shards from others.
//!
//! Take k known points, and their [`Locator`] Λ. Then the shard at any other point y is
//!
//! ```text
//! f(y) = 1/Λ(y) · Σ Λ(x)·f(x) / (x + y)    summed over the known x.
//! ```
//!
//! Encoding, decoding, repair and update are all this sum. A [`Method`] is one way to evaluate it.
//! Sources and targets are in the order of their points, except that the direct method and adding
//! first take them in the order that they were made with.

pub(crate) mod add_first;
mod batches;
mod coset_sum;
mod direct;
mod leaf;
mod locator;
mod residual;
mod shards;
mod transform;

use alloc::boxed::Box;

use super::{Arithmetic, SMALL_JOB_LEN};
use crate::field::simd::{
    BLOCK_LEN, Block, Kernels, Segment, SmallCode, Sources, Targets, Traits, Weights,
};
use crate::threads::Threads;
pub(crate) use add_first::AddFirst;
pub(crate) use coset_sum::CosetSum;
pub(crate) use direct::{Direct, weight_of};
pub(crate) use locator::Locator;
pub(crate) use residual::Residual;
use transform::CACHED_BLOCKS;

/// The width of a segment whose sources are read once. Its targets stay in the second-level cache.
const STREAMED_BLOCKS: usize = 1024;

/// The width of a segment whose sources are read again for each group of targets.
const REREAD_BLOCKS: usize = 128;

/// A narrower segment of rows fits more rows in the cache, but spends more on calls and twiddles,
/// and takes shorter runs from memory.
const MIN_SEGMENT_BLOCKS: usize = 31;

/// From this many rows no segment fits in a second-level cache, and wider ones read memory better.
const UNCACHED_ROWS: usize = 1 << 14;
const UNCACHED_SEGMENT_BLOCKS: usize = 17;

/// The most scratch for one thread, 20 MiB. The largest codes narrow their segments to fit.
const MAX_SCRATCH_BLOCKS: usize = 10 << 15;

/// The hardware's prefetchers catch up with a shard only within about this many bytes.
pub(crate) const PAGE_LEN: usize = 4096;

/// The longest shards of which a kernel takes so many at once, with no segments and no threads.
pub(crate) fn short_len(shards: usize) -> usize {
    PAGE_LEN.min((SMALL_JOB_LEN - 1) / shards)
}

// A tag of its own is quicker to test than one folded into a field.
#[derive(Clone, Debug)]
#[repr(u8)]
pub(crate) enum Method {
    /// For no targets.
    Nothing,
    /// The sum term by term, for few targets or a small code.
    Direct(Direct),
    /// The sum of one or two sources, added to each target at its weight.
    Update(Weights),
    /// The sum with few products, for back ends where those are dear.
    AddFirst(Box<AddFirst>),
    /// A whole encode by transforms that fit in registers.
    SmallCode(SmallCode),
    /// The sum by transforms of aligned runs of points.
    CosetSum(CosetSum),
    /// Re-encodes what is left of the data, then solves for the difference.
    Residual(Box<Residual>),
}

/// What a method needs to run on one segment.
#[derive(Clone, Copy)]
pub(crate) struct Context {
    pub(crate) kernels: &'static dyn Kernels,
    pub(crate) segment: Segment,
    /// Whether the job outgrows the caches, so that fetching ahead pays.
    pub(crate) fetches: bool,
    /// Whether to add to the targets. Only the direct method has the choice, and an update must.
    pub(crate) adds: bool,
    /// The threads that may share this one segment.
    #[expect(dead_code, reason = "no transform is shared")]
    pub(crate) threads: Threads,
}

impl Method {
    /// Sets the targets by one prepared call of a kernel, if it has one for their length.
    #[inline(always)]
    pub(crate) fn try_run(&self, sources: Sources, targets: Targets) -> bool {
        let prepared = match self {
            Self::Direct(direct) => direct.product.prepared(),
            Self::SmallCode(code) => code.prepared(),
            _ => return false,
        };
        prepared.try_run(sources, targets)
    }

    /// Whether shards of this length must go through a copy.
    #[inline(always)]
    pub(crate) fn needs_copy(&self, arithmetic: Arithmetic, len: usize) -> bool {
        arithmetic.symbols.segment(len).needs_copy(match self {
            Self::Direct(direct) => direct.product.prepared().min_len(),
            Self::SmallCode(code) => code.prepared().min_len(),
            Self::Update(_) if arithmetic.kernels.traits().has_masks => 1,
            _ => BLOCK_LEN,
        })
    }

    /// What [`Method::run`] needs for a segment of `width` blocks.
    pub(crate) fn scratch_blocks(&self, width: usize) -> usize {
        match self {
            Self::CosetSum(sum) => sum.scratch_rows() * width,
            Self::Residual(residual) => residual.scratch_blocks(width),
            _ => 0,
        }
    }

    /// The most blocks to take at a time from shards of `columns`.
    pub(crate) fn segment_width(&self, traits: &Traits, columns: usize) -> usize {
        match self {
            Self::SmallCode(code) => code
                .batching
                .map_or(STREAMED_BLOCKS, |batching| batching.width),
            Self::Direct(direct) if direct.product.is_one_group() => STREAMED_BLOCKS,
            Self::Update(_) | Self::AddFirst(_) => STREAMED_BLOCKS,
            Self::Nothing | Self::Direct(_) => REREAD_BLOCKS,
            Self::CosetSum(_) | Self::Residual(_) => {
                let width = match self.scratch_blocks(2) - self.scratch_blocks(1) {
                    rows @ UNCACHED_ROWS.. => {
                        UNCACHED_SEGMENT_BLOCKS.min(MAX_SCRATCH_BLOCKS / rows)
                    }
                    rows => (CACHED_BLOCKS / rows).max(MIN_SEGMENT_BLOCKS),
                };
                // An odd width spreads the rows that a butterfly joins over the cache's sets. That
                // is worth a second segment if a deep pass would otherwise use just one.
                let is_crowded = traits.fused_layers > 2 && columns.is_multiple_of(16);
                (width.min(columns + usize::from(!is_crowded)) - 1) | 1
            }
        }
    }

    /// Computes one segment of the targets.
    pub(crate) fn run(
        &self,
        context: Context,
        sources: Sources,
        targets: Targets,
        scratch: &mut [Block],
    ) {
        let (kernels, symbols) = (context.kernels, context.segment.symbols);
        match self {
            Self::Nothing => {}
            Self::Direct(direct) => direct.run(context, sources, targets),
            Self::Update(weights) => kernels.update(weights, sources, targets, symbols),
            Self::AddFirst(program) => program.run(context, sources, targets),
            Self::SmallCode(code) => context.run_small_code(code, sources, targets),
            Self::CosetSum(sum) => sum.run(context, sources, targets, scratch),
            Self::Residual(residual) => residual.run(context, sources, targets, scratch),
        }
    }
}
