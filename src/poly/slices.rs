//! What the algorithms do to runs of elements, by way of [`BinaryField::add_multiple`].

use super::binary_field::{BinaryField, add};
pub(super) use crate::field::simd::runs::Butterfly;

/// `(a[i], b[i]) = (a[i] + factor * b[i], a[i] + b[i])`.
#[inline(always)]
pub(super) fn mix<F: BinaryField>(a: &mut [F], factor: F, b: &mut [F]) {
    if prefers_vector_code(a) {
        F::add_multiple(a, factor, b);
        scale(b, factor + F::ONE);
        return add(b, a);
    }
    for (a, b) in a.iter_mut().zip(b) {
        (*a, *b) = (*a + factor * *b, *a + *b);
    }
}

/// `run[i] *= factor`.
#[inline]
pub(super) fn scale<F: BinaryField>(run: &mut [F], factor: F) {
    if !prefers_vector_code(run) {
        return run.iter_mut().for_each(|x| *x = *x * factor);
    }
    let mut copy = [F::ZERO; 256];
    for part in run.chunks_mut(copy.len()) {
        let copy = &mut copy[..part.len()];
        copy.copy_from_slice(part);
        F::add_multiple(part, factor + F::ONE, copy);
    }
}

/// Whether `run` is long enough that `add_multiple` beats a scalar loop, despite extra operations.
#[inline(always)]
fn prefers_vector_code<F: BinaryField>(run: &[F]) -> bool {
    F::IS_VECTORISED && run.len() >= 32
}
