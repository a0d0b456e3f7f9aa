//! Gao and Mateer's Taylor expansion at xᵗ − x: the paper's section 3.5.
//!
//! In characteristic two (xᵗ − x)^(2ᵏ) has only two terms, so dividing by it is one pass of
//! additions. Each level k divides every block of 2ᵏ⁺¹t coefficients into remainder and quotient:
//! it adds the upper half to the coefficients 2ᵏ(t − 1) below.

use core::ops::Range;

use super::entries::Entries;
use super::order::Order;
use super::schedule::Schedule;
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
    expand(
        degree,
        coefficients.len(),
        &mut Entries::single(coefficients),
    );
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
    contract(
        degree,
        coefficients.len(),
        &mut Entries::single(coefficients),
    );
    Ok(())
}

fn check_degree(degree: usize) -> Result<(), Error> {
    if degree < 2 {
        return Err(Error::TaylorDegree { degree });
    }
    Ok(())
}

#[inline]
pub(super) fn expand<F: BinaryField, S: Schedule<F>>(t: usize, len: usize, a: &mut Entries<F, S>) {
    for k in levels(t, len).rev() {
        S::blocks(a.from(0), len, 2 * (t << k), |len, mut block| {
            block.add_down(t << k..len, (t - 1) << k, Order::Descending);
        });
    }
}

#[inline]
pub(super) fn contract<F: BinaryField, S: Schedule<F>>(
    t: usize,
    len: usize,
    a: &mut Entries<F, S>,
) {
    for k in levels(t, len) {
        S::blocks(a.from(0), len, 2 * (t << k), |len, mut block| {
            block.add_down(t << k..len, (t - 1) << k, Order::Ascending);
        });
    }
}

#[inline]
fn levels(t: usize, len: usize) -> Range<u32> {
    0..len.div_ceil(t).next_power_of_two().ilog2()
}
