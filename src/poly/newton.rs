//! Between the Newton and LCH bases: the paper's section 3.2.

use super::matrix::{Strided, columns, rows};
use super::vertex::Vertex;
use super::{BinaryField, Domain, Error};

impl<F: BinaryField> Domain<F> {
    /// The paper's N2X: rewrites ℓ Newton coefficients as ℓ LCH coefficients.
    ///
    /// Takes at most ⌊ℓ/2⌋⌈log₂ ℓ⌉ multiplications and ℓ(⌈log₂ ℓ⌉ − 1) + 1 additions.
    ///
    /// # Errors
    ///
    /// [`Error::Length`] unless there are from 1 to [`size`](Self::size) coefficients.
    #[doc(alias = "N2X")]
    pub fn newton_to_lch(&self, coefficients: &mut [F]) -> Result<(), Error> {
        let len = coefficients.len();
        self.check_length(len)?;
        newton_to_lch(&self.root, &self.twiddles, len, Strided::new(coefficients));
        Ok(())
    }

    /// The paper's X2N: undoes [`newton_to_lch`](Self::newton_to_lch), at the same cost.
    ///
    /// # Errors
    ///
    /// [`Error::Length`] unless there are from 1 to [`size`](Self::size) coefficients.
    #[doc(alias = "X2N")]
    pub fn lch_to_newton(&self, coefficients: &mut [F]) -> Result<(), Error> {
        let len = coefficients.len();
        self.check_length(len)?;
        lch_to_newton(&self.root, &self.twiddles, len, Strided::new(coefficients));
        Ok(())
    }
}

fn newton_to_lch<F: BinaryField>(v: &Vertex<F>, twiddles: &[F], len: usize, mut a: Strided<F>) {
    if len == 1 {
        return;
    }
    let Some(v) = &v.split else {
        a[0] = a[0] + twiddles[0] * a[1];
        return;
    };
    let (mut mu, nu) = v.divide(twiddles);
    for (i, len) in rows(len, v.d) {
        newton_to_lch(&v.rows, mu.advance_to(i), len, a.row(i, v.d));
    }
    for (j, len) in columns(len, v.d) {
        newton_to_lch(&v.columns, nu, len, a.column(j, v.d));
    }
}

fn lch_to_newton<F: BinaryField>(v: &Vertex<F>, twiddles: &[F], len: usize, mut a: Strided<F>) {
    if len == 1 {
        return;
    }
    let Some(v) = &v.split else {
        a[0] = a[0] + twiddles[0] * a[1];
        return;
    };
    let (mut mu, nu) = v.divide(twiddles);
    for (j, len) in columns(len, v.d) {
        lch_to_newton(&v.columns, nu, len, a.column(j, v.d));
    }
    for (i, len) in rows(len, v.d) {
        lch_to_newton(&v.rows, mu.advance_to(i), len, a.row(i, v.d));
    }
}
