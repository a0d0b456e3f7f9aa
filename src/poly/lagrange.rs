//! Between values and the LCH basis: the paper's sections 3.3 and 3.4.

use super::matrix::{Strided, columns, rows};
use super::vertex::{Split, Vertex};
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
        let extra = usize::from(next_value);
        self.check_length(length)?;
        check_count(count, 1 - extra, length.min(self.size() - extra))?;
        let a = workspace(buffer, length.max(count + extra))?;
        self.root.l2x(&self.twiddles, count, length, next_value, a);
        Ok(())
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
        self.check_length(length)?;
        check_count(count, 1, self.size())?;
        let a = workspace(buffer, length.max(count))?;
        self.root.x2l(&self.twiddles, count, length, a);
        Ok(())
    }
}

pub(super) fn check_count(count: usize, min: usize, max: usize) -> Result<(), Error> {
    if !(min..=max).contains(&count) {
        return Err(Error::ValueCount { count, min, max });
    }
    Ok(())
}

/// The paper's vector has 2ⁿ entries, but its algorithms never leave the smallest subspace that
/// holds the `used` ones.
fn workspace<F>(buffer: &mut [F], used: usize) -> Result<Strided<'_, F>, Error> {
    let (len, needed) = (buffer.len(), used.next_power_of_two());
    let room = buffer.get_mut(..needed).map(Strided::new);
    room.ok_or(Error::BufferTooShort { len, needed })
}

impl<F: BinaryField> Vertex<F> {
    #[inline(always)]
    fn l2x(&self, twiddles: &[F], count: usize, len: usize, next: bool, mut a: Strided<F>) {
        match (&self.split, count, len, next) {
            // A constant is both its own value and its own coefficient.
            (_, 0, 1, _) | (_, 1, 1, false) => {}
            (Some(split), ..) => split.l2x(twiddles, count, len, next, a),
            (None, 2, ..) => {
                a[1] = a[0] + a[1];
                a[0] = a[0] + twiddles[0] * a[1];
            }
            (None, 1, 1, true) => a[1] = a[0],
            (None, 1, _, true) => (a[0], a[1]) = (a[0] + twiddles[0] * a[1], a[0] + a[1]),
            (None, ..) => a[0] = a[0] + twiddles[0] * a[1],
        }
    }

    #[inline(always)]
    fn x2l(&self, twiddles: &[F], count: usize, len: usize, mut a: Strided<F>) {
        match (&self.split, count, len) {
            (_, 1, 1) => {}
            (Some(split), ..) => split.x2l(twiddles, count, len, a),
            (None, _, 1) => a[1] = a[0],
            (None, 1, _) => a[0] = a[0] + twiddles[0] * a[1],
            (None, ..) => {
                a[0] = a[0] + twiddles[0] * a[1];
                a[1] = a[0] + a[1];
            }
        }
    }
}

impl<F: BinaryField> Split<F> {
    fn l2x(&self, twiddles: &[F], count: usize, len: usize, next: bool, mut a: Strided<F>) {
        let (d, width) = (self.d, 1 << self.d);
        let (full_rows, rest) = (count >> d, count % width);
        let mixed_row = next || rest > 0;
        let (mut mu, nu) = self.divide(twiddles);

        for i in 0..full_rows {
            let mu = mu.advance_to(i);
            self.alpha.l2x(mu, width, width, false, a.row(i, d));
        }
        // The next row has only `rest` values. The columns to their right supply the coefficients
        // that make up for the others.
        for (j, len) in columns(len, d).skip(rest) {
            let column = a.column(j, d);
            self.delta.l2x(nu, full_rows, len, mixed_row, column);
        }
        if mixed_row {
            let (mu, row) = (mu.advance_to(full_rows), a.row(full_rows, d));
            self.alpha.l2x(mu, rest, len.min(width), next, row);
        }
        for (j, len) in columns(len, d).take(rest) {
            let column = a.column(j, d);
            self.delta.l2x(nu, full_rows + 1, len, false, column);
        }
    }

    fn x2l(&self, twiddles: &[F], count: usize, len: usize, mut a: Strided<F>) {
        let (d, width) = (self.d, 1 << self.d);
        let wanted_rows = count.div_ceil(width);
        let (mut mu, nu) = self.divide(twiddles);
        for (j, len) in columns(len, d) {
            self.delta.x2l(nu, wanted_rows, len, a.column(j, d));
        }
        for (i, count) in rows(count, d) {
            let mu = mu.advance_to(i);
            self.alpha.x2l(mu, count, len.min(width), a.row(i, d));
        }
    }
}
