//! Many polynomials on the same points, side by side.

use super::entries::Entries;
use super::pool::Pool;
use super::{Basis, BinaryField, Domain, Error};

/// A [`Domain`]'s transforms on several polynomials at once, from [`Domain::batch`].
///
/// A buffer is a matrix with a column for each polynomial: entry i of polynomial j is
/// `buffer[i * width + j]`. Every count and length is in entries, which are its rows.
///
/// ```
/// use reed_solomon_lch::field::Gf16;
/// use reed_solomon_lch::poly::{Basis, Domain};
///
/// let domain = Domain::<Gf16>::cantor(8)?;
/// let mut buffer = [7, 16, 0, 1, 0, 0].map(Gf16::new); // 7, and 16 + x
/// domain.batch(2)?.convert(&mut buffer, Basis::Monomial, Basis::Lagrange)?;
/// assert_eq!(buffer, [7, 16, 7, 17, 7, 18].map(Gf16::new));
/// # Ok::<(), reed_solomon_lch::poly::Error>(())
/// ```
///
/// With the `rayon` feature, a large job is shared with the current pool, as the
/// [codec's are](crate#threads). Large means 2¹⁵ elements, or 2¹⁹ of a
/// [vectorised](BinaryField::IS_VECTORISED) field. The results never depend on the threads.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a, F> {
    domain: &'a Domain<F>,
    width: usize,
    is_single_threaded: bool,
}

impl<F: BinaryField> Domain<F> {
    /// The transforms for `width` polynomials side by side.
    ///
    /// A width of 1 is of use too: it is faster than the domain's own functions over a field that
    /// is not [vectorised](BinaryField::IS_VECTORISED), and shares a long polynomial among threads.
    ///
    /// # Errors
    ///
    /// [`Error::ZeroWidth`].
    pub fn batch(&self, width: usize) -> Result<Batch<'_, F>, Error> {
        if width == 0 {
            return Err(Error::ZeroWidth);
        }
        Ok(Batch {
            domain: self,
            width,
            is_single_threaded: false,
        })
    }
}

impl<F: BinaryField + Send + Sync> Batch<'_, F> {
    /// The same batch, kept on the calling thread.
    #[must_use]
    pub fn single_threaded(self) -> Self {
        Self {
            is_single_threaded: true,
            ..self
        }
    }

    /// [`Domain::lch_to_lagrange`] on each polynomial.
    ///
    /// # Errors
    ///
    /// Those of the domain's method; [`Error::PartialEntry`] unless the width divides the length;
    /// [`Error::SizeOverflow`] if no buffer could be long enough.
    #[doc(alias = "X2L", alias = "fft")]
    pub fn lch_to_lagrange(
        &self,
        buffer: &mut [F],
        count: usize,
        length: usize,
    ) -> Result<(), Error> {
        self.run(buffer, count.max(length), |a| {
            self.domain.x2l(count, length, a)
        })
    }

    /// [`Domain::lagrange_to_lch`] on each polynomial.
    ///
    /// # Errors
    ///
    /// Those of the domain's method; [`Error::PartialEntry`] unless the width divides the length;
    /// [`Error::SizeOverflow`] if no buffer could be long enough.
    #[doc(alias = "L2X", alias = "ifft")]
    pub fn lagrange_to_lch(
        &self,
        buffer: &mut [F],
        count: usize,
        length: usize,
        next_value: bool,
    ) -> Result<(), Error> {
        self.run(buffer, length, |a| {
            self.domain.l2x(count, length, next_value, a)
        })
    }

    /// [`Domain::convert`] on each polynomial. Their length is the number of entries in the buffer.
    ///
    /// # Errors
    ///
    /// Those of the domain's method; [`Error::PartialEntry`] unless the width divides the length.
    pub fn convert(&self, buffer: &mut [F], from: Basis, to: Basis) -> Result<(), Error> {
        self.run(buffer, buffer.len() / self.width, |a| {
            self.domain.convert_entries(a, from, to)
        })
    }

    /// Runs `transform`, which works on about this many `entries`.
    fn run(
        &self,
        buffer: &mut [F],
        entries: usize,
        transform: impl Fn(Entries<F, Pool>) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        let (len, width) = (buffer.len(), self.width);
        if !len.is_multiple_of(width) {
            return Err(Error::PartialEntry { len, width });
        }
        let mut job = |pool| transform(Entries::new(buffer, width, pool));
        match self.is_single_threaded {
            true => job(Pool::UNUSED),
            false => Pool::run::<F, _>(len.min(entries.saturating_mul(width)), job),
        }
    }
}
