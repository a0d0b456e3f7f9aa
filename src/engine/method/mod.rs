//! The ways to compute some shards from others.
//!
//! Take k known points, and their [`Locator`] Λ. Then the shard at any other point y is
//!
//! ```text
//! f(y) = 1/Λ(y) · Σ Λ(x)·f(x) / (x + y)    summed over the known x.
//! ```
//!
//! Encoding, decoding, repair and update are all this sum. A [`Method`] is one way to evaluate it,
//! and [`choose`] picks the cheapest. Sources and targets are always in the order of their points.

mod add_first;
mod block_sum;
mod choose;
mod leaf;
mod locator;
mod matrix;
mod one_target;
mod residual;
mod shards;
mod transform;

use alloc::boxed::Box;

use super::scratch::Scratch;
use super::threads::Threads;
use crate::field::simd::{Block, Kernels, Stripe};
use add_first::AddFirst;
use block_sum::BlockSum;
pub(crate) use choose::Reuse;
pub(super) use locator::Locator;
use matrix::Matrix;
use one_target::OneTarget;
use residual::Residual;
use transform::CACHED_BLOCKS;

/// A narrower stripe fits more rows in the cache, but spends more on calls and twiddles.
/// A back end that fuses three layers is fast enough to feel the cache; the others feel the calls.
const fn min_stripe_blocks(fused_layers: u32) -> usize {
    if fused_layers >= 3 { 7 } else { 31 }
}

/// From this many rows no stripe fits in a second-level cache, and wider ones read memory better.
const UNCACHED_ROWS: usize = 1 << 14;
const UNCACHED_STRIPE_BLOCKS: usize = 17;

/// The most scratch for one thread, 24 MiB. The largest codes narrow their stripes to fit.
const MAX_SCRATCH_BLOCKS: usize = 3 << 17;

#[derive(Clone, Debug)]
pub(crate) enum Method {
    /// The sum term by term, for one target.
    OneTarget(OneTarget),
    /// A few products for each target, whatever the number of sources.
    AddFirst(AddFirst),
    /// The sum term by term, for few targets or a small code.
    Matrix(Matrix),
    /// Adds the effect of one data shard, or of the difference of two, to the targets.
    Update(Matrix),
    /// A whole encode by transforms that fit in registers.
    SmallCode { layers: u32, high_rate: bool },
    /// The sum by transforms of aligned blocks of points.
    BlockSum(BlockSum),
    /// Re-encodes what is left of the data, then solves for the difference.
    Residual(Box<Residual>),
}

/// What a method needs to run on one stripe.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub(super) kernels: &'static dyn Kernels,
    pub(super) stripe: Stripe,
    /// The threads that may share this one stripe.
    pub(super) threads: Threads,
    /// Where those threads get more scratch.
    pub(super) pool: &'a Scratch,
}

impl Method {
    /// The rows of scratch that [`Method::run`] needs.
    #[inline]
    pub(super) fn scratch_rows(&self) -> usize {
        match self {
            Self::OneTarget(_) | Self::AddFirst(_) | Self::Matrix(_) | Self::SmallCode { .. } => 0,
            Self::Update(_) => 1,
            Self::BlockSum(sum) => sum.scratch_rows(),
            Self::Residual(residual) => residual.scratch_rows(),
        }
    }

    /// The most blocks of each shard to take at a time.
    #[inline]
    pub(super) fn stripe_width(&self, kernels: &dyn Kernels) -> usize {
        match self {
            Self::OneTarget(_) | Self::AddFirst(_) | Self::SmallCode { .. } => 1024,
            Self::Matrix(matrix) if matrix.has_few_targets(kernels.traits()) => 1024,
            Self::Matrix(_) | Self::Update(_) => 128,
            Self::BlockSum(_) | Self::Residual(_) => {
                let width = match self.scratch_rows() {
                    rows @ UNCACHED_ROWS.. => UNCACHED_STRIPE_BLOCKS.min(MAX_SCRATCH_BLOCKS / rows),
                    rows => {
                        (CACHED_BLOCKS / rows).max(min_stripe_blocks(kernels.traits().fused_layers))
                    }
                };
                // An odd width spreads the rows that a butterfly joins over the cache's sets.
                (width - 1) | 1
            }
        }
    }

    /// Computes one stripe of the targets.
    #[inline]
    pub(super) fn run(
        &self,
        context: Context,
        sources: &[&[u8]],
        targets: &mut [&mut [u8]],
        scratch: &mut [Block],
    ) {
        let Context {
            kernels, stripe, ..
        } = context;
        match self {
            Self::OneTarget(sum) => sum.run(context, sources, targets),
            Self::AddFirst(program) => program.run(context, sources, targets),
            Self::Matrix(matrix) => matrix.apply(context, sources, targets, false),
            Self::Update(matrix) => matrix.update(context, sources, targets, scratch),
            &Self::SmallCode { layers, high_rate } => {
                kernels.encode_small(layers, high_rate, sources, targets, stripe);
            }
            Self::BlockSum(sum) => sum.run(context, sources, targets, scratch),
            Self::Residual(residual) => residual.run(context, sources, targets, scratch),
        }
    }
}
