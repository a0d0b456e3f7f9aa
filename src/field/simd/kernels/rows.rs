//! Moving a stripe between shards and scratch: unpacking, converting and scaling in one step.

use super::Stripe;
use super::factor::{Factor, General, One, Subfield};
use crate::field::Notation;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Block};

/// Where a shard enters or leaves a transform, and what it is multiplied by on the way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tap {
    pub(crate) point: u16,
    pub(crate) scale: u16,
}

/// Calls `$row(cpu, factor, ...)`, compiled for the cheapest factor that holds the scale.
macro_rules! scaled {
    ($row:ident($cpu:ident, $scale:expr, $notation:expr, $($argument:expr),*)) => {
        match $scale {
            1 => $row($cpu, One, $($argument),*),
            scale @ ..256 => $row($cpu, Subfield::new($cpu, scale, $notation), $($argument),*),
            scale => $row($cpu, General::new($cpu, scale, $notation), $($argument),*),
        }
    };
}

#[inline(always)]
pub(super) fn read<C: Cpu>(
    cpu: C,
    rows: &mut [Block],
    base: usize,
    taps: &[Tap],
    shards: &[&[u8]],
    stripe: Stripe,
) {
    let (width, notation) = (stripe.width(), stripe.symbols.notation());
    let mut filled = 0;
    for (tap, shard) in taps.iter().zip(shards) {
        let start = (usize::from(tap.point) - base) * width;
        rows[filled..start].fill(Block::ZERO);
        filled = start + width;
        let (row, shard) = (
            &mut rows[start..filled],
            &shard[stripe.from..][..stripe.len],
        );
        scaled!(read_row(cpu, tap.scale, notation, row, shard, stripe));
    }
    rows[filled..].fill(Block::ZERO);
}

/// `shard` is exactly the stripe.
#[inline(always)]
fn read_row<C: Cpu>(
    cpu: C,
    scale: impl Factor<C>,
    row: &mut [Block],
    shard: &[u8],
    stripe: Stripe,
) {
    let (columns, tail) = shard.as_chunks();
    let (whole, partial) = row.split_at_mut(columns.len());
    for (block, column) in whole.iter_mut().zip(columns) {
        let mut symbols = [cpu.load(column)];
        stripe.symbols.import(cpu, &mut symbols);
        cpu.store(scale.times(cpu, symbols[0]), &mut block.0);
    }
    if let [block] = partial {
        let mut symbols = if stripe.needs_copy() {
            *block = Block::ZERO;
            stripe.symbols.widen(tail, &mut block.0);
            [cpu.load(&block.0)]
        } else {
            // SAFETY: the shard holds the stripe, which needs no copy.
            unsafe { stripe.end(1).load(cpu, shard.as_ptr()) }
        };
        stripe.symbols.import(cpu, &mut symbols);
        cpu.store(scale.times(cpu, symbols[0]), &mut block.0);
    }
}

#[inline(always)]
pub(super) fn write<C: Cpu>(
    cpu: C,
    rows: &[Block],
    base: usize,
    taps: &[Tap],
    shards: &mut [&mut [u8]],
    stripe: Stripe,
) {
    let (width, notation) = (stripe.width(), stripe.symbols.notation());
    for (tap, shard) in taps.iter().zip(shards) {
        let row = &rows[(usize::from(tap.point) - base) * width..][..width];
        let shard = &mut shard[stripe.to..][..stripe.len];
        scaled!(write_row(cpu, tap.scale, notation, row, shard, stripe));
    }
}

/// `shard` is exactly the stripe.
#[inline(always)]
fn write_row<C: Cpu>(
    cpu: C,
    scale: impl Factor<C>,
    row: &[Block],
    shard: &mut [u8],
    stripe: Stripe,
) {
    let (whole, partial) = row.split_at(shard.len() / BLOCK_LEN);
    if let [block] = partial {
        let mut bytes = [scale.times(cpu, cpu.load(&block.0))];
        stripe.symbols.export(cpu, &mut bytes);
        if stripe.needs_copy() {
            let mut column = [0; BLOCK_LEN];
            cpu.store(bytes[0], &mut column);
            stripe
                .symbols
                .narrow(&column, &mut shard[whole.len() * BLOCK_LEN..]);
        } else {
            // SAFETY: the shard holds the stripe, which needs no copy.
            unsafe { stripe.end(1).store(cpu, &bytes, shard.as_mut_ptr()) };
        }
    }
    for (block, column) in whole.iter().zip(shard.as_chunks_mut().0) {
        let mut bytes = [scale.times(cpu, cpu.load(&block.0))];
        stripe.symbols.export(cpu, &mut bytes);
        cpu.store(bytes[0], column);
    }
}

/// Multiplies a row by a subfield constant.
#[inline(always)]
pub(super) fn scale<C: Cpu>(cpu: C, row: &mut [Block], constant: u16, notation: Notation) {
    let factor = Subfield::new(cpu, constant, notation);
    for block in row {
        cpu.store(factor.times(cpu, cpu.load(&block.0)), &mut block.0);
    }
}
