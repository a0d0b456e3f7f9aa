//! Between the monomial and LCH bases: the paper's section 3.6.

use super::matrix::{Strided, columns, rows};
use super::vertex::Vertex;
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
        self.check_length(coefficients.len())?;
        lch_to_monomial(&self.root, coefficients.len(), Strided::new(coefficients));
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
        self.check_length(coefficients.len())?;
        monomial_to_lch(&self.root, coefficients.len(), Strided::new(coefficients));
        Ok(())
    }
}

/// Replaces the monomial coefficients of f(x) by those of f(`factor` · x).
pub(super) fn substitute<F: BinaryField>(factor: F, f: &mut [F]) {
    scale_rows(factor, f.len(), 0, &mut Strided::new(f));
}

fn lch_to_monomial<F: BinaryField>(v: &Vertex<F>, len: usize, mut a: Strided<F>) {
    let (Some(v), 3..) = (&v.split, len) else {
        return;
    };
    for (i, len) in rows(len, v.d) {
        lch_to_monomial(&v.rows, len, a.row(i, v.d));
    }
    for (j, len) in columns(len, v.d) {
        lch_to_monomial(&v.columns, len, a.column(j, v.d));
    }
    scale_rows(v.columns.first_inverse, len, v.d, &mut a);
    taylor::contract(1 << v.d, len, &mut a);
}

fn monomial_to_lch<F: BinaryField>(v: &Vertex<F>, len: usize, mut a: Strided<F>) {
    let (Some(v), 3..) = (&v.split, len) else {
        return;
    };
    taylor::expand(1 << v.d, len, &mut a);
    scale_rows(v.columns.first, len, v.d, &mut a);
    for (j, len) in columns(len, v.d) {
        monomial_to_lch(&v.columns, len, a.column(j, v.d));
    }
    for (i, len) in rows(len, v.d) {
        monomial_to_lch(&v.rows, len, a.row(i, v.d));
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
