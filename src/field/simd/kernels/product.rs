//! A small matrix times shards, with the sums in registers.

use core::mem::MaybeUninit;
use core::slice;

use super::columns::{ColumnKernel, Columns, for_each_column};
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
    pub(crate) const MAX_SOURCES: usize = 32;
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
    let mut factors = [MaybeUninit::<[F; N]>::uninit(); Product::MAX_SOURCES];
    for (source, slot) in factors[..sources.len()].iter_mut().enumerate() {
        let mut column = [F::new(cpu, 1); N];
        for (target, factor) in column.iter_mut().enumerate() {
            *factor = F::new(cpu, product.weights[target * product.stride + source]);
        }
        slot.write(column);
    }
    // SAFETY: the loop has written this many.
    let factors =
        unsafe { slice::from_raw_parts(factors.as_ptr().cast::<[F; N]>(), sources.len()) };
    let kernel = Sums {
        factors,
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
    const WIDTH: usize = match (C::FUSED_LAYERS, N) {
        (3.., ..=2) => 4,
        (3.., _) | (2, 1) => 2,
        _ => 1,
    };

    #[inline(always)]
    fn run<const W: usize>(&self, cpu: C, columns: &mut Columns<impl Access, W>) {
        let mut sums = [[cpu.zero(); N]; W];
        for source in 0..columns.sources().min(self.factors.len()) {
            for (column, sums) in sums.iter_mut().enumerate() {
                let block = convert::<C, F>(cpu, columns.read(cpu, source, column));
                for (sum, factor) in sums.iter_mut().zip(&self.factors[source]) {
                    *sum = cpu.xor(*sum, factor.times(cpu, block));
                }
            }
        }
        for target in 0..N {
            for (column, sums) in sums.iter().enumerate() {
                columns.write(
                    cpu,
                    target,
                    column,
                    convert::<C, F>(cpu, sums[target]),
                    self.add,
                );
            }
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
