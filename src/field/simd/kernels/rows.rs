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

/// Evaluates `$row`, compiled for the cheapest `$factor` that holds the scale.
macro_rules! with_factor {
    ($factor:ident = ($cpu:ident, $scale:expr, $symbols:ident) => $row:expr) => {
        if let (1, $factor) = ($scale, One) {
            $row
        } else if $scale < 256 {
            let $factor = Subfield::new($cpu, $scale, $symbols.notation());
            $row
        } else {
            let $factor = General::new($cpu, $scale, $symbols.notation());
            $row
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
    let (segment, kind) = (symbols.segment(shards.len()), Kind::<K>(symbols));
    assert!(!segment.needs_copy(BLOCK_LEN));
    let (width, mut filled) = (segment.width(), 0);
    for (i, scaled) in points.iter().enumerate() {
        let start = (usize::from(scaled.point) - base) * width;
        rows[filled..start].fill(Block::ZERO);
        filled = start + width;
        let (whole, partial) = rows[start..filled].split_at_mut(segment.len / BLOCK_LEN);
        let shard = shards.get(i);
        with_factor!(scale = (cpu, scaled.scale, symbols) => {
            for (block, column) in whole.iter_mut().zip(shard.as_chunks().0) {
                cpu.store(scale.times(cpu, kind.read(cpu, column)), &mut block.0);
            }
            if let [block] = partial {
                // SAFETY: the shard is the segment, which needs no copy.
                let [end] = unsafe { segment.end::<K>(1).read(cpu, shard.as_ptr(), false) };
                cpu.store(scale.times(cpu, end), &mut block.0);
            }
        });
    }
    rows[filled..].fill(Block::ZERO);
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
    let (segment, kind) = (symbols.segment(shards.len()), Kind::<K>(symbols));
    assert!(!segment.needs_copy(BLOCK_LEN));
    for (i, scaled) in points.iter().enumerate() {
        let row = &rows[(usize::from(scaled.point) - base) * segment.width()..][..segment.width()];
        let ((whole, partial), shard) = (row.split_at(segment.len / BLOCK_LEN), shards.get(i));
        with_factor!(scale = (cpu, scaled.scale, symbols) => {
            if let [block] = partial {
                let mut bytes = [scale.times(cpu, cpu.load(&block.0))];
                kind.export(cpu, &mut bytes, false);
                // SAFETY: the shard is the segment, which needs no copy.
                unsafe { segment.end::<K>(1).store(cpu, &bytes, shard.as_mut_ptr()) };
            }
            for (block, column) in whole.iter().zip(shard.as_chunks_mut().0) {
                let mut bytes = [scale.times(cpu, cpu.load(&block.0))];
                kind.export(cpu, &mut bytes, false);
                cpu.store(bytes[0], column);
            }
        });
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
