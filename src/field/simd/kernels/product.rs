//! A small matrix times shards, with a sum for each target in registers.

use core::mem::MaybeUninit;
use core::{array, slice};

use super::columns::{AHEAD, ColumnKernel, add, for_each_place, with_tail};
use super::factor::{Factor, General, Subfield};
use super::prefetch::{Cache, prefetch_columns};
use super::stripe::Place;
use super::{Stripe, enter, specialise};
use crate::field::simd::cpu::{Cpu, Traits};

/// The weights for one call of `Kernels::multiply`.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    /// The weight of source s in target t is at `t * stride + s`.
    pub(crate) weights: &'a [u16],
    pub(crate) stride: usize,
    /// Whether all weights are below 256.
    pub(crate) in_subfield: bool,
    /// Whether to add to the targets, rather than replace them.
    pub(crate) add: bool,
}

impl Product<'_> {
    /// More sources save trips through the targets, but outnumber the processor's prefetch streams.
    pub(crate) const MAX_SOURCES: usize = 32;
}

pub(super) fn multiply<C: Cpu>(
    cpu: C,
    product: Product,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let adding_width = product.add.then(|| width::<C>(targets.len()));
    with_tail(
        sources,
        targets,
        stripe,
        adding_width,
        &mut |sources, targets, stripe| {
            macro_rules! run {
                ($targets:literal) => {
                    if product.in_subfield {
                        specialise!(
                            cpu,
                            stripe,
                            [Split][Bytes(notation)],
                            run!(stripe, $targets, Subfield)
                        )
                    } else {
                        specialise!(cpu, stripe, [Split], run!(stripe, $targets, General))
                    }
                };
                ($stripe:ident, $targets:literal, $factor:ident) => {
                    run::<C, $factor<C>, $targets>(cpu, product, sources, targets, $stripe)
                };
            }
            match targets.len() {
                2 => run!(2),
                3 => run!(3),
                4 if const { C::TRAITS.max_targets() >= 4 } => run!(4),
                5 if const { C::TRAITS.max_targets() >= 5 } => run!(5),
                count => unreachable!("a product of {count} targets"),
            }
        },
    );
}

/// The columns whose sums fit in registers.
const fn width<C: Cpu>(targets: usize) -> usize {
    match C::TRAITS {
        // It has 32 registers of a block each.
        Traits {
            fused_layers: 3.., ..
        } => 2,
        Traits { sums: 4.., .. } if targets <= 2 => 2,
        _ => 1,
    }
}

#[inline(always)]
fn run<C: Cpu, F: Factor<C>, const N: usize>(
    cpu: C,
    product: Product,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    stripe.check(sources, targets);
    let notation = stripe.symbols.notation();
    let mut factors = [[MaybeUninit::<F>::uninit(); N]; Product::MAX_SOURCES];
    let factors = &mut factors[..sources.len()];
    for target in 0..N {
        let weights = &product.weights[target * product.stride..][..sources.len()];
        for (factors, &weight) in factors.iter_mut().zip(weights) {
            factors[target].write(F::new(cpu, weight, notation));
        }
    }
    let kernel = Sums {
        // SAFETY: the loops have written all of these.
        factors: unsafe { slice::from_raw_parts(factors.as_ptr().cast::<[F; N]>(), factors.len()) },
        sources,
        targets: array::from_fn(|target| targets[target][stripe.to..].as_mut_ptr()),
        stripe,
        add: product.add,
    };
    for_each_place(cpu, kernel, stripe);
}

/// The stripe has been checked against the shards.
struct Sums<'a, F, const N: usize> {
    /// For each source, its factor in each target.
    factors: &'a [[F; N]],
    sources: &'a [&'a [u8]],
    /// Where the stripe starts in each.
    targets: [*mut u8; N],
    stripe: Stripe,
    add: bool,
}

impl<C: Cpu, F: Factor<C>, const N: usize> ColumnKernel<C> for Sums<'_, F, N> {
    const WIDTH: usize = width::<C>(N);

    #[inline(always)]
    fn adds(&self) -> bool {
        self.add
    }

    #[inline(always)]
    unsafe fn run<const W: usize>(&mut self, cpu: C, place: Place) {
        let mut sums = [[cpu.zero(); W]; N];
        for (source, factors) in self.sources.iter().zip(self.factors) {
            let start = source.as_ptr().wrapping_add(self.stripe.from);
            prefetch_columns::<W>(start.wrapping_add(place.start + AHEAD), Cache::First);
            // SAFETY: the stripe starts here in a shard that it was checked against.
            let mut blocks: [_; W] = unsafe { place.load(cpu, start) };
            self.stripe.symbols.import(cpu, &mut blocks);
            for (column, &block) in blocks.iter().enumerate() {
                for (sum, factor) in sums.iter_mut().zip(factors) {
                    sum[column] = cpu.xor(sum[column], factor.times(cpu, block));
                }
            }
        }
        for (sum, start) in sums.iter_mut().zip(self.targets) {
            prefetch_columns::<W>(start.wrapping_add(place.start + AHEAD), Cache::First);
            self.stripe.symbols.export(cpu, sum);
            if self.add {
                // SAFETY: as above.
                add(cpu, sum, &unsafe { place.load(cpu, start) });
            }
            // SAFETY: as above, and the shard is a target.
            unsafe { place.store(cpu, sum, start) };
        }
    }
}
