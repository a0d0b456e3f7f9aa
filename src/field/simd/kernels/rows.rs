//! Moving a segment between shards and scratch: unpacking, converting and scaling in one step.

use super::factor::{Factor, General, One, Subfield};
use super::kind::Kind;
use crate::field::Notation;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Block, Sources, Symbols, Targets};

/// Where a shard enters or leaves a transform, and what it is multiplied by on the way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScaledPoint {
    pub(crate) point: u16,
    pub(crate) scale: u16,
}

/// Calls `$row(cpu, factor, ...)`, compiled for the cheapest factor that holds the scale.
macro_rules! with_factor {
    ($row:ident($cpu:ident, $scale:expr, $blocks:expr, $shard:expr, $kind:expr)) => {
        match $scale {
            1 => $row($cpu, One, $blocks, $shard, $kind),
            scale @ ..256 => $row(
                $cpu,
                Subfield::new($cpu, scale, $kind.0.notation()),
                $blocks,
                $shard,
                $kind,
            ),
            scale => $row(
                $cpu,
                General::new($cpu, scale, $kind.0.notation()),
                $blocks,
                $shard,
                $kind,
            ),
        }
    };
}

#[inline(always)]
pub(super) fn read<C: Cpu, const K: u8>(
    cpu: C,
    rows: &mut [Block],
    base: usize,
    points: &[ScaledPoint],
    shards: Sources,
    symbols: Symbols,
) {
    let (width, mut filled) = (shards.len().div_ceil(BLOCK_LEN), 0);
    for (i, scaled) in points.iter().enumerate() {
        let start = (usize::from(scaled.point) - base) * width;
        rows[filled..start].fill(Block::ZERO);
        filled = start + width;
        let (row, shard) = (&mut rows[start..filled], shards.get(i));
        with_factor!(read_row(cpu, scaled.scale, row, shard, Kind::<K>(symbols)));
    }
    rows[filled..].fill(Block::ZERO);
}

#[inline(always)]
fn read_row<C: Cpu, const K: u8>(
    cpu: C,
    scale: impl Factor<C>,
    row: &mut [Block],
    shard: &[u8],
    kind: Kind<K>,
) {
    let segment = kind.0.segment(shard.len());
    let (columns, _) = shard.as_chunks();
    let (whole, partial) = row.split_at_mut(columns.len());
    for (block, column) in whole.iter_mut().zip(columns) {
        cpu.store(scale.times(cpu, kind.read(cpu, column)), &mut block.0);
    }
    if let [block] = partial {
        assert!(!segment.needs_copy(BLOCK_LEN));
        // SAFETY: the shard is the segment, which needs no copy.
        let [symbols] = unsafe { segment.end::<K>(1).read(cpu, shard.as_ptr(), false) };
        cpu.store(scale.times(cpu, symbols), &mut block.0);
    }
}

#[inline(always)]
pub(super) fn write<C: Cpu, const K: u8>(
    cpu: C,
    rows: &[Block],
    base: usize,
    points: &[ScaledPoint],
    mut shards: Targets,
    symbols: Symbols,
) {
    let (width, kind) = (shards.len().div_ceil(BLOCK_LEN), Kind::<K>(symbols));
    for (i, scaled) in points.iter().enumerate() {
        let row = &rows[(usize::from(scaled.point) - base) * width..][..width];
        with_factor!(write_row(cpu, scaled.scale, row, shards.get(i), kind));
    }
}

#[inline(always)]
fn write_row<C: Cpu, const K: u8>(
    cpu: C,
    scale: impl Factor<C>,
    row: &[Block],
    shard: &mut [u8],
    kind: Kind<K>,
) {
    let segment = kind.0.segment(shard.len());
    let (whole, partial) = row.split_at(shard.len() / BLOCK_LEN);
    if let [block] = partial {
        let mut bytes = [scale.times(cpu, cpu.load(&block.0))];
        kind.export(cpu, &mut bytes, false);
        assert!(!segment.needs_copy(BLOCK_LEN));
        // SAFETY: the shard is the segment, which needs no copy.
        unsafe { segment.end::<K>(1).store(cpu, &bytes, shard.as_mut_ptr()) };
    }
    for (block, column) in whole.iter().zip(shard.as_chunks_mut().0) {
        let mut bytes = [scale.times(cpu, cpu.load(&block.0))];
        kind.export(cpu, &mut bytes, false);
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
