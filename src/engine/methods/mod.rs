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
mod locator;
mod loops;
mod residual;

use alloc::boxed::Box;

use super::{Arithmetic, SMALL_JOB_LEN};
use crate::field::simd::transform::Grid;
use crate::field::simd::{BLOCK_LEN, Block, SmallCode, Sources, Targets, Traits, Weights};
use crate::threads::Threads;
pub(crate) use add_first::AddFirst;
pub(crate) use coset_sum::CosetSum;
pub(crate) use direct::{Direct, weight_of};
pub(crate) use locator::Locator;
pub(crate) use residual::Residual;

/// The width of a segment whose sources are read once. Its targets stay in the second-level cache.
const STREAMED_BLOCKS: usize = 1024;

/// The width of a segment whose sources are read again for each group of targets.
const REREAD_BLOCKS: usize = 128;

/// Narrower segments spend too long looking up twiddles, and read too little of each shard at a
/// time.
const NARROW_BLOCKS: usize = 8;

/// Segments narrow as far as `NARROW_BLOCKS` to keep scratch within this part of the last-level
/// cache.
const CACHED_SCRATCH_BLOCKS: usize = 9 << 14;

/// Four-layer passes are limited by the cache, so they take the widest segments only within this
/// scratch.
const SMALL_SCRATCH_BLOCKS: usize = 5 << 10;

/// The most scratch for one thread, 20 MiB. The largest codes narrow their segments to fit.
const MAX_SCRATCH_BLOCKS: usize = 10 << 15;

/// Targets and jobs this large are evicted before anything reads them, so non-temporal stores pay.
const STREAMED_OUTPUT_LEN: usize = 12 << 20;
const STREAMED_JOB_LEN: usize = 32 << 20;

/// The hardware's prefetchers catch up with a shard only within about this many bytes.
pub(crate) const PAGE_LEN: usize = 4096;

/// Shards that lie a multiple of this length apart share two sets of the first-level cache.
pub(crate) const CROWDED_LEN: usize = PAGE_LEN / 2;

/// Smaller jobs are not cut at cache lines: unaligned stores cost them less than two more segments.
pub(crate) const ALIGNED_JOB_LEN: usize = 256 << 10;

/// The largest shard length at which a job on `shards` shards is a single kernel call. That is more
/// than a page only for a kernel that takes all its sources in `one_batch` at any length.
pub(crate) fn one_call_len(shards: usize, one_batch: bool) -> usize {
    let short = PAGE_LEN.min((SMALL_JOB_LEN - 1) / shards);
    short.max(usize::from(one_batch) * (ALIGNED_JOB_LEN / shards))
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
    /// The sum with few products, for back ends where those are expensive.
    AddFirst(Box<AddFirst>),
    /// A whole encode by transforms that fit in registers, and perhaps a better method for
    /// [crowded](Self::for_placement) shards.
    SmallCode(SmallCode, Option<Box<Method>>),
    /// The sum by transforms of aligned runs of points.
    CosetSum(Box<CosetSum>),
    /// Re-encodes what is left of the data, then solves for the difference.
    Residual(Box<Residual>),
}

/// What a method needs to run on one segment.
#[derive(Clone, Copy)]
pub(crate) struct Context {
    pub(crate) arithmetic: Arithmetic,
    /// Whether the job outgrows the second-level cache.
    pub(crate) is_large: bool,
    /// Whether the job outgrows the caches, so that fetching ahead pays.
    pub(crate) fetches: bool,
    /// Whether to write the targets past the caches, since they are many and nothing reads them soon.
    pub(crate) streams: bool,
    /// Whether to add to the targets. Only the direct method has the choice, and an update must.
    pub(crate) adds: bool,
    /// The threads that may share this one segment.
    pub(crate) threads: Threads,
}

impl Context {
    /// For a step whose targets are read again.
    fn cached(self) -> Self {
        Self {
            streams: false,
            ..self
        }
    }
}

impl Method {
    /// Sets the targets by one prepared call of a kernel, if it has one for their length.
    #[inline(always)]
    pub(crate) fn try_run(&self, sources: Sources, targets: Targets) -> bool {
        let prepared = match self {
            Self::Direct(direct) => direct.product.prepared(),
            Self::SmallCode(code, _) => code.prepared(),
            _ => return false,
        };
        prepared.try_run(sources, targets)
    }

    /// The method for shards at these addresses. A transform in registers touches one line of every
    /// shard at a time, and is up to four times slower if those lines share a few sets of the cache.
    #[inline(always)]
    pub(crate) fn for_placement(&self, sources: Sources, targets: &Targets) -> &Self {
        let is_crowded = || match sources.count() > targets.count() {
            true => sources.is_crowded(CROWDED_LEN, 8),
            false => targets.as_sources().is_crowded(CROWDED_LEN, 8),
        };
        match self {
            // The other method has no masks for shorter shards.
            Self::SmallCode(_, Some(other)) if sources.len() >= BLOCK_LEN && is_crowded() => other,
            _ => self,
        }
    }

    /// Whether shards of this length must go through a copy.
    #[inline(always)]
    pub(crate) fn needs_copy(&self, arithmetic: Arithmetic, len: usize) -> bool {
        arithmetic.symbols.segment(len).needs_copy(match self {
            Self::Direct(direct) => direct.product.prepared().min_len(),
            Self::SmallCode(code, _) => code.prepared().min_len(),
            Self::Update(_) if len < BLOCK_LEN && arithmetic.kernels.traits().has_masks => 1,
            _ => BLOCK_LEN,
        })
    }

    /// What [`Method::run`] needs for a segment of `width` blocks.
    pub(crate) fn scratch_blocks(&self, width: usize) -> usize {
        match self {
            Self::CosetSum(sum) => sum.scratch_blocks(width),
            Self::Residual(residual) => residual.scratch_blocks(width),
            _ => 0,
        }
    }

    /// The most threads that can share the transforms of one segment of `width` blocks.
    pub(crate) fn threads_per_segment(&self, width: usize) -> usize {
        match self {
            Self::CosetSum(sum) => loops::useful_threads(sum.passes(), width),
            Self::Residual(residual) => residual.encode.threads_per_segment(width),
            _ => 1,
        }
    }

    /// The most blocks of each shard to take at a time.
    pub(crate) fn segment_width(&self, traits: &Traits) -> usize {
        match self {
            Self::SmallCode(code, _) => code
                .batching
                .map_or(STREAMED_BLOCKS, |batching| batching.width),
            Self::Direct(direct) if direct.product.is_one_group() => STREAMED_BLOCKS,
            Self::Update(_) | Self::AddFirst(_) => STREAMED_BLOCKS,
            Self::Nothing | Self::Direct(_) => REREAD_BLOCKS,
            Self::CosetSum(_) | Self::Residual(_) => {
                let fits = |&width: &usize| {
                    self.scratch_blocks(width)
                        <= match width {
                            Grid::MAX_WIDTH if traits.fused_layers > 2 => SMALL_SCRATCH_BLOCKS,
                            ..=NARROW_BLOCKS => MAX_SCRATCH_BLOCKS,
                            _ => CACHED_SCRATCH_BLOCKS,
                        }
                };
                let widths = [Grid::MAX_WIDTH, 2 * NARROW_BLOCKS, NARROW_BLOCKS, 4];
                widths.into_iter().find(fits).unwrap_or(2)
            }
        }
    }

    /// Whether a job of this `size` should write its targets, of `output` bytes, past the caches.
    pub(crate) fn streams(&self, traits: &Traits, size: usize, output: usize) -> bool {
        let is_large = match self {
            Self::CosetSum(_) | Self::Residual(_) => {
                // A deep leaf gains even while the job fits the last-level cache.
                output >= STREAMED_OUTPUT_LEN
                    && (traits.fused_layers > 2 || size >= STREAMED_JOB_LEN)
            }
            _ => size >= STREAMED_JOB_LEN,
        };
        is_large && traits.has_streaming_stores
    }

    /// Computes one segment of the targets.
    pub(crate) fn run(
        &self,
        context: Context,
        sources: Sources,
        mut targets: Targets,
        scratch: &mut [Block],
    ) {
        let Arithmetic { kernels, symbols } = context.arithmetic;
        match self {
            Self::Nothing => {}
            Self::Direct(direct) => direct.run(context, sources, targets),
            Self::Update(weights) => kernels.update(weights, &sources, &mut targets, symbols),
            Self::AddFirst(program) => program.run(context, sources, targets),
            Self::SmallCode(code, _) => context.run_small_code(code, sources, targets),
            Self::CosetSum(sum) => sum.run(context, sources, targets, scratch),
            Self::Residual(residual) => residual.run(context, sources, targets, scratch),
        }
    }
}
