//! A whole encode in registers, for codes whose transforms have at most 16 points.

use smallvec::SmallVec;

use super::butterfly::SubfieldTwiddles;
use super::columns::{ColumnKernel, Columns, for_each_column};
use super::factor::{Factor, Subfield};
use super::{Stripe, enter};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::packing::Access;

pub(super) fn encode<C: Cpu>(
    cpu: C,
    layers: u32,
    high_rate: bool,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    macro_rules! run {
        ($points:literal) => {
            match high_rate {
                true => enter!(cpu, run::<C, $points, true>(cpu, sources, targets, stripe)),
                false => enter!(cpu, run::<C, $points, false>(cpu, sources, targets, stripe)),
            }
        };
    }
    match layers {
        1 if high_rate => enter!(cpu, two_parity(cpu, sources, targets, stripe)),
        1 => enter!(cpu, run::<C, 2, false>(cpu, sources, targets, stripe)),
        2 => run!(4),
        3 if C::FUSED_LAYERS >= 2 => run!(8),
        4 if C::FUSED_LAYERS >= 3 => run!(16),
        _ => unreachable!("a small code of {layers} layers"),
    }
}

#[inline(always)]
fn run<C: Cpu, const N: usize, const HIGH_RATE: bool>(
    cpu: C,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let mut twiddles = SmallVec::<[SubfieldTwiddles<C>; 12]>::new();
    let shards = if HIGH_RATE {
        sources.len()
    } else {
        targets.len()
    };
    for group in 1..1 + shards.div_ceil(N) {
        twiddles.push(SubfieldTwiddles::new::<C, N>(cpu, group));
    }
    let kernel = Transforms::<C, N, HIGH_RATE> {
        origin: SubfieldTwiddles::new::<C, N>(cpu, 0),
        twiddles: &twiddles,
    };
    for_each_column(cpu, &kernel, sources, targets, stripe);
}

struct Transforms<'a, C: Cpu, const N: usize, const HIGH_RATE: bool> {
    origin: SubfieldTwiddles<C>,
    /// For the blocks after the origin.
    twiddles: &'a [SubfieldTwiddles<C>],
}

impl<C: Cpu, const N: usize, const HIGH_RATE: bool> ColumnKernel<C>
    for Transforms<'_, C, N, HIGH_RATE>
{
    #[inline(always)]
    fn run<const W: usize>(&self, cpu: C, column: &mut Columns<impl Access, W>) {
        if HIGH_RATE {
            let mut sum = [cpu.zero(); N];
            for (block, twiddles) in self.twiddles.iter().enumerate() {
                let mut rows = read(cpu, column, block * N);
                twiddles.transform::<C, N, false>(cpu, &mut rows, false);
                for (sum, &row) in sum.iter_mut().zip(&rows) {
                    *sum = cpu.xor(*sum, row);
                }
            }
            self.origin.transform::<C, N, true>(cpu, &mut sum, true);
            write(cpu, column, 0, &sum);
        } else {
            let mut coefficients = read(cpu, column, 0);
            self.origin
                .transform::<C, N, false>(cpu, &mut coefficients, true);
            for (block, twiddles) in self.twiddles.iter().enumerate() {
                let mut rows = coefficients;
                twiddles.transform::<C, N, true>(cpu, &mut rows, false);
                write(cpu, column, block * N, &rows);
            }
        }
    }
}

#[inline(always)]
fn two_parity<C: Cpu>(cpu: C, sources: &[&[u8]], targets: &mut [&mut [u8]], stripe: Stripe) {
    let mut twiddles = SmallVec::<[Subfield<C>; 16]>::new();
    for pair in 1..=sources.len().div_ceil(2) {
        twiddles.push(Subfield::new(cpu, 2 * pair as u16));
    }
    for_each_column(cpu, &TwoParity(&twiddles), sources, targets, stripe);
}

/// The high rate on blocks of two points, with the twiddle c of each. A pair (a, b) adds
/// a + c·(a + b) to the first target, and a + b more to the second. Only what is multiplied needs
/// tower form, which halves the conversions.
struct TwoParity<'a, C: Cpu>(&'a [Subfield<C>]);

impl<C: Cpu> ColumnKernel<C> for TwoParity<'_, C> {
    #[inline(always)]
    fn run<const W: usize>(&self, cpu: C, column: &mut Columns<impl Access, W>) {
        let [mut firsts, mut slopes, mut products] = [cpu.zero(); 3];
        for (pair, twiddle) in self.0.iter().enumerate() {
            let a = column.read(cpu, 2 * pair, 0);
            let mut slope = a;
            if 2 * pair + 1 < column.sources() {
                slope = cpu.xor(a, column.read(cpu, 2 * pair + 1, 0));
            }
            firsts = cpu.xor(firsts, a);
            slopes = cpu.xor(slopes, slope);
            products = cpu.xor(products, twiddle.times(cpu, cpu.tower(slope)));
        }
        let first = cpu.xor(firsts, cpu.tower(products));
        column.write(cpu, 0, 0, first, false);
        column.write(cpu, 1, 0, cpu.xor(first, slopes), false);
    }
}

/// The sources from `first`, then zeros.
#[inline(always)]
fn read<C: Cpu, const N: usize, const W: usize>(
    cpu: C,
    column: &Columns<impl Access, W>,
    first: usize,
) -> [C::Block; N] {
    let mut rows = [cpu.zero(); N];
    for (i, row) in rows.iter_mut().enumerate() {
        if first + i < column.sources() {
            *row = cpu.tower(column.read(cpu, first + i, 0));
        }
    }
    rows
}

/// Writes the targets from `first`, as far as there are any.
#[inline(always)]
fn write<C: Cpu, const N: usize, const W: usize>(
    cpu: C,
    column: &mut Columns<impl Access, W>,
    first: usize,
    rows: &[C::Block; N],
) {
    for (i, &row) in rows.iter().enumerate() {
        if first + i < column.targets() {
            column.write(cpu, first + i, 0, cpu.tower(row), false);
        }
    }
}
