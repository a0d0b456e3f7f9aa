//! Between the Newton and LCH bases: the paper's section 3.2.

use super::matrix::{Strided, columns, rows};
use super::vertex::{Split, Vertex};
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
        let a = Strided::new(coefficients);
        self.root.n2x(&self.twiddles, len, a);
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
        let a = Strided::new(coefficients);
        self.root.x2n(&self.twiddles, len, a);
        Ok(())
    }
}

impl<F: BinaryField> Vertex<F> {
    #[inline(always)]
    fn n2x(&self, twiddles: &[F], len: usize, mut a: Strided<F>) {
        match &self.split {
            _ if len == 1 => {}
            None => a[0] = a[0] + twiddles[0] * a[1],
            Some(split) => split.n2x(twiddles, len, a),
        }
    }

    #[inline(always)]
    fn x2n(&self, twiddles: &[F], len: usize, mut a: Strided<F>) {
        match &self.split {
            _ if len == 1 => {}
            None => a[0] = a[0] + twiddles[0] * a[1],
            Some(split) => split.x2n(twiddles, len, a),
        }
    }
}

impl<F: BinaryField> Split<F> {
    fn n2x(&self, twiddles: &[F], len: usize, mut a: Strided<F>) {
        let (d, (mut mu, nu)) = (self.d, self.divide(twiddles));
        for (i, len) in rows(len, d) {
            self.alpha.n2x(mu.advance_to(i), len, a.row(i, d));
        }
        for (j, len) in columns(len, d) {
            self.delta.n2x(nu, len, a.column(j, d));
        }
    }

    fn x2n(&self, twiddles: &[F], len: usize, mut a: Strided<F>) {
        let (d, (mut mu, nu)) = (self.d, self.divide(twiddles));
        for (j, len) in columns(len, d) {
            self.delta.x2n(nu, len, a.column(j, d));
        }
        for (i, len) in rows(len, d) {
            self.alpha.x2n(mu.advance_to(i), len, a.row(i, d));
        }
    }
}
