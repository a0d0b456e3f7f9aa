//! What the transforms ask of a field, and the algebra that follows from it.

use core::ops::{Add, Mul};

use super::layers::Layers;
use crate::field::simd::runs::Butterfly;

/// A finite field of characteristic two.
///
/// Inverses, traces and subfields are needed only while a [`Domain`](super::Domain) is built, and
/// are derived from these few items. A type that breaks the field laws gets wrong results or a
/// panic.
///
/// ```
/// use core::ops::{Add, Mul};
/// use reed_solomon_lch::poly::{BinaryField, Domain};
///
/// /// The field of AES: GF(2)[x] modulo x⁸ + x⁴ + x³ + x + 1.
/// #[derive(Clone, Copy, Debug, PartialEq, Eq)]
/// struct Aes(u8);
///
/// impl Add for Aes {
///     type Output = Self;
///     fn add(self, other: Self) -> Self {
///         Self(self.0 ^ other.0)
///     }
/// }
///
/// impl Mul for Aes {
///     type Output = Self;
///     fn mul(self, other: Self) -> Self {
///         let term = |bit: u8| (other.0 >> bit & 1) * self.0;
///         let times_x = |a: u8| a << 1 ^ (a >> 7) * 0x1B;
///         Self((0..8).rev().fold(0, |sum, bit| times_x(sum) ^ term(bit)))
///     }
/// }
///
/// impl BinaryField for Aes {
///     const DEGREE: usize = 8;
///     const ZERO: Self = Self(0);
///     const ONE: Self = Self(1);
///     fn basis_vector(index: usize) -> Self {
///         Self(1 << index)
///     }
/// }
///
/// let product = Domain::cantor(8)?.multiply(&[Aes(0x57), Aes(1)], &[Aes(0x83), Aes(1)])?;
/// assert_eq!(product, [Aes(0xC1), Aes(0xD4), Aes(1)]);
/// # Ok::<(), reed_solomon_lch::poly::Error>(())
/// ```
pub trait BinaryField: Copy + Eq + Add<Output = Self> + Mul<Output = Self> {
    /// The degree over GF(2): the field has 2^`DEGREE` elements.
    const DEGREE: usize;
    /// The additive identity.
    const ZERO: Self;
    /// The multiplicative identity.
    const ONE: Self;
    /// Whether [`add_multiple`](Self::add_multiple) is much faster on long slices than a loop.
    ///
    /// If so, a [`Domain`](super::Domain) gathers its work into slices, as a
    /// [`Batch`](super::Batch) does for every field. The results are the same, but the operation
    /// counts are no longer the paper's.
    const IS_VECTORISED: bool = false;

    /// Vector `index` of any one basis of the field over GF(2); usually the element with only that
    /// bit set. May panic unless `index` is below [`DEGREE`](Self::DEGREE).
    fn basis_vector(index: usize) -> Self;

    /// `sum[i] += factor * term[i]` for each i. A field with vector code overrides this loop, and
    /// sets [`IS_VECTORISED`](Self::IS_VECTORISED).
    ///
    /// # Panics
    ///
    /// If the slices differ in length.
    #[inline]
    fn add_multiple(sum: &mut [Self], factor: Self, term: &[Self]) {
        add_products(sum, factor, term);
    }

    // Only `Gf16` overrides these two. No other crate can name their arguments' types.
    #[doc(hidden)]
    #[inline(always)]
    fn run_butterfly(kind: Butterfly, a: &mut [Self], twiddle: Self, b: &mut [Self]) {
        butterfly(kind, a, twiddle, b);
    }

    #[doc(hidden)]
    fn run_layers(layers: &Layers<Self>, points: &mut [Self]) {
        layers.for_each(|k| layers.run(k, points, Self::run_butterfly));
    }
}

/// `sum[i] += term[i]`.
#[inline(always)]
pub(super) fn add<F: BinaryField>(sum: &mut [F], term: &[F]) {
    for (sum, &term) in sum.iter_mut().zip(term) {
        *sum = *sum + term;
    }
}

/// [`BinaryField::add_multiple`], an element at a time.
#[inline(always)]
pub(super) fn add_products<F: BinaryField>(sum: &mut [F], factor: F, term: &[F]) {
    assert!(sum.len() == term.len(), "the slices must have one length");
    for (sum, &term) in sum.iter_mut().zip(term) {
        *sum = *sum + factor * term;
    }
}

#[inline(always)]
pub(super) fn butterfly<F: BinaryField>(kind: Butterfly, a: &mut [F], twiddle: F, b: &mut [F]) {
    if kind == Butterfly::Inverse {
        add(b, a);
    }
    F::add_multiple(a, twiddle, b);
    if kind == Butterfly::Forward {
        add(b, a);
    }
}

/// x^(2^`times`).
pub(super) fn frobenius<F: BinaryField>(x: F, times: usize) -> F {
    (0..times).fold(x, |x, _| x * x)
}

/// 1/x for non-zero x, as x^(2 + 4 + … + 2^(degree − 1)).
pub(super) fn invert<F: BinaryField>(x: F) -> F {
    (1..F::DEGREE).fold(F::ONE, |power, _| frobenius(power * x, 1))
}

/// Whether x lies in GF(2^`degree`).
pub(super) fn in_subfield<F: BinaryField>(x: F, degree: usize) -> bool {
    frobenius(x, degree) == x
}

/// The trace of x from the whole field down to its subfield GF(2^`degree`).
pub(super) fn trace<F: BinaryField>(x: F, degree: usize) -> F {
    (1..F::DEGREE / degree).fold(x, |sum, _| frobenius(sum, degree) + x)
}

/// An element of GF(2^`upper`) whose trace down to GF(2^`lower`) is one.
pub(super) fn trace_one<F: BinaryField>(upper: usize, lower: usize) -> F {
    // A trace is surjective, is linear over its target field, and composes along a tower.
    let x = (0..F::DEGREE)
        .map(F::basis_vector)
        .find(|&x| trace(x, lower) != F::ZERO)
        .expect("`BinaryField::basis_vector` must span the field");
    trace(x * invert(trace(x, lower)), upper)
}

/// The index of the first vector that is a sum of earlier ones.
pub(super) fn first_dependent<F: BinaryField>(vectors: &[F]) -> Option<usize> {
    // x ↦ x(x + v) is linear with kernel {0, v}, so it eliminates v with no need of coordinates.
    let mut vectors = vectors.to_vec();
    (0..vectors.len()).find(|&index| {
        let pivot = vectors[index];
        for x in &mut vectors[index + 1..] {
            *x = *x * (*x + pivot);
        }
        pivot == F::ZERO
    })
}
