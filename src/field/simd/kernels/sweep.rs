//! The loop of the kernels that go straight from sources to targets, a few slabs at a time.

use super::kind::BYTES;
use super::slabs::Slabs;
use super::{Segment, SourceBatch};
use crate::field::simd::BLOCK_LEN;
use crate::field::simd::cpu::Cpu;

/// Sources of up to this many bytes in all are likely to be in the first-level cache.
const CACHED_LEN: usize = 24 << 10;

/// Computes some slabs of the targets from the same slabs of the sources.
pub(super) trait SlabKernel<C: Cpu, const K: u8> {
    /// How many slabs it has the registers for: 1, 2 or 4.
    const WIDTH: usize;
    /// Whether it does so little arithmetic that memory can limit it, and streaming stores pay.
    const IS_LIGHT: bool = false;

    /// How many shards a light kernel reads.
    #[inline(always)]
    fn sources(&self) -> usize {
        0
    }

    /// # Safety
    ///
    /// `slabs` must be `W` slabs of the segment that the kernel was made for.
    unsafe fn run<const W: usize>(&self, cpu: C, slabs: Slabs<K>);
}

/// Runs `kernel` over a segment. If the batch `adds`, no slab is visited twice. If it `streams`,
/// a light kernel for one-byte symbols uses non-temporal stores.
///
/// # Safety
///
/// The kernel's shards must hold `segment`, and [`Segment::needs_copy`] must be false for the
/// kernel's shortest length. If it `streams`, [`can_stream`](crate::field::simd::Targets::can_stream)
/// must be true of the targets, and the caller must fence afterwards.
#[inline(always)]
pub(super) unsafe fn sweep<C: Cpu, const K: u8, T: SlabKernel<C, K>>(
    cpu: C,
    kernel: &T,
    segment: Segment,
    batch: SourceBatch,
) {
    let SourceBatch { adds, streams, .. } = batch;
    let step = T::WIDTH * BLOCK_LEN;
    let mut done = 0;
    let streams = const { T::IS_LIGHT && K == BYTES } && streams;
    // With GFNI the instructions around the products count, so long shards get a separate loop with
    // the prefetches and streaming stores.
    if const { T::IS_LIGHT && K == BYTES && C::TRAITS.has_cheap_products } {
        let is_long = match const { C::TRAITS.has_many_registers() } {
            true => batch.is_large || streams,
            false => segment.len * kernel.sources() > CACHED_LEN || streams,
        };
        while is_long && done + step <= segment.len {
            let mut slabs = segment.whole(done, T::WIDTH);
            (slabs.is_long, slabs.streams) = (true, streams);
            // SAFETY: the slabs are from the segment, and the caller guarantees streaming.
            unsafe { run_wide(cpu, kernel, slabs) };
            done += step;
        }
    }

    let streams = const { !C::TRAITS.has_cheap_products } && streams;
    // What is left over after the wide steps is one more of those if that is worth it, which may
    // cover some slabs again. Otherwise it goes a slab at a time.
    let wide_len = if T::WIDTH > 1 {
        segment.len / step * step
    } else {
        done
    };
    let is_enough = |len: usize| len > step - BLOCK_LEN;
    let left_over = segment.len - wide_len;
    let has_wide_end =
        T::WIDTH > 1 && (is_enough(left_over) || !adds && wide_len > 0 && left_over > step / 2);
    if const { C::TRAITS.min_len(T::WIDTH) == 1 } {
        let mut start = if has_wide_end { segment.len } else { wide_len };
        while start < segment.len {
            // SAFETY: it is one slab of the segment.
            unsafe { kernel.run::<1>(cpu, segment.masked(start)) };
            start += BLOCK_LEN;
        }
    } else if !has_wide_end {
        segment.for_each_slab(
            wide_len,
            #[inline(always)]
            // SAFETY: it is one slab of the segment.
            |slabs| unsafe { kernel.run::<1>(cpu, Slabs { streams, ..slabs }) },
        );
    }
    // Constant conditions, so that only one width is compiled.
    if const { T::WIDTH > 1 } {
        segment.for_each_step(
            has_wide_end,
            done,
            wide_len,
            T::WIDTH,
            #[inline(always)]
            // SAFETY: the slabs are from the segment, and have this width.
            |slabs| unsafe { run_wide(cpu, kernel, Slabs { streams, ..slabs }) },
        );
    }
}

/// # Safety
///
/// `slabs` must be `T::WIDTH` slabs of the segment that the kernel was made for.
#[inline(always)]
unsafe fn run_wide<C: Cpu, const K: u8, T: SlabKernel<C, K>>(cpu: C, kernel: &T, slabs: Slabs<K>) {
    // SAFETY: the caller guarantees the slabs.
    unsafe {
        match const { T::WIDTH } {
            4 => kernel.run::<4>(cpu, slabs),
            2 => kernel.run::<2>(cpu, slabs),
            _ => kernel.run::<1>(cpu, slabs),
        }
    }
}
