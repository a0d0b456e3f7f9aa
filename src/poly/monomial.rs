//! Between the monomial and LCH bases: the paper's section 3.6.

use super::entries::Entries;
use super::schedule::Schedule;
use super::vertex::{Branch, Vertex};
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
        self.root.x2m(len, Entries::single(coefficients));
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
        self.root.m2x(len, Entries::single(coefficients));
        Ok(())
    }
}

impl<F: BinaryField> Vertex<F> {
    // The twisted basis starts with 1 and x, so two coefficients need no work.
    #[inline(always)]
    pub fn x2m<S: Schedule<F>>(&self, len: usize, a: Entries<F, S>) {
        if let (Some(split), 3..) = (&self.split, len) {
            split.x2m(len, a);
        }
    }

    #[inline(always)]
    pub fn m2x<S: Schedule<F>>(&self, len: usize, a: Entries<F, S>) {
        if let (Some(split), 3..) = (&self.split, len) {
            split.m2x(len, a);
        }
    }
}

impl<F: BinaryField> Branch<F> {
    fn x2m<S: Schedule<F>>(&self, len: usize, mut a: Entries<F, S>) {
        let d = self.d;
        self.convert_rows(len, &mut a, Vertex::x2m);
        a.padded_columns(len, d, |len, column| self.delta.x2m(len, column));
        scale_rows(self.delta.first_inverse, len, d, &mut a);
        taylor::contract(1 << d, len, &mut a);
    }

    fn m2x<S: Schedule<F>>(&self, len: usize, mut a: Entries<F, S>) {
        let d = self.d;
        taylor::expand(1 << d, len, &mut a);
        scale_rows(self.delta.first, len, d, &mut a);
        a.padded_columns(len, d, |len, column| self.delta.m2x(len, column));
        self.convert_rows(len, &mut a, Vertex::m2x);
    }

    /// Rows have no twiddles here, so they can be merged like columns, after a transpose.
    #[inline(always)]
    fn convert_rows<S: Schedule<F>>(
        &self,
        len: usize,
        a: &mut Entries<F, S>,
        convert: impl Fn(&Vertex<F>, usize, Entries<F, S>) + Sync,
    ) {
        let (d, side) = (self.d, 1 << self.d);
        match d {
            // Rows of two need no work.
            1 => {}
            // A larger square would outgrow the cache.
            2..=4 if len == side * side && a.are_narrow(len) => {
                a.transpose(side);
                a.columns(0..side, len, d, |len, column| {
                    convert(&self.alpha, len, column)
                });
                a.transpose(side);
            }
            _ => self
                .rows(&[])
                .for_each(len, a, |alpha, _, len, row| convert(alpha, len, row)),
        }
    }
}

/// Replaces the monomial coefficients of f(x) by those of f(`factor` · x).
pub(super) fn substitute<F: BinaryField, S: Schedule<F>>(
    factor: F,
    len: usize,
    f: &mut Entries<F, S>,
) {
    scale_rows(factor, len, 0, f);
}

/// Multiplies row i by `factor`ⁱ, which undoes or applies the twist of the columns.
fn scale_rows<F: BinaryField, S: Schedule<F>>(
    factor: F,
    len: usize,
    d: usize,
    a: &mut Entries<F, S>,
) {
    if factor == F::ONE {
        return;
    }
    let mut power = factor;
    for i in 1..len.div_ceil(1 << d) {
        if i > 1 {
            power = power * factor;
        }
        a.scale(i << d..len.min((i + 1) << d), power);
    }
}
