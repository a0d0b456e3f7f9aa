//! A small matrix times shards, with the sums in registers.

use core::mem::MaybeUninit;
use core::slice;

use super::columns::{ColumnKernel, Columns, for_each_column};
use super::factor::{Factor, General, One, Plain, Subfield};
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
    /// The sources of the next call, which a product with one target fetches as it goes.
    pub(crate) next: &'a [&'a [u8]],
}

impl Product<'_> {
    /// More sources save trips through the targets, but outnumber the processor's prefetch streams.
    pub(crate) const MAX_SOURCES: usize = 32;
    /// More sums share the work of reading a source, but no longer fit in 16 registers beside it.
    pub(crate) const MAX_TARGETS: usize = 5;
    /// From this length, a lone target saves more by not converting its sources than it spends on
    /// the larger factors of plain form.
    pub(crate) const PLAIN_LEN: usize = 512;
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
        ($targets:literal, $general:ty) => {
            match bits {
                1 => run!(One => $targets),
                ..256 => run!(Subfield<C> => $targets),
                _ => run!($general => $targets),
            }
        };
        ($factor:ty => $targets:literal) => {
            enter!(cpu, run::<C, $factor, $targets>(cpu, product, sources, targets, stripe))
        };
    }
    match targets.len() {
        1 if stripe.len >= Product::PLAIN_LEN => run!(1, Plain<C>),
        1 => run!(1, General<C>),
        2 => run!(2, General<C>),
        3 => run!(3, General<C>),
        4 => run!(4, General<C>),
        5 => run!(5, General<C>),
        count => unreachable!("a product of {count} targets"),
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
        next: product.next,
    };
    for_each_column(cpu, &kernel, sources, &mut targets[..N], stripe);
}

struct Sums<'a, F, const N: usize> {
    /// For each source, its factor in each target.
    factors: &'a [[F; N]],
    add: bool,
    next: &'a [&'a [u8]],
}

impl<C: Cpu, F: Factor<C>, const N: usize> ColumnKernel<C> for Sums<'_, F, N> {
    const WIDTH: usize = match (C::FUSED_LAYERS, N) {
        (3.., ..=2) => 4,
        (3.., _) | (2, ..=2) => 2,
        _ => 1,
    };
    /// One target leaves no time to spare, and gets few enough sources for the hardware to follow.
    const FETCH_AHEAD: bool = N > 1;

    #[inline(always)]
    fn run<const W: usize>(&self, cpu: C, columns: &mut Columns<impl Access, W>) {
        if N == 1 {
            for source in self.next {
                columns.fetch(source);
            }
        }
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
