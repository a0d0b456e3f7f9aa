//! The formal derivative in the LCH basis.
//!
//! Over a Cantor basis, coefficient i of the derivative is the sum of the coefficients `i | bit`
//! for each bit that i lacks. Those all come after i, so it works in place from the front.

use crate::field::simd::Block;
use crate::field::simd::cpu::Cpu;

#[inline(always)]
pub(super) fn differentiate<C: Cpu>(cpu: C, rows: &mut [Block], width: usize) {
    match rows.len() / width {
        ..4 => in_groups::<C, 1>(cpu, rows, width),
        _ => in_groups::<C, 4>(cpu, rows, width),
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
