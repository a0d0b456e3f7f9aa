//! A whole encode in registers, for codes whose transforms have at most 16 points.

use smallvec::SmallVec;

use super::butterfly::{Level, SubfieldTwiddles};
use super::columns::{ColumnKernel, Columns, add, for_each_column, with_tail};
use super::{Stripe, enter};
use crate::field::simd::Symbols;
use crate::field::simd::cpu::Cpu;

pub(super) fn encode<C: Cpu>(
    cpu: C,
    layers: u32,
    high_rate: bool,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    with_tail(
        sources,
        targets,
        stripe,
        false,
        &mut |sources, targets, stripe| {
            macro_rules! run {
                ($points:literal) => {
                    match high_rate {
                        true => enter!(cpu, run::<C, $points, true>(cpu, sources, targets, stripe)),
                        false => {
                            enter!(cpu, run::<C, $points, false>(cpu, sources, targets, stripe))
                        }
                    }
                };
            }
            match layers {
                1 => run!(2),
                2 => run!(4),
                3 if const { C::TRAITS.fused_layers >= 2 } => run!(8),
                4 if const { C::TRAITS.fused_layers >= 3 } => run!(16),
                _ => unreachable!("a small code of {layers} layers"),
            }
        },
    );
}

#[inline(always)]
fn run<C: Cpu, const N: usize, const HIGH_RATE: bool>(
    cpu: C,
    sources: &[&[u8]],
    targets: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let level = Level::lowest(stripe.symbols.notation());
    let mut twiddles = SmallVec::<[SubfieldTwiddles<C>; 12]>::new();
    let shards = if HIGH_RATE {
        sources.len()
    } else {
        targets.len()
    };
    for group in 1..1 + shards.div_ceil(N) {
        twiddles.push(SubfieldTwiddles::new::<C, N>(cpu, group, level));
    }
    let kernel = Transforms::<C, N, HIGH_RATE> {
        origin: SubfieldTwiddles::new::<C, N>(cpu, 0, level),
        twiddles: &twiddles,
        symbols: stripe.symbols,
    };
    for_each_column(cpu, &kernel, sources, targets, stripe);
}

struct Transforms<'a, C: Cpu, const N: usize, const HIGH_RATE: bool> {
    origin: SubfieldTwiddles<C>,
    /// For the blocks after the origin.
    twiddles: &'a [SubfieldTwiddles<C>],
    symbols: Symbols,
}

impl<C: Cpu, const N: usize, const HIGH_RATE: bool> ColumnKernel<C>
    for Transforms<'_, C, N, HIGH_RATE>
{
    #[inline(always)]
    fn run<const W: usize>(&self, cpu: C, column: &mut Columns<W>) {
        if HIGH_RATE {
            let mut sum = [cpu.zero(); N];
            for (block, twiddles) in self.twiddles.iter().enumerate() {
                let mut rows = self.read(cpu, column, block * N);
                twiddles.transform::<C, N, false>(cpu, &mut rows, false);
                add(cpu, &mut sum, &rows);
            }
            self.origin.transform::<C, N, true>(cpu, &mut sum, true);
            self.write(cpu, column, 0, &sum);
        } else {
            let mut coefficients = self.read(cpu, column, 0);
            self.origin
                .transform::<C, N, false>(cpu, &mut coefficients, true);
            for (block, twiddles) in self.twiddles.iter().enumerate() {
                let mut rows = coefficients;
                twiddles.transform::<C, N, true>(cpu, &mut rows, false);
                self.write(cpu, column, block * N, &rows);
            }
        }
    }
}

impl<C: Cpu, const N: usize, const HIGH_RATE: bool> Transforms<'_, C, N, HIGH_RATE> {
    /// The sources from `first`, then zeros.
    #[inline(always)]
    fn read<const W: usize>(&self, cpu: C, column: &Columns<W>, first: usize) -> [C::Block; N] {
        let mut rows = [cpu.zero(); N];
        for (i, row) in rows.iter_mut().enumerate() {
            if first + i < column.sources() {
                let mut blocks = column.read(cpu, first + i);
                self.symbols.import(cpu, &mut blocks);
                *row = blocks[0];
            }
        }
        rows
    }

    /// Writes the targets from `first`, as far as there are any.
    #[inline(always)]
    fn write<const W: usize>(
        &self,
        cpu: C,
        column: &mut Columns<W>,
        first: usize,
        rows: &[C::Block; N],
    ) {
        for (i, &row) in rows.iter().enumerate() {
            if first + i < column.targets() {
                let mut blocks = [row; W];
                self.symbols.export(cpu, &mut blocks);
                column.write(cpu, first + i, &blocks);
            }
        }
    }
}
