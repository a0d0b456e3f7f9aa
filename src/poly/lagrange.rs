//! Between values and the LCH basis: the paper's sections 3.3 and 3.4.

use super::entries::Entries;
use super::order::Order;
use super::schedule::Schedule;
use super::slices::Butterfly::{Forward, Half, Inverse};
use super::vertex::{Branch, Vertex};
use super::{BinaryField, Domain, Error};

impl<F: BinaryField> Domain<F> {
    /// The paper's L2X: interpolates, given some values and the remaining LCH coefficients.
    ///
    /// The polynomial has `length` (ℓ) LCH coefficients. On entry `buffer[..count]` holds its
    /// values at the first `count` (c) points, and `buffer[count..length]` its coefficients with
    /// those indices. On return `buffer[..count]` holds the first `count` coefficients and, if
    /// `next_value` (b) is set, `buffer[count]` holds the value at point `count`.
    ///
    /// The buffer must reach the power of two at or above both ℓ and c + b. Up to there the rest
    /// is scratch, *the given coefficients included*; past there nothing is touched. For plain
    /// interpolation, c = ℓ, [`convert`](Self::convert) needs no such room.
    ///
    /// ```
    /// use reed_solomon_lch::field::Gf16;
    /// use reed_solomon_lch::poly::Domain;
    ///
    /// // Three values of x², which is X₁ + X₂ here, determine the fourth.
    /// let square = |i| Gf16::new(i) * Gf16::new(i);
    /// let mut buffer = [square(0), square(1), square(2), Gf16::ZERO];
    /// Domain::cantor(8)?.lagrange_to_lch(&mut buffer, 3, 3, true)?;
    /// assert_eq!(buffer, [Gf16::ZERO, Gf16::ONE, Gf16::ONE, square(3)]);
    /// # Ok::<(), reed_solomon_lch::poly::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Length`] unless ℓ is from 1 to [`size`](Self::size); [`Error::ValueCount`] unless
    /// c ≤ ℓ and c + b is from 1 to `size`; [`Error::BufferTooShort`].
    #[doc(alias = "L2X", alias = "ifft")]
    pub fn lagrange_to_lch(
        &self,
        buffer: &mut [F],
        count: usize,
        length: usize,
        next_value: bool,
    ) -> Result<(), Error> {
        self.l2x(count, length, next_value, Entries::single(buffer))
    }

    /// The paper's X2L: evaluates a polynomial given in the LCH basis.
    ///
    /// On entry `buffer[..length]` holds the `length` (ℓ) coefficients. On return
    /// `buffer[..count]` holds the values at the first `count` (c) points; either may be larger.
    ///
    /// The buffer must reach the power of two at or above both. Up to there the rest is scratch
    /// and need not be zero; past there nothing is touched.
    ///
    /// ```
    /// use reed_solomon_lch::field::Gf16;
    /// use reed_solomon_lch::poly::Domain;
    ///
    /// let mut buffer = [Gf16::ZERO; 8];
    /// buffer[..2].copy_from_slice(&[Gf16::new(16), Gf16::ONE]); // 16 + x
    /// Domain::cantor(8)?.lch_to_lagrange(&mut buffer, 5, 2)?;
    /// assert_eq!(buffer[..5], [16, 17, 18, 19, 20].map(Gf16::new));
    /// # Ok::<(), reed_solomon_lch::poly::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Length`] or [`Error::ValueCount`] unless ℓ and c are from 1 to
    /// [`size`](Self::size); [`Error::BufferTooShort`].
    #[doc(alias = "X2L", alias = "fft")]
    pub fn lch_to_lagrange(
        &self,
        buffer: &mut [F],
        count: usize,
        length: usize,
    ) -> Result<(), Error> {
        self.x2l(count, length, Entries::single(buffer))
    }

    pub(super) fn l2x<S: Schedule<F>>(
        &self,
        count: usize,
        len: usize,
        next: bool,
        a: Entries<F, S>,
    ) -> Result<(), Error> {
        let extra = usize::from(next);
        self.check_length(len)?;
        check_count(count, 1 - extra, len.min(self.size() - extra))?;
        let used = len.max(count + extra);
        let (start, a) = (self.start::<S>(used), a.workspace(used)?);
        start.l2x(&self.twiddles, count, len, next, a);
        Ok(())
    }

    pub(super) fn x2l<S: Schedule<F>>(
        &self,
        count: usize,
        len: usize,
        a: Entries<F, S>,
    ) -> Result<(), Error> {
        self.check_length(len)?;
        check_count(count, 1, self.size())?;
        let used = len.max(count);
        let (start, a) = (self.start::<S>(used), a.workspace(used)?);
        start.x2l(&self.twiddles, count, len, a);
        Ok(())
    }
}

pub(super) fn check_count(count: usize, min: usize, max: usize) -> Result<(), Error> {
    if !(min..=max).contains(&count) {
        return Err(Error::ValueCount { count, min, max });
    }
    Ok(())
}

impl<F: BinaryField> Vertex<F> {
    #[inline(always)]
    fn l2x<S: Schedule<F>>(
        &self,
        twiddles: &[F],
        count: usize,
        len: usize,
        next: bool,
        mut a: Entries<F, S>,
    ) {
        match (&self.split, count, len, next) {
            // A constant is both its own value and its own coefficient.
            (_, 0, 1, _) | (_, 1, 1, false) => {}
            (Some(split), ..) => split.l2x(twiddles, count, len, next, a),
            (None, 2, ..) => a.butterfly(Inverse, twiddles[0]),
            (None, 1, 1, true) => a.copy_first(),
            (None, 1, _, true) => a.mix(twiddles[0]),
            (None, ..) => a.butterfly(Half, twiddles[0]),
        }
    }

    #[inline(always)]
    fn x2l<S: Schedule<F>>(&self, twiddles: &[F], count: usize, len: usize, mut a: Entries<F, S>) {
        match (&self.split, count, len) {
            (_, 1, 1) => {}
            (Some(split), ..) => split.x2l(twiddles, count, len, a),
            (None, _, 1) => a.copy_first(),
            (None, 1, _) => a.butterfly(Half, twiddles[0]),
            (None, ..) => a.butterfly(Forward, twiddles[0]),
        }
    }
}

impl<F: BinaryField> Branch<F> {
    fn l2x<S: Schedule<F>>(
        &self,
        twiddles: &[F],
        count: usize,
        len: usize,
        next: bool,
        mut a: Entries<F, S>,
    ) {
        if let Some(base) = self.base_case(count, len.max(count + usize::from(next)), &mut a) {
            return base.run(Inverse, Order::Ascending, twiddles, len);
        }
        let (d, row_len) = (self.d, 1 << self.d);
        let (full_rows, rest) = (count >> d, count % row_len);
        let mixed_row = next || rest > 0;
        let (mut rows, nu) = self.divide(twiddles);

        rows.for_each(count - rest, &mut a, |alpha, mu, _, row| {
            alpha.l2x(mu, row_len, row_len, false, row);
        });
        // The next row has only `rest` values. The columns to their right supply the coefficients
        // that make up for the others.
        a.columns(rest..row_len, len, d, |len, column| {
            self.delta.l2x(nu, full_rows, len, mixed_row, column);
        });
        if mixed_row {
            let (mu, row) = (rows.twiddles(full_rows), a.from(full_rows << d));
            self.alpha.l2x(mu, rest, len.min(row_len), next, row);
        }
        a.columns(0..rest, len, d, |len, column| {
            self.delta.l2x(nu, full_rows + 1, len, false, column);
        });
    }

    fn x2l<S: Schedule<F>>(&self, twiddles: &[F], count: usize, len: usize, mut a: Entries<F, S>) {
        if let Some(base) = self.base_case(count, len, &mut a) {
            return base.run(Forward, Order::Descending, twiddles, len);
        }
        let (d, row_len) = (self.d, 1 << self.d);
        let wanted_rows = count.div_ceil(row_len);
        let (mut rows, nu) = self.divide(twiddles);
        a.columns(0..row_len, len, d, |len, column| {
            self.delta.x2l(nu, wanted_rows, len, column);
        });
        rows.for_each(count, &mut a, |alpha, mu, count, row| {
            alpha.x2l(mu, count, len.min(row_len), row);
        });
    }
}
