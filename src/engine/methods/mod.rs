//! The ways to compute some shards from others.
//!
//! Take k known points, and their [`Locator`] Λ. Then the shard at any other point y is
//!
//! ```text
//! f(y) = 1/Λ(y) · Σ Λ(x)·f(x) / (x + y)    summed over the known x.
//! ```
//!
//! Encoding, decoding, repair and update are all this sum. A [`Method`] is one way to evaluate it,
//! and a [`Choice`](super::Choice) holds the cheapest. Sources and targets are in the order of their points, except
//! that a matrix takes the data before the parity, as callers tend to list them.

pub(crate) mod add_first;
mod batches;
mod block_sum;
mod leaf;
mod locator;
mod matrix;
mod residual;
mod shards;
mod transform;

use alloc::boxed::Box;

use super::SMALL_JOB_LEN;
use crate::field::simd::{
    BLOCK_LEN, Block, Kernels, Prepared, SmallCode, Sources, Stripe, Targets, Traits, Weights,
};
use crate::threads::Threads;
pub(crate) use add_first::AddFirst;
pub(crate) use block_sum::BlockSum;
pub(crate) use locator::Locator;
pub(crate) use matrix::{Matrix, weight_of};
pub(crate) use residual::Residual;
use transform::CACHED_BLOCKS;
#[cfg(feature = "rayon")]
pub(crate) use transform::SHARED_BLOCKS;

/// The width of a stripe whose sources are read once. Its targets stay in the second-level cache.
const STREAMED_BLOCKS: usize = 1024;

/// The width of a stripe whose sources are read again for each group of targets.
const REREAD_BLOCKS: usize = 128;

/// A narrower stripe of rows fits more rows in the cache, but spends more on calls and twiddles,
/// and takes shorter runs from memory.
const MIN_STRIPE_BLOCKS: usize = 31;

/// From this many rows no stripe fits in a second-level cache, and wider ones read memory better.
const UNCACHED_ROWS: usize = 1 << 14;
const UNCACHED_STRIPE_BLOCKS: usize = 17;

/// The most scratch for one thread, 22 MiB. The largest codes narrow their stripes to fit.
const MAX_SCRATCH_BLOCKS: usize = 11 << 15;

/// The hardware's prefetchers catch up with a shard only within about this many bytes.
pub(crate) const PAGE_LEN: usize = 4096;

/// The longest shards of which a kernel takes so many at once, with no stripes and no threads.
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
    Matrix(Matrix),
    /// Likewise, added to the targets.
    Add(Matrix),
    /// The sum of one or two sources, added to each target at its weight.
    Update(Weights),
    /// The sum with few products, for back ends where those are dear.
    AddFirst(Box<AddFirst>),
    /// A whole encode by transforms that fit in registers.
    SmallCode(SmallCode),
    /// The sum by transforms of aligned blocks of points.
    BlockSum(BlockSum),
    /// Re-encodes what is left of the data, then solves for the difference.
    Residual(Box<Residual>),
}

/// What a method needs to run on one stripe.
#[derive(Clone, Copy)]
pub(crate) struct Context {
    pub(crate) kernels: &'static dyn Kernels,
    pub(crate) stripe: Stripe,
    /// Whether the job outgrows the caches, so that fetching ahead pays.
    pub(crate) fetches: bool,
    /// The threads that may share this one stripe.
    pub(crate) threads: Threads,
}

impl Method {
    /// The job as one call of a kernel, which takes the lengths for which that is the best way.
    #[inline(always)]
    pub(crate) fn prepared(&self) -> Option<&Prepared> {
        match self {
            Self::Matrix(matrix) => Some(matrix.product.prepared()),
            Self::SmallCode(code) => Some(code.prepared()),
            _ => None,
        }
    }

    /// The shortest stripe that it takes.
    #[inline(always)]
    pub(crate) fn min_len(&self, kernels: &dyn Kernels) -> usize {
        match self {
            Self::Matrix(matrix) | Self::Add(matrix) => matrix.product.prepared().min_len(),
            Self::SmallCode(code) => code.prepared().min_len(),
            Self::Update(_) => kernels.traits().min_len(kernels.traits().width(2)),
            _ => BLOCK_LEN,
        }
    }

    /// Whether it adds to the targets, rather than replaces them.
    pub(crate) fn adds(&self) -> bool {
        matches!(self, Self::Add(_) | Self::Update(_))
    }

    /// What [`Method::run`] needs for a stripe of `width` blocks.
    pub(crate) fn scratch_blocks(&self, width: usize) -> usize {
        match self {
            Self::BlockSum(sum) => sum.scratch_rows() * width,
            Self::Residual(residual) => residual.scratch_blocks(width),
            _ => 0,
        }
    }

    /// The most blocks to take at a time from shards of `columns`.
    pub(crate) fn stripe_width(&self, traits: &Traits, columns: usize) -> usize {
        match self {
            Self::SmallCode(code) => code
                .batching
                .map_or(STREAMED_BLOCKS, |batching| batching.width),
            Self::Matrix(matrix) if matrix.product.is_one_group() => STREAMED_BLOCKS,
            Self::Update(_) | Self::AddFirst(_) => STREAMED_BLOCKS,
            Self::Nothing | Self::Matrix(_) | Self::Add(_) => REREAD_BLOCKS,
            Self::BlockSum(_) | Self::Residual(_) => {
                let width = match self.scratch_blocks(2) - self.scratch_blocks(1) {
                    rows @ UNCACHED_ROWS.. => UNCACHED_STRIPE_BLOCKS.min(MAX_SCRATCH_BLOCKS / rows),
                    rows => (CACHED_BLOCKS / rows).max(MIN_STRIPE_BLOCKS),
                };
                // An odd width spreads the rows that a butterfly joins over the cache's sets. That
                // is worth a second stripe if a deep pass would otherwise use just one.
                let is_crowded = traits.fused_layers > 2 && columns.is_multiple_of(16);
                (width.min(columns + usize::from(!is_crowded)) - 1) | 1
            }
        }
    }

    /// Computes one stripe of the targets.
    pub(crate) fn run(
        &self,
        context: Context,
        sources: Sources,
        targets: Targets,
        scratch: &mut [Block],
    ) {
        match self {
            Self::Nothing => {}
            Self::Matrix(matrix) => matrix.run(context, sources, targets, false),
            Self::Add(matrix) => matrix.run(context, sources, targets, true),
            Self::Update(weights) => {
                context
                    .kernels
                    .update(weights, sources, targets, context.stripe.symbols)
            }
            Self::AddFirst(program) => program.run(context, sources, targets),
            Self::SmallCode(code) => context.run_small_code(code, sources, targets),
            Self::BlockSum(sum) => sum.run(context, sources, targets, scratch),
            Self::Residual(residual) => residual.run(context, sources, targets, scratch),
        }
    }
}
