//! XOR convolution of logarithms, by Walsh–Hadamard transforms. The compiler vectorises the loops.

use alloc::vec;

use super::opaque::opaque;
use crate::field::tables::{add_logs, reduce};

#[inline(always)]
pub(super) fn convolve(a: &mut [u16], b: &[u16]) {
    let (mut b, mut spare) = (b.to_vec(), vec![0; a.len()]);
    // It transforms b, a and their product. One loop keeps the compiler to one copy of the transform.
    for step in 0..opaque(3) {
        if step == 2 {
            // Two transforms multiply by the length, whose inverse is 65536 / length as 65536 ≡ 1.
            let log_len = a.len().ilog2();
            for (a, &b) in a.iter_mut().zip(&b) {
                *a = reduce(u32::from(*a) * u32::from(b)).rotate_right(log_len);
            }
        }
        transform(if step == 0 { &mut b } else { a }, &mut spare);
    }
}

/// Every layer takes neighbours and writes to the two halves, so that even the narrowest is a long,
/// regular loop. That rotates the bits of the index, and all layers together rotate them back.
#[inline(always)]
fn transform(values: &mut [u16], spare: &mut [u16]) {
    let layers = values.len().ilog2();
    let (mut from, mut to) = (values, spare);
    for _ in 0..layers {
        let (sums, differences) = to.split_at_mut(from.len() / 2);
        for ((sum, difference), &[a, b]) in sums.iter_mut().zip(differences).zip(from.as_chunks().0)
        {
            (*sum, *difference) = (add_logs(a, b), add_logs(a, !b));
        }
        (from, to) = (to, from);
    }
    if layers % 2 == 1 {
        to.copy_from_slice(from);
    }
}
