//! Moving a stripe between shards and scratch: unpacking, converting and scaling in one step.

use super::Stripe;
use super::factor::{Factor, General, One, Subfield};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::packing::Access;
use crate::field::simd::{BLOCK_LEN, Block};

/// Where a shard enters or leaves a transform, and what it is multiplied by on the way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tap {
    pub(crate) point: u16,
    pub(crate) scale: u16,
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
    let width = stripe.width();
    let mut filled = 0;
    for (tap, shard) in taps.iter().zip(shards) {
        let start = (usize::from(tap.point) - base) * width;
        rows[filled..start].fill(Block::ZERO);
        filled = start + width;
        let row = &mut rows[start..filled];
        let shard = &shard[stripe.from..][..stripe.len];
        match tap.scale {
            1 => read_row(cpu, row, One, shard, stripe),
            ..256 => read_row(cpu, row, Subfield::new(cpu, tap.scale), shard, stripe),
            _ => read_row(cpu, row, General::new(cpu, tap.scale), shard, stripe),
        }
    }
    rows[filled..].fill(Block::ZERO);
}

#[inline(always)]
fn read_row<C: Cpu>(
    cpu: C,
    row: &mut [Block],
    scale: impl Factor<C>,
    shard: &[u8],
    stripe: Stripe,
) {
    let (columns, rest) = shard.as_chunks::<BLOCK_LEN>();
    for (block, column) in row.iter_mut().zip(columns) {
        let symbols = stripe.packing.read(cpu, column);
        cpu.store(scale.times(cpu, cpu.tower(symbols)), &mut block.0);
    }
    if let Some(tail) = stripe.tail() {
        let symbols = tail.read(cpu, rest);
        cpu.store(
            scale.times(cpu, cpu.tower(symbols)),
            &mut row[columns.len()].0,
        );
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
    let width = stripe.width();
    for (tap, shard) in taps.iter().zip(shards) {
        let row = &rows[(usize::from(tap.point) - base) * width..][..width];
        let shard = &mut shard[stripe.to..][..stripe.len];
        match tap.scale {
            1 => write_row(cpu, row, One, shard, stripe),
            ..256 => write_row(cpu, row, Subfield::new(cpu, tap.scale), shard, stripe),
            _ => write_row(cpu, row, General::new(cpu, tap.scale), shard, stripe),
        }
    }
}

#[inline(always)]
fn write_row<C: Cpu>(
    cpu: C,
    row: &[Block],
    scale: impl Factor<C>,
    shard: &mut [u8],
    stripe: Stripe,
) {
    let (columns, rest) = shard.as_chunks_mut::<BLOCK_LEN>();
    for (block, column) in row.iter().zip(&mut *columns) {
        let symbols = cpu.tower(scale.times(cpu, cpu.load(&block.0)));
        stripe.packing.write(cpu, symbols, column);
    }
    if let Some(tail) = stripe.tail() {
        let symbols = cpu.tower(scale.times(cpu, cpu.load(&row[columns.len()].0)));
        tail.write(cpu, symbols, rest);
    }
}
