//! The hot loops, each written once for every [`Cpu`].
//!
//! Shards are bytes in the caller's packing. Scratch is *rows* of [`Block`]s in working form, one
//! row for each point, as wide as the segment.

// What the kernels are made of.
mod butterfly;
mod columns;
mod factor;
mod kind;
mod prefetch;
mod prepared;
mod routine;
mod segment;
mod shard_rows;
mod sweep;
mod twiddles;

// From shards to shards.
mod horner;
mod product;
mod short;
mod small_code;
mod update;

// Through scratch.
mod derivative;
mod leaves;
mod pass;
mod rows;

pub(crate) mod runs;
mod walsh;

pub(crate) use horner::Horner;
pub(crate) use leaves::Leaves;
pub(crate) use pass::{Direction, Pass};
pub(crate) use prefetch::{Ahead, Prefetch};
pub(crate) use prepared::Prepared;
pub(crate) use product::{Product, Weights};
pub(crate) use routine::Batch;
pub(crate) use rows::ScaledPoint;
pub(crate) use segment::Segment;
pub(crate) use short::through_copy;
pub(crate) use small_code::{Cosets, SmallCode};
pub(crate) use twiddles::Level;

use core::mem::MaybeUninit;

use super::cpu::{Cpu, Traits};
use super::{Block, Sources, Symbols, Targets};
use crate::field::Notation;
use kind::{BYTES, PAIRS, SPLIT, specialise};
use routine::Routine;

/// The kernels of one back end. A call does enough work to hide its dynamic dispatch, so the codec
/// above is compiled once. None takes a segment that [needs a copy](Segment::needs_copy).
pub(crate) trait Kernels: runs::RunKernels + Sync + core::panic::RefUnwindSafe {
    fn traits(&self) -> &'static Traits;

    /// The routine for a group of a [`Product`]'s targets.
    fn product(&self, symbols: Symbols, in_subfield: bool, targets: usize) -> &'static Routine;

    /// The routine of a [`SmallCode`].
    fn small_code(&self, symbols: Symbols, cosets: Cosets) -> &'static Routine;

    /// Computes the targets one after another, each from the sources and the targets before it.
    fn horner(&self, program: Horner, sources: Sources, targets: Targets, symbols: Symbols);

    /// Adds the sum of one or two sources to each target, times its weight.
    fn update(&self, weights: &[u16], sources: Sources, targets: Targets, symbols: Symbols);

    /// Spreads each shard, which is shorter than a block, over one of the blocks.
    fn widen(&self, shards: Sources, blocks: &mut [MaybeUninit<Block>], symbols: Symbols);

    /// Scales each shard into the row of its point, and clears the others. Row 0 is point `base`.
    fn read_rows(
        &self,
        rows: &mut [Block],
        base: usize,
        points: &[ScaledPoint],
        from: Sources,
        symbols: Symbols,
    );

    /// Scales the row of each point into its shard. Row 0 is point `base`.
    fn write_rows(
        &self,
        rows: &[Block],
        base: usize,
        points: &[ScaledPoint],
        to: Targets,
        symbols: Symbols,
    );

    /// Runs the [fused](Traits::fused_layers) narrowest layers of a transform between `rows` and
    /// whole cosets of shards. Both start at point `base`.
    fn leaves(&self, leaves: Leaves, rows: &mut [Block], base: usize, symbols: Symbols);

    /// Runs a few layers of a transform, at most as many as are fused.
    fn butterflies(&self, direction: Direction, pass: &mut Pass, ahead: &mut Prefetch);

    /// Replaces LCH coefficients, a power of two of rows, with those of the formal derivative.
    fn differentiate(&self, rows: &mut [Block], width: usize, notation: Notation);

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

    fn product(&self, symbols: Symbols, in_subfield: bool, targets: usize) -> &'static Routine {
        product::routine(*self, symbols, in_subfield, targets)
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

    fn update(&self, weights: &[u16], sources: Sources, targets: Targets, symbols: Symbols) {
        update::run(*self, weights, sources, targets, symbols);
    }

    fn widen(&self, shards: Sources, blocks: &mut [MaybeUninit<Block>], symbols: Symbols) {
        enter!(self, short::widen(*self, shards, blocks, symbols));
    }

    fn read_rows(
        &self,
        rows: &mut [Block],
        base: usize,
        points: &[ScaledPoint],
        from: Sources,
        symbols: Symbols,
    ) {
        specialise!(symbols, K in SPLIT, BYTES | PAIRS => {
            enter!(self, rows::read::<C, K>(*self, rows, base, points, from, symbols));
        });
    }

    fn write_rows(
        &self,
        rows: &[Block],
        base: usize,
        points: &[ScaledPoint],
        to: Targets,
        symbols: Symbols,
    ) {
        specialise!(symbols, K in SPLIT, BYTES | PAIRS => {
            enter!(self, rows::write::<C, K>(*self, rows, base, points, to, symbols));
        });
    }

    fn leaves(&self, leaves: Leaves, rows: &mut [Block], base: usize, symbols: Symbols) {
        if const { !C::TRAITS.is_fallback } {
            return leaves::run(*self, leaves, rows, base, symbols);
        }
        unreachable!("leaves without their kernel");
    }

    fn butterflies(&self, direction: Direction, pass: &mut Pass, ahead: &mut Prefetch) {
        pass.run(*self, direction, ahead);
    }

    fn differentiate(&self, rows: &mut [Block], width: usize, notation: Notation) {
        enter!(
            self,
            derivative::differentiate(*self, rows, width, notation)
        );
    }

    fn add(&self, sum: &mut [u8], term: &[u8]) {
        enter!(self, sum.iter_mut().zip(term).for_each(|(s, t)| *s ^= t));
    }

    fn convolve(&self, a: &mut [u16], b: &[u16]) {
        enter!(self, walsh::convolve(a, b));
    }
}
