//! The hot loops, each written once for every [`Cpu`].
//!
//! Shards are bytes in the caller's packing. Scratch is *rows* of [`Block`]s in working form, one
//! row for each point, as wide as the stripe.

mod butterfly;
mod columns;
mod derivative;
mod factor;
mod horner;
mod leaves;
mod pass;
mod prefetch;
mod product;
mod rows;
mod small_code;
mod stripe;
mod two_parity;
mod walsh;

pub(crate) use butterfly::Level;
pub(crate) use horner::Horner;
pub(crate) use leaves::Leaves;
pub(crate) use pass::{Direction, Pass};
pub(crate) use prefetch::Prefetch;
pub(crate) use product::Product;
pub(crate) use rows::Tap;
pub(crate) use stripe::Stripe;

use super::Block;
use super::cpu::{Cpu, Traits};
use crate::field::Notation;

/// The kernels of one back end. A call does enough work to hide its dynamic dispatch, so the codec
/// above is compiled once.
pub(crate) trait Kernels: Sync + core::panic::RefUnwindSafe {
    fn traits(&self) -> Traits;

    /// Computes the targets one after another, each from the sources and the targets before it.
    fn horner(&self, program: Horner, sources: &[&[u8]], targets: &mut [&mut [u8]], at: Stripe);

    /// Sets two or more targets to weighted sums of the sources, reading each source once.
    fn multiply(&self, product: Product, sources: &[&[u8]], targets: &mut [&mut [u8]], at: Stripe);

    /// Encodes without leaving the registers. The points form blocks of 2^`layers`, all below 256:
    /// the targets fill block 0 and the sources those after it if `high_rate`, else the reverse.
    fn encode_small(
        &self,
        layers: u32,
        high_rate: bool,
        sources: &[&[u8]],
        targets: &mut [&mut [u8]],
        at: Stripe,
    );

    /// Scales each shard into the row of its tap, and clears the others. Row 0 is point `base`.
    fn read_rows(&self, rows: &mut [Block], base: usize, taps: &[Tap], from: &[&[u8]], at: Stripe);

    /// Scales the row of each tap into its shard. Row 0 is point `base`.
    fn write_rows(
        &self,
        rows: &[Block],
        base: usize,
        taps: &[Tap],
        to: &mut [&mut [u8]],
        at: Stripe,
    );

    /// Runs the [fused](Traits::fused_layers) narrowest layers of a transform between `rows` and
    /// whole groups of shards, on a stripe that needs no copy. Both start at point `base`.
    fn leaves(&self, leaves: Leaves, rows: &mut [Block], base: usize, at: Stripe);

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

/// Like [`enter`], with a copy of the kernel for each of the listed kinds of symbols, if the back end
/// [is worth it](Traits::specialises). One more copy takes any kind.
macro_rules! specialise {
    ($cpu:expr, $stripe:ident, $([$($kind:tt)+])+, $kernel:expr) => {
        match $stripe.symbols {
            $(crate::field::simd::Symbols::$($kind)+ if const { C::TRAITS.specialises() } => enter!($cpu, {
                let $stripe = Stripe { symbols: crate::field::simd::Symbols::$($kind)+, ..$stripe };
                $kernel
            }),)+
            _ => enter!($cpu, $kernel),
        }
    };
}
use specialise;

impl<C: Cpu + core::panic::RefUnwindSafe> Kernels for C {
    fn traits(&self) -> Traits {
        C::TRAITS
    }

    fn horner(&self, program: Horner, sources: &[&[u8]], targets: &mut [&mut [u8]], at: Stripe) {
        horner::run(*self, program, sources, targets, at);
    }

    fn multiply(&self, product: Product, sources: &[&[u8]], targets: &mut [&mut [u8]], at: Stripe) {
        product::multiply(*self, product, sources, targets, at);
    }

    fn encode_small(
        &self,
        layers: u32,
        high_rate: bool,
        sources: &[&[u8]],
        targets: &mut [&mut [u8]],
        at: Stripe,
    ) {
        if const { C::TRAITS.has_shortcuts() } {
            return small_code::encode(*self, layers, high_rate, sources, targets, at);
        }
        unreachable!("a small code without its kernel");
    }

    fn read_rows(&self, rows: &mut [Block], base: usize, taps: &[Tap], from: &[&[u8]], at: Stripe) {
        specialise!(
            self,
            at,
            [Split],
            rows::read(*self, rows, base, taps, from, at)
        );
    }

    fn write_rows(
        &self,
        rows: &[Block],
        base: usize,
        taps: &[Tap],
        to: &mut [&mut [u8]],
        at: Stripe,
    ) {
        specialise!(
            self,
            at,
            [Split],
            rows::write(*self, rows, base, taps, to, at)
        );
    }

    fn leaves(&self, leaves: Leaves, rows: &mut [Block], base: usize, at: Stripe) {
        if const { C::TRAITS.has_shortcuts() } {
            return leaves::run(*self, leaves, rows, base, at);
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
