//! The hot loops, each written once for every [`Cpu`].
//!
//! Shards are bytes in the caller's packing. Scratch is [`Block`]s in working form.

#![allow(
    clippy::needless_range_loop,
    reason = "an iterator adapter is compiled anew for each of hundreds of kernels"
)]

// What the kernels are made of.
mod butterfly;
mod factor;
mod kind;
mod opaque;
mod prefetch;
mod prepared;
mod routine;
mod segment;
mod shard_values;
mod slabs;
mod sweep;
mod twiddles;

// From shards to shards.
mod horner;
mod product;
mod short;
mod small_code;
mod update;

// Through scratch.
pub(crate) mod transform;

pub(crate) mod runs;
mod walsh;

pub(crate) use horner::Horner;
pub(crate) use prefetch::Ahead;
pub(crate) use prepared::Prepared;
pub(crate) use product::{Product, Weights};
pub(crate) use routine::SourceBatch;
pub(crate) use segment::Segment;
pub(crate) use short::through_copy;
pub(crate) use small_code::{Cosets, SmallCode};

use core::mem::MaybeUninit;

use super::cpu::{Cpu, Traits};
use super::{Block, Sources, Symbols, Targets};
use routine::Routine;

/// The kernels of one back end. A call does enough work to hide its dynamic dispatch, so the codec
/// above is compiled once. None takes a segment that [needs a copy](Segment::needs_copy).
pub(crate) trait Kernels:
    transform::TransformKernels + Sync + core::panic::RefUnwindSafe
{
    fn traits(&self) -> &'static Traits;

    #[cfg(test)]
    fn runs(&self) -> &dyn runs::RunKernels;

    /// The routine for a group of a [`Product`]'s targets.
    fn product(&self, symbols: Symbols, in_subfield: bool, targets: usize) -> &'static Routine;

    /// Like [`Self::product`], for one-byte symbols whose weights are dyadic of this size.
    fn dyadic_product(&self, targets: usize, dyadic_len: usize) -> &'static Routine;

    /// The routine of a [`SmallCode`].
    fn small_code(&self, symbols: Symbols, cosets: Cosets) -> &'static Routine;

    /// Computes the targets one after another, each from the sources and the targets before it.
    fn horner(&self, program: Horner, sources: Sources, targets: Targets, symbols: Symbols);

    /// Adds the sum of one or two sources to each target, times its weight. Copying the lists
    /// would wait for the stores that have just made them.
    fn update(&self, weights: &[u16], sources: &Sources, targets: &mut Targets, symbols: Symbols);

    /// Spreads each shard, which is shorter than a block, over one of the blocks.
    fn widen(&self, shards: Sources, blocks: &mut [MaybeUninit<Block>], symbols: Symbols);

    /// `sum += term`, in any packing or form.
    fn add(&self, sum: &mut [u8], term: &[u8]);

    /// Replaces `a[x]` with the sum of `a[u]·b[x ^ u]` modulo 65535, for a power of two of points.
    fn convolve(&self, a: &mut [u16], b: &[u16]);
}

/// Evaluates an expression with the instruction set of `$cpu` enabled.
macro_rules! enter {
    ($cpu:expr, $kernel:expr) => {
        $cpu.enter(
            #[inline(always)]
            || $kernel,
        )
    };
}
use enter;

impl<C: Cpu + core::panic::RefUnwindSafe> Kernels for C {
    fn traits(&self) -> &'static Traits {
        const { &C::TRAITS }
    }

    #[cfg(test)]
    fn runs(&self) -> &dyn runs::RunKernels {
        self
    }

    fn product(&self, symbols: Symbols, in_subfield: bool, targets: usize) -> &'static Routine {
        product::routine(*self, symbols, in_subfield, targets)
    }

    fn dyadic_product(&self, targets: usize, dyadic_len: usize) -> &'static Routine {
        product::dyadic_routine(*self, targets, dyadic_len)
    }

    fn small_code(&self, symbols: Symbols, cosets: Cosets) -> &'static Routine {
        small_code::routine(*self, symbols, cosets)
    }

    fn horner(&self, program: Horner, sources: Sources, targets: Targets, symbols: Symbols) {
        if const { !C::TRAITS.has_cheap_products } {
            return horner::run(*self, program, sources, targets, symbols);
        }
        unreachable!("Horner's rule without its kernel");
    }

    fn update(&self, weights: &[u16], sources: &Sources, targets: &mut Targets, symbols: Symbols) {
        update::run(*self, weights, sources, targets, symbols);
    }

    fn widen(&self, shards: Sources, blocks: &mut [MaybeUninit<Block>], symbols: Symbols) {
        enter!(self, short::widen(*self, shards, blocks, symbols));
    }

    fn add(&self, sum: &mut [u8], term: &[u8]) {
        enter!(self, sum.iter_mut().zip(term).for_each(|(s, t)| *s ^= t));
    }

    fn convolve(&self, a: &mut [u16], b: &[u16]) {
        enter!(self, walsh::convolve(a, b));
    }
}
