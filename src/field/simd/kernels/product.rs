//! A small matrix times shards, with the sums in registers.

use smallvec::SmallVec;

use super::factor::{Factor, General, One, Subfield};
use super::{Stripe, enter};
use crate::field::simd::BLOCK_LEN;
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
            match targets {
                [a] => run!($factor, a),
                [a, b] => run!($factor, a, b),
                [a, b, c] => run!($factor, a, b, c),
                [a, b, c, d] => run!($factor, a, b, c, d),
                _ => unreachable!("a product has 1 to 4 targets"),
            }
        };
        ($factor:ty, $($target:ident),+) => {
            enter!(cpu, run::<C, $factor, _>(cpu, product, sources, [$($target),+], stripe))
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
    mut targets: [&mut [u8]; N],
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
    let job = Job {
        factors: &factors,
        sources,
        stripe,
        add: product.add,
    };
    for column in 0..stripe.whole_columns() {
        job.column(cpu, stripe.packing, column, &mut targets);
    }
    if let Some(tail) = stripe.tail() {
        job.column(cpu, tail, stripe.whole_columns(), &mut targets);
    }
}

struct Job<'a, F, const N: usize> {
    factors: &'a [[F; N]],
    sources: &'a [&'a [u8]],
    stripe: Stripe,
    add: bool,
}

impl<F, const N: usize> Job<'_, F, N> {
    #[inline(always)]
    fn column<C: Cpu>(
        &self,
        cpu: C,
        access: impl Access,
        column: usize,
        targets: &mut [&mut [u8]; N],
    ) where
        F: Factor<C>,
    {
        let from = self.stripe.from + column * BLOCK_LEN;
        let to = self.stripe.to + column * BLOCK_LEN;
        let mut sums = [cpu.zero(); N];
        for (source, factors) in self.sources.iter().zip(self.factors) {
            let block = convert::<C, F>(cpu, access.read(cpu, source, from));
            for (sum, factor) in sums.iter_mut().zip(factors) {
                *sum = cpu.xor(*sum, factor.times(cpu, block));
            }
        }
        for (target, &sum) in targets.iter_mut().zip(&sums) {
            let mut sum = convert::<C, F>(cpu, sum);
            if self.add {
                sum = cpu.xor(sum, access.read(cpu, target, to));
            }
            access.write(cpu, sum, target, to);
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
