//! A small matrix times shards, with the sums in registers.

use smallvec::SmallVec;

use super::columns::{Column, ColumnKernel, for_each_column};
use super::factor::{Factor, General, One, Subfield};
use super::{Stripe, enter};

use crate::field::simd::cpu::Cpu;
use crate::field::simd::packing::Access;

/// The weights for one call of `Kernels::multiply`.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    /// The weight of source s in target t is at `t * stride + s`. None is zero.
    pub(crate) weights: &'a [u16],
    pub(crate) stride: usize,
    /// Whether to add to the targets, rather than replace them.
    pub(crate) add: bool,
}

impl Product<'_> {
    /// More sources save trips through the targets, but outnumber the processor's prefetch streams.
    pub(crate) const MAX_SOURCES: usize = 20;
    /// The sums that fit in 16 registers beside a source and its tables.
    pub(crate) const MAX_TARGETS: usize = 4;
}

pub(super) fn multiply<C: Cpu>(
    cpu: C,
    product: Product,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let mut bits = 0;
    for target in 0..targets.len() {
        let weights = &product.weights[target * product.stride..][..sources.len()];
        bits = weights.iter().fold(bits, |bits, weight| bits | weight);
    }
    macro_rules! run {
        ($factor:ty) => {
            match targets.len() {
                1 => enter!(
                    cpu,
                    run::<C, $factor, 1>(cpu, product, sources, targets, stripe)
                ),
                2 => enter!(
                    cpu,
                    run::<C, $factor, 2>(cpu, product, sources, targets, stripe)
                ),
                3 => enter!(
                    cpu,
                    run::<C, $factor, 3>(cpu, product, sources, targets, stripe)
                ),
                4 => enter!(
                    cpu,
                    run::<C, $factor, 4>(cpu, product, sources, targets, stripe)
                ),
                count => unreachable!("a product of {count} targets"),
            }
        };
    }
    match bits {
        1 => run!(One),
        ..256 => run!(Subfield<C>),
        _ => run!(General<C>),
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
    let mut factors = SmallVec::<[[F; N]; Product::MAX_SOURCES]>::new();
    for source in 0..sources.len() {
        let mut column = [F::new(cpu, 1); N];
        for (target, factor) in column.iter_mut().enumerate() {
            *factor = F::new(cpu, product.weights[target * product.stride + source]);
        }
        factors.push(column);
    }
    let kernel = Sums {
        factors: &factors,
        add: product.add,
    };
    for_each_column(cpu, &kernel, sources, &mut targets[..N], stripe);
}

struct Sums<'a, F, const N: usize> {
    /// For each source, its factor in each target.
    factors: &'a [[F; N]],
    add: bool,
}

impl<C: Cpu, F: Factor<C>, const N: usize> ColumnKernel<C> for Sums<'_, F, N> {
    #[inline(always)]
    fn run(&self, cpu: C, column: &mut Column<impl Access>) {
        let mut sums = [cpu.zero(); N];
        for (source, factors) in (0..column.sources()).zip(self.factors) {
            let block = convert::<C, F>(cpu, column.read(cpu, source));
            for (sum, factor) in sums.iter_mut().zip(factors) {
                *sum = cpu.xor(*sum, factor.times(cpu, block));
            }
        }
        for (target, &sum) in sums.iter().enumerate() {
            column.write(cpu, target, convert::<C, F>(cpu, sum), self.add);
        }
    }
}

/// To or from the form that `F` multiplies in.
#[inline(always)]
fn convert<C: Cpu, F: Factor<C>>(cpu: C, block: C::Block) -> C::Block {
    if F::NEEDS_TOWER {
        cpu.tower(block)
    } else {
        block
    }
}
