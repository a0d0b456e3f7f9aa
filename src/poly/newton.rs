//! Between the Newton and LCH bases: the paper's section 3.2.

use super::entries::Entries;
use super::order::Order;
use super::schedule::Schedule;
use super::slices::Butterfly::Half;
use super::vertex::{Branch, Vertex};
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
        self.n2x(len, Entries::single(coefficients));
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
        self.x2n(len, Entries::single(coefficients));
        Ok(())
    }

    pub(super) fn n2x<S: Schedule<F>>(&self, len: usize, a: Entries<F, S>) {
        self.start::<S>(len).n2x(&self.twiddles, len, a);
    }

    pub(super) fn x2n<S: Schedule<F>>(&self, len: usize, a: Entries<F, S>) {
        self.start::<S>(len).x2n(&self.twiddles, len, a);
    }
}

impl<F: BinaryField> Vertex<F> {
    #[inline(always)]
    fn n2x<S: Schedule<F>>(&self, twiddles: &[F], len: usize, mut a: Entries<F, S>) {
        match &self.split {
            _ if len == 1 => {}
            None => a.butterfly(Half, twiddles[0]),
            Some(split) => split.n2x(twiddles, len, a),
        }
    }

    #[inline(always)]
    fn x2n<S: Schedule<F>>(&self, twiddles: &[F], len: usize, mut a: Entries<F, S>) {
        match &self.split {
            _ if len == 1 => {}
            None => a.butterfly(Half, twiddles[0]),
            Some(split) => split.x2n(twiddles, len, a),
        }
    }
}

impl<F: BinaryField> Branch<F> {
    fn n2x<S: Schedule<F>>(&self, twiddles: &[F], len: usize, mut a: Entries<F, S>) {
        if let Some(base) = self.base_case(len, len, &mut a) {
            return base.run(Half, Order::Ascending, twiddles, len);
        }
        let (d, (mut rows, nu)) = (self.d, self.divide(twiddles));
        rows.for_each(len, &mut a, |alpha, mu, len, row| alpha.n2x(mu, len, row));
        a.columns(0..1 << d, len, d, |len, column| {
            self.delta.n2x(nu, len, column)
        });
    }

    fn x2n<S: Schedule<F>>(&self, twiddles: &[F], len: usize, mut a: Entries<F, S>) {
        if let Some(base) = self.base_case(len, len, &mut a) {
            return base.run(Half, Order::Descending, twiddles, len);
        }
        let (d, (mut rows, nu)) = (self.d, self.divide(twiddles));
        a.columns(0..1 << d, len, d, |len, column| {
            self.delta.x2n(nu, len, column)
        });
        rows.for_each(len, &mut a, |alpha, mu, len, row| alpha.x2n(mu, len, row));
    }
}
