//! Any basis to any other by way of the LCH basis, and the arithmetic built on that.

use alloc::vec::Vec;

use super::entries::Entries;
use super::lagrange::check_count;
use super::monomial::substitute;
use super::schedule::Schedule;
use super::{BinaryField, Domain, Error};

/// A way to write a polynomial of degree below ℓ as ℓ field elements, given a [`Domain`] with the
/// points pᵢ = λ + ωᵢ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Basis {
    /// The coefficients of 1, x, x², ….
    Monomial,
    /// The coefficients of Nᵢ, which has degree i, is zero at p₀, …, pᵢ₋₁ and is one at pᵢ.
    Newton,
    /// The values at p₀, …, p_(ℓ−1).
    Lagrange,
    /// The coefficients of Lin, Chung and Han's Xᵢ: the product, over the bits k set in i, of the
    /// polynomial of degree 2ᵏ that is zero on the span of β₀, …, βₖ₋₁ and one at βₖ. It does not
    /// depend on the shift λ.
    Lch,
}

impl<F: BinaryField> Domain<F> {
    /// Rewrites `polynomial` from one basis to another.
    ///
    /// This works in place, except that the Lagrange basis at a length that is not a power of two
    /// takes a copy padded to the next. The [module](super) has an example.
    ///
    /// # Errors
    ///
    /// [`Error::Length`] unless the length is from 1 to [`size`](Self::size), and
    /// [`Error::OutOfMemory`] if the copy cannot be made.
    pub fn convert(&self, polynomial: &mut [F], from: Basis, to: Basis) -> Result<(), Error> {
        self.convert_entries(Entries::single(polynomial), from, to)
    }

    /// The values at the first `count` points of the polynomial with these monomial coefficients.
    ///
    /// # Errors
    ///
    /// [`Error::Length`] or [`Error::ValueCount`] unless the number of coefficients and `count`
    /// are from 1 to [`size`](Self::size); [`Error::OutOfMemory`].
    pub fn evaluate(&self, coefficients: &[F], count: usize) -> Result<Vec<F>, Error> {
        let len = coefficients.len();
        self.check_length(len)?;
        check_count(count, 1, self.size())?;
        let mut buffer = padded(coefficients, len.max(count).next_power_of_two())?;
        self.convert(&mut buffer[..len], Basis::Monomial, Basis::Lch)?;
        self.lch_to_lagrange(&mut buffer, count, len)?;
        buffer.truncate(count);
        Ok(buffer)
    }

    /// The monomial coefficients, as many as `values`, of the polynomial that takes those values
    /// at the first points.
    ///
    /// # Errors
    ///
    /// [`Error::ValueCount`] unless there are from 1 to [`size`](Self::size) values;
    /// [`Error::OutOfMemory`].
    pub fn interpolate(&self, values: &[F]) -> Result<Vec<F>, Error> {
        let len = values.len();
        check_count(len, 1, self.size())?;
        let mut buffer = padded(values, len.next_power_of_two())?;
        let a = Entries::single(&mut buffer);
        self.convert_within(a, len, Basis::Lagrange, Basis::Monomial)?;
        buffer.truncate(len);
        Ok(buffer)
    }

    /// The product of two polynomials: `f.len() + g.len() - 1` coefficients, all three monomial.
    ///
    /// ```
    /// use reed_solomon_lch::field::Gf16;
    /// use reed_solomon_lch::poly::Domain;
    ///
    /// let (a, b, one) = (Gf16::new(300), Gf16::new(7), Gf16::ONE);
    /// let product = Domain::cantor(16)?.multiply(&[a, one], &[b, one])?;
    /// assert_eq!(product, [a * b, a + b, one]);
    /// # Ok::<(), reed_solomon_lch::poly::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Length`] if either is empty, or the product has more coefficients than the domain
    /// has points; [`Error::OutOfMemory`].
    pub fn multiply(&self, f: &[F], g: &[F]) -> Result<Vec<F>, Error> {
        self.check_length(f.len())?;
        self.check_length(g.len())?;
        let len = f.len() - 1 + g.len();
        self.check_length(len)?;
        let mut values = self.evaluate(f, len)?;
        for (value, factor) in values.iter_mut().zip(self.evaluate(g, len)?) {
            *value = *value * factor;
        }
        self.interpolate(&values)
    }

    /// Converts all of `a`.
    pub(super) fn convert_entries<S: Schedule<F>>(
        &self,
        mut a: Entries<F, S>,
        from: Basis,
        to: Basis,
    ) -> Result<(), Error> {
        let len = a.len();
        self.check_length(len)?;
        if from == to {
            return Ok(());
        }
        if len.is_power_of_two() || ![from, to].contains(&Basis::Lagrange) {
            return self.convert_within(a, len, from, to);
        }
        let (room, width, schedule) = (a.workspace_len(len)?, a.width(), a.schedule);
        let elements = a.elements(len);
        let mut copy = padded(elements, room)?;
        self.convert_within(Entries::new(&mut copy, width, schedule), len, from, to)?;
        elements.copy_from_slice(&copy[..elements.len()]);
        Ok(())
    }

    /// Converts the first `len` entries, with the rest as the room that the Lagrange basis needs.
    fn convert_within<S: Schedule<F>>(
        &self,
        mut a: Entries<F, S>,
        len: usize,
        from: Basis,
        to: Basis,
    ) -> Result<(), Error> {
        match from {
            Basis::Monomial => {
                substitute(self.root.first, len, &mut a);
                self.root.m2x(len, a.first(len));
            }
            Basis::Newton => self.n2x(len, a.from(0)),
            Basis::Lagrange => self.l2x(len, len, false, a.from(0))?,
            Basis::Lch => {}
        }
        match to {
            Basis::Monomial => {
                self.root.x2m(len, a.first(len));
                substitute(self.root.first_inverse, len, &mut a);
            }
            Basis::Newton => self.x2n(len, a),
            Basis::Lagrange => self.x2l(len, len, a)?,
            Basis::Lch => {}
        }
        Ok(())
    }
}

/// A copy of `elements`, with zeros up to `len`.
fn padded<F: BinaryField>(elements: &[F], len: usize) -> Result<Vec<F>, Error> {
    let mut buffer = Vec::new();
    let reserved = buffer.try_reserve_exact(len);
    reserved.map_err(|_| Error::OutOfMemory { len })?;
    buffer.extend_from_slice(elements);
    buffer.resize(len, F::ZERO);
    Ok(buffer)
}
