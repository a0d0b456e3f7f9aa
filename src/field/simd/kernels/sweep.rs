//! The loop of the kernels that go straight from sources to targets, a few columns at a time.

use super::Segment;
use super::columns::Columns;
use crate::field::simd::BLOCK_LEN;
use crate::field::simd::cpu::Cpu;

/// Computes some columns of the targets from the same columns of the sources.
pub(super) trait ColumnKernel<C: Cpu, const K: u8> {
    /// How many columns it has the registers for: 1, 2 or 4.
    const WIDTH: usize;

    /// # Safety
    ///
    /// `columns` must be `W` columns of the segment that the kernel was made for.
    unsafe fn run<const W: usize>(&self, cpu: C, columns: Columns<K>);
}

/// Runs `kernel` over a segment, on each column just once if it `adds`.
///
/// # Safety
///
/// The kernel must have been made for the segment, which must need no copy at this width.
#[inline(always)]
pub(super) unsafe fn sweep<C: Cpu, const K: u8, T: ColumnKernel<C, K>>(
    cpu: C,
    kernel: &T,
    segment: Segment,
    adds: bool,
) {
    // What is left over after the wide steps is one more of those if that is worth it, which may
    // cover some columns again. Otherwise it goes a column at a time.
    let step = T::WIDTH * BLOCK_LEN;
    let wide_len = if T::WIDTH > 1 {
        segment.len / step * step
    } else {
        0
    };
    let is_enough = |len: usize| len > step - BLOCK_LEN;
    let left_over = segment.len - wide_len;
    let has_wide_end =
        T::WIDTH > 1 && (is_enough(left_over) || !adds && wide_len > 0 && left_over > step / 2);
    if const { C::TRAITS.min_len(T::WIDTH) == 1 } {
        let mut start = if has_wide_end { segment.len } else { wide_len };
        while start < segment.len {
            // SAFETY: it is one column of the segment.
            unsafe { kernel.run::<1>(cpu, segment.masked(start)) };
            start += BLOCK_LEN;
        }
    } else if !has_wide_end {
        segment.for_each_column(
            wide_len,
            #[inline(always)]
            // SAFETY: it is one column of the segment.
            |columns| unsafe { kernel.run::<1>(cpu, columns) },
        );
    }
    // Constant conditions, so that only one width is compiled.
    if const { T::WIDTH > 1 } {
        segment.for_each_step(
            has_wide_end,
            0,
            wide_len,
            T::WIDTH,
            #[inline(always)]
            // SAFETY: the columns are from the segment, and have this width.
            |columns| unsafe {
                match const { T::WIDTH == 4 } {
                    true => kernel.run::<4>(cpu, columns),
                    false => kernel.run::<2>(cpu, columns),
                }
            },
        );
    }
}
