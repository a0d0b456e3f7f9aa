//! The formal derivative in the LCH basis.
//!
//! Over a Cantor basis, coefficient i of the derivative is the sum of the coefficients `i | bit`
//! for each bit that i lacks. Those all come after i, so it works in place from the front. Another
//! basis has a constant for each bit, which scaling the rows before and after takes out.

use super::rows::scale;
use crate::field::Notation;
use crate::field::simd::Block;
use crate::field::simd::cpu::Cpu;
use crate::field::tables::exp;

#[inline(always)]
pub(super) fn differentiate<C: Cpu>(cpu: C, rows: &mut [Block], width: usize, notation: Notation) {
    rescale(cpu, rows, width, notation, 0);
    match rows.len() / width {
        ..4 => in_groups::<C, 1>(cpu, rows, width),
        _ => in_groups::<C, 4>(cpu, rows, width),
    }
    rescale(cpu, rows, width, notation, !0);
}

/// Multiplies each row by its slope, or divides if `sign` is all ones.
#[inline(always)]
fn rescale<C: Cpu>(cpu: C, rows: &mut [Block], width: usize, notation: Notation, sign: u16) {
    if let Some(slope_logs) = notation.slope_logs() {
        for (row, &log) in rows.chunks_exact_mut(width).zip(slope_logs) {
            scale(cpu, row, exp(log ^ sign), notation);
        }
    }
}

/// Takes `N` rows at a time: they lack the same high bits, which spreads the loop's cost.
#[inline(always)]
fn in_groups<C: Cpu, const N: usize>(cpu: C, rows: &mut [Block], width: usize) {
    let span = N * width;
    let groups = rows.len() / span;
    for group in 0..groups {
        let rows = &mut rows[group * span..];
        for column in 0..width {
            let mut sums = [cpu.zero(); N];
            for (i, sum) in sums.iter_mut().enumerate() {
                for bit in [1, 2] {
                    if bit < N && i & bit == 0 {
                        *sum = cpu.xor(*sum, cpu.load(&rows[(i | bit) * width + column].0));
                    }
                }
            }
            let mut lacking = !group & (groups - 1);
            while lacking != 0 {
                let at = (span << lacking.trailing_zeros()) + column;
                for (i, sum) in sums.iter_mut().enumerate() {
                    *sum = cpu.xor(*sum, cpu.load(&rows[at + i * width].0));
                }
                lacking &= lacking - 1;
            }
            for (i, &sum) in sums.iter().enumerate() {
                cpu.store(sum, &mut rows[i * width + column].0);
            }
        }
    }
}
