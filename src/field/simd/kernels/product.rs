//! A small matrix times shards, with a sum for each target in registers.

use core::mem::MaybeUninit;
use core::slice;

use super::columns::{ColumnKernel, Columns, add, for_each_column, with_tail};
use super::factor::{Factor, General, Subfield};
use super::{Stripe, enter};
use crate::field::simd::Symbols;
use crate::field::simd::cpu::Cpu;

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
    /// More sums share the work of reading a source, but no longer fit in 16 registers beside it.
    pub(crate) const MAX_TARGETS: usize = 5;
}

pub(super) fn multiply<C: Cpu>(
    cpu: C,
    product: Product,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    with_tail(
        sources,
        targets,
        stripe,
        product.add,
        &mut |sources, targets, stripe| {
            macro_rules! run {
                ($targets:literal) => {
                    match product.in_subfield {
                        true => run!($targets, Subfield),
                        false => run!($targets, General),
                    }
                };
                ($targets:literal, $factor:ident) => {
                    enter!(
                        cpu,
                        run::<C, $factor<C>, $targets>(cpu, product, sources, targets, stripe)
                    )
                };
            }
            match targets.len() {
                2 => run!(2),
                3 => run!(3),
                4 => run!(4),
                5 => run!(5),
                count => unreachable!("a product of {count} targets"),
            }
        },
    );
}

#[inline(always)]
fn run<C: Cpu, F: Factor<C>, const N: usize>(
    cpu: C,
    product: Product,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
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
        symbols: stripe.symbols,
        add: product.add,
    };
    for_each_column(cpu, &kernel, sources, &mut targets[..N], stripe);
}

struct Sums<'a, F, const N: usize> {
    /// For each source, its factor in each target.
    factors: &'a [[F; N]],
    symbols: Symbols,
    add: bool,
}

impl<C: Cpu, F: Factor<C>, const N: usize> ColumnKernel<C> for Sums<'_, F, N> {
    const WIDTH: usize = match C::TRAITS.sums {
        8.. if N <= 2 => 4,
        8.. => 2,
        4.. if N <= 2 => 2,
        _ => 1,
    };

    #[inline(always)]
    fn adds(&self) -> bool {
        self.add
    }

    #[inline(always)]
    fn run<const W: usize>(&self, cpu: C, columns: &mut Columns<W>) {
        let mut sums = [[cpu.zero(); W]; N];
        for source in 0..columns.sources().min(self.factors.len()) {
            let mut blocks = columns.read(cpu, source);
            self.symbols.import(cpu, &mut blocks);
            for (column, &block) in blocks.iter().enumerate() {
                for (sum, factor) in sums.iter_mut().zip(&self.factors[source]) {
                    sum[column] = cpu.xor(sum[column], factor.times(cpu, block));
                }
            }
        }
        for (target, mut sum) in sums.into_iter().enumerate() {
            self.symbols.export(cpu, &mut sum);
            if self.add {
                add(
                    cpu,
                    &mut sum,
                    &columns.read_any(cpu, columns.sources() + target),
                );
            }
            columns.write(cpu, target, &sum);
        }
    }
}
