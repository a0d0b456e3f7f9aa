//! Between the monomial and LCH bases: the paper's section 3.6.

use super::matrix::{Strided, columns, rows};
use super::vertex::{Split, Vertex};
use super::{BinaryField, Domain, Error, taylor};

impl<F: BinaryField> Domain<F> {
    /// The paper's X2M: rewrites ℓ coefficients of the twisted basis Xᵢ(β₀x) as monomial ones.
    ///
    /// Where β₀ = 1, as in a Cantor basis, that is the LCH basis itself. For any β₀,
    /// [`convert`](Self::convert) undoes the twist. The shift plays no part.
    ///
    /// A Cantor basis with its own tree takes O(ℓ log ℓ log log ℓ) additions and no
    /// multiplications. The worst case is O(ℓ log² ℓ) additions and O(ℓ log ℓ) multiplications.
    ///
    /// # Errors
    ///
    /// [`Error::Length`] unless there are from 1 to [`size`](Self::size) coefficients.
    #[doc(alias = "X2M")]
    pub fn twisted_lch_to_monomial(&self, coefficients: &mut [F]) -> Result<(), Error> {
        let len = coefficients.len();
        self.check_length(len)?;
        self.root.x2m(len, Strided::new(coefficients));
        Ok(())
    }

    /// The paper's M2X: undoes [`twisted_lch_to_monomial`](Self::twisted_lch_to_monomial), at the
    /// same cost.
    ///
    /// # Errors
    ///
    /// [`Error::Length`] unless there are from 1 to [`size`](Self::size) coefficients.
    #[doc(alias = "M2X")]
    pub fn monomial_to_twisted_lch(&self, coefficients: &mut [F]) -> Result<(), Error> {
        let len = coefficients.len();
        self.check_length(len)?;
        self.root.m2x(len, Strided::new(coefficients));
        Ok(())
    }
}

/// Replaces the monomial coefficients of f(x) by those of f(`factor` · x).
pub(super) fn substitute<F: BinaryField>(factor: F, f: &mut [F]) {
    scale_rows(factor, f.len(), 0, &mut Strided::new(f));
}

impl<F: BinaryField> Vertex<F> {
    // The twisted basis starts with 1 and x, so two coefficients need no work.
    #[inline(always)]
    fn x2m(&self, len: usize, a: Strided<F>) {
        if let (Some(split), 3..) = (&self.split, len) {
            split.x2m(len, a);
        }
    }

    #[inline(always)]
    fn m2x(&self, len: usize, a: Strided<F>) {
        if let (Some(split), 3..) = (&self.split, len) {
            split.m2x(len, a);
        }
    }
}

impl<F: BinaryField> Split<F> {
    fn x2m(&self, len: usize, mut a: Strided<F>) {
        let d = self.d;
        for (i, len) in rows(len, d) {
            self.alpha.x2m(len, a.row(i, d));
        }
        for (j, len) in columns(len, d) {
            self.delta.x2m(len, a.column(j, d));
        }
        scale_rows(self.delta.first_inverse, len, d, &mut a);
        taylor::contract(1 << d, len, &mut a);
    }

    fn m2x(&self, len: usize, mut a: Strided<F>) {
        let d = self.d;
        taylor::expand(1 << d, len, &mut a);
        scale_rows(self.delta.first, len, d, &mut a);
        for (j, len) in columns(len, d) {
            self.delta.m2x(len, a.column(j, d));
        }
        for (i, len) in rows(len, d) {
            self.alpha.m2x(len, a.row(i, d));
        }
    }
}

/// Multiplies row i by `factor`ⁱ, which undoes or applies the twist of the columns.
fn scale_rows<F: BinaryField>(factor: F, len: usize, d: usize, a: &mut Strided<F>) {
    if factor == F::ONE {
        return;
    }
    let mut power = factor;
    for (i, len) in rows(len, d).skip(1) {
        if i > 1 {
            power = power * factor;
        }
        let mut row = a.row(i, d);
        for j in 0..len {
            row[j] = row[j] * power;
        }
    }
}
