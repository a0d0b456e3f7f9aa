//! A staging buffer in the first-level cache, between a few shards and the leaf kernels.

use super::super::factor::{Factor, with_factor};
use super::super::kind::Kind;
use super::super::opaque::opaque;
use super::super::prefetch::{Cache, prefetch};
use super::ScaledPoint;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Block, Sources, Symbols, Targets};

/// What happens between a stage and its shards.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Transfer {
    /// Each shard is multiplied by its scale. The stage is in working form.
    Scale,
    /// The stage has the targets' own bytes, which are copied one target at a time.
    Copy,
    /// Like `Copy`, but whole cache lines are written with non-temporal stores.
    Stream,
}

impl Transfer {
    /// Prefetches the partial cache lines at the ends of streamed targets, which get ordinary
    /// stores.
    pub(super) fn prepare(self, targets: &Targets) {
        let shards = targets.raw();
        for shard in 0..usize::from(self == Self::Stream) * targets.count() {
            let start = shards.start(shard);
            for end in [start, start.wrapping_add(shards.len)] {
                if !end.cast::<Block>().is_aligned() {
                    prefetch(end, Cache::Second);
                }
            }
        }
    }
}

/// Some shards' scales, and `pitch` blocks of memory for each.
#[derive(Clone, Copy)]
pub(crate) struct Stage<'a> {
    pub(super) points: &'a [ScaledPoint],
    /// Room for the segment of each shard. `run_chunks` has it written before it is read.
    pub(super) blocks: *mut Block,
    pub(super) pitch: usize,
    pub(super) symbols: Symbols,
}

impl Stage<'_> {
    #[inline(always)]
    pub(super) fn scale_in<C: Cpu, const K: u8>(self, cpu: C, shards: Sources) {
        let Self { symbols, .. } = self;
        let (segment, kind) = (symbols.segment(shards.len()), Kind::<K>(symbols));
        for (i, scaled) in self.points.iter().enumerate() {
            let (buffer, shard) = (self.blocks.wrapping_add(i * self.pitch), shards.get(i));
            let (whole, tail) = shard.as_chunks();
            // SAFETY: the buffer has `pitch` blocks, at least the width of the segment.
            // `Transform::new` has checked that the segment needs no copy, so its last block lies
            // within the shard.
            unsafe {
                with_factor!(scale = (cpu, scaled.scale, symbols.notation()) => {
                    for (at, slab) in whole.iter().enumerate() {
                        cpu.store(scale.times(cpu, kind.read(cpu, slab)), &mut (*buffer.add(at)).0);
                    }
                    if !tail.is_empty() {
                        let [end] = segment.end::<K>(1).read(cpu, shard.as_ptr(), false);
                        cpu.store(scale.times(cpu, end), &mut (*buffer.add(whole.len())).0);
                    }
                });
            }
        }
    }

    #[inline(always)]
    pub(super) fn scale_out<C: Cpu, const K: u8>(self, cpu: C, mut shards: Targets) {
        let Self { symbols, .. } = self;
        let (segment, kind) = (symbols.segment(shards.len()), Kind::<K>(symbols));
        for (i, scaled) in self.points.iter().enumerate() {
            let (buffer, shard) = (self.blocks.wrapping_add(i * self.pitch), shards.get(i));
            // SAFETY: the leaves have filled the buffer for the whole segment. `Transform::new` has
            // checked that the segment needs no copy, so its last block lies within the shard.
            unsafe {
                with_factor!(scale = (cpu, scaled.scale, symbols.notation()) => {
                    if segment.len % BLOCK_LEN > 0 {
                        let end = cpu.load(&(*buffer.add(segment.len / BLOCK_LEN)).0);
                        let mut bytes = [scale.times(cpu, end)];
                        kind.export(cpu, &mut bytes, false);
                        segment.end::<K>(1).store(cpu, &bytes, shard.as_mut_ptr());
                    }
                    for (at, slab) in shard.as_chunks_mut().0.iter_mut().enumerate() {
                        let mut bytes = [scale.times(cpu, cpu.load(&(*buffer.add(at)).0))];
                        kind.export(cpu, &mut bytes, false);
                        cpu.store(bytes[0], slab);
                    }
                });
            }
        }
    }

    #[inline(always)]
    pub(super) fn copy_out<C: Cpu>(self, cpu: C, mut shards: Targets, streams: bool) {
        for i in 0..self.points.len() {
            let (buffer, shard) = (self.blocks.wrapping_add(i * self.pitch), shards.get(i));
            // SAFETY: the leaves have written the segment to this buffer.
            let bytes = unsafe { core::slice::from_raw_parts(buffer.cast::<u8>(), shard.len()) };
            if !streams {
                copy(cpu, bytes, shard);
                continue;
            }
            // SAFETY: any bytes are a block.
            let (head, lines, tail) = unsafe { shard.align_to_mut::<Block>() };
            let (first, rest) = bytes.split_at(head.len());
            let (whole, last) = rest.as_chunks();
            head.copy_from_slice(first);
            for (line, bytes) in lines.iter_mut().zip(whole) {
                // SAFETY: `line` is an aligned block of the target. `Transform::write` holds the
                // only borrow of the target, and fences on this thread before it returns.
                unsafe { cpu.store_streaming(cpu.load(bytes), line) };
            }
            tail.copy_from_slice(last);
        }
    }
}

/// Copies 64 bytes or more. On a few blocks, a call of `memcpy` would take longer than the copy.
#[inline(always)]
fn copy<C: Cpu>(cpu: C, from: &[u8], to: &mut [u8]) {
    let (whole, tail) = from.as_chunks();
    for (from, to) in whole.iter().zip(to.as_chunks_mut().0) {
        cpu.store(cpu.load(from), to);
        // This keeps the compiler from turning the loop into `memcpy`.
        opaque(0);
    }
    if let ([_, ..], Some(from), Some(to)) = (tail, from.last_chunk(), to.last_chunk_mut()) {
        cpu.store(cpu.load(from), to);
    }
}
