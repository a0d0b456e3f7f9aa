//! Gao and Mateer's Taylor expansion at xᵗ − x: the paper's section 3.5.
//!
//! In characteristic two (xᵗ − x)^(2ᵏ) has only two terms, so dividing by it is one pass of
//! additions. Each level k divides every block of 2ᵏ⁺¹t coefficients into remainder and quotient.

use core::ops::Range;

use super::matrix::Strided;
use super::{BinaryField, Error};

/// The paper's TaylorExpansion: rewrites f as f₀ + f₁·(xᵗ − x) + f₂·(xᵗ − x)² + …, for t = `degree`.
///
/// The monomial coefficients of f are replaced by those of f₀, f₁, …, t for each but the last.
/// For ℓ coefficients this takes at most ⌊ℓ/2⌋⌈log₂⌈ℓ/t⌉⌉ additions, and no multiplications.
///
/// ```
/// use reed_solomon_lch::field::Gf16;
/// use reed_solomon_lch::poly::taylor_expansion;
///
/// // x³ = x + (1 + x)(x² − x)
/// let mut f = [0, 0, 0, 1].map(Gf16::new);
/// taylor_expansion(&mut f, 2)?;
/// assert_eq!(f, [0, 1, 1, 1].map(Gf16::new));
/// # Ok::<(), reed_solomon_lch::poly::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::TaylorDegree`] if `degree` is below 2.
pub fn taylor_expansion<F: BinaryField>(
    coefficients: &mut [F],
    degree: usize,
) -> Result<(), Error> {
    check_degree(degree)?;
    expand(degree, coefficients.len(), &mut Strided::new(coefficients));
    Ok(())
}

/// The paper's InverseTaylorExpansion: undoes [`taylor_expansion`], at the same cost.
///
/// # Errors
///
/// [`Error::TaylorDegree`] if `degree` is below 2.
pub fn inverse_taylor_expansion<F: BinaryField>(
    coefficients: &mut [F],
    degree: usize,
) -> Result<(), Error> {
    check_degree(degree)?;
    contract(degree, coefficients.len(), &mut Strided::new(coefficients));
    Ok(())
}

fn check_degree(degree: usize) -> Result<(), Error> {
    if degree < 2 {
        return Err(Error::TaylorDegree { degree });
    }
    Ok(())
}

#[inline]
pub(super) fn expand<F: BinaryField>(t: usize, len: usize, a: &mut Strided<F>) {
    for k in levels(t, len).rev() {
        let drop = (t - 1) << k;
        for half in upper_halves(t << k, len) {
            half.rev().for_each(|i| a[i - drop] = a[i - drop] + a[i]);
        }
    }
}

#[inline]
pub(super) fn contract<F: BinaryField>(t: usize, len: usize, a: &mut Strided<F>) {
    for k in levels(t, len) {
        let drop = (t - 1) << k;
        for half in upper_halves(t << k, len) {
            half.for_each(|i| a[i - drop] = a[i - drop] + a[i]);
        }
    }
}

#[inline]
fn levels(t: usize, len: usize) -> Range<u32> {
    0..len.div_ceil(t).next_power_of_two().ilog2()
}

/// The indices below `len` in the upper half of each block of 2·`half`.
#[inline]
fn upper_halves(half: usize, len: usize) -> impl Iterator<Item = Range<usize>> {
    let starts = (0..).map(move |block| (2 * block + 1) * half);
    let starts = starts.take_while(move |&start| start < len);
    starts.map(move |start| start..len.min(start + half))
}
