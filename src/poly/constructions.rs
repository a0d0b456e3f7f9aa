//! Bases that follow the field's subfields, and so allow wide trees: the paper's section 4.

use alloc::vec::Vec;
use core::iter;

use super::Domain;
use super::binary_field::{BinaryField, first_dependent, frobenius, in_subfield, trace, trace_one};
use super::error::{Error, check_dimension, check_tower};

impl<F: BinaryField> Domain<F> {
    /// The span of a Cantor basis: β₀ = 1 and βᵢ₊₁² − βᵢ₊₁ = βᵢ.
    ///
    /// This is the cheapest kind of domain, and converts between the LCH and monomial bases with no
    /// multiplications. A smaller dimension gives a prefix of the same basis. Over
    /// [`Gf16`](crate::field::Gf16) these are the codec's points: point i is `Gf16::new(i)`.
    ///
    /// # Errors
    ///
    /// [`Error::Dimension`] unless `dimension` is from 1 to the largest power of two that divides
    /// the field's degree, and below [`usize::BITS`].
    pub fn cantor(dimension: usize) -> Result<Self, Error> {
        Self::generalised_cantor(&[F::ONE], dimension)
    }

    /// The span of a generalised Cantor basis, which starts with `base` and continues so that
    /// βᵢ₊ₜ^(2ᵗ) − βᵢ₊ₜ = βᵢ. The t vectors of `base` must be a basis of the subfield GF(2ᵗ).
    ///
    /// [`Tree::graft`](super::Tree::graft) builds the trees that fit it, and has an example.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchSubfield`] unless t divides the field's degree; [`Error::OutsideSubfield`] or
    /// [`Error::DependentBasis`] unless `base` is a basis of that subfield; [`Error::Dimension`]
    /// unless `dimension` is from 1 to the largest 2ᵐt that divides the field's degree, and below
    /// [`usize::BITS`].
    #[doc(alias = "generalized_cantor")]
    pub fn generalised_cantor(base: &[F], dimension: usize) -> Result<Self, Error> {
        let t = base.len();
        check_extension(&[F::ONE], base)?;
        let blocks = 1 << (F::DEGREE / t).trailing_zeros();
        check_dimension(dimension, blocks * t)?;

        // x^(2ᵗ) − x is linear over GF(2ᵗ), so one chain from trace one down to 1 serves all of
        // `base`.
        let top = trace_one(blocks * t, t);
        let chain = iter::successors(Some(top), |&x| Some(frobenius(x, t) + x));
        let mut chain: Vec<F> = chain.take(blocks).collect();
        chain.reverse();
        Self::new(&products(base, &chain)[..dimension])
    }

    /// The span of a basis that climbs the subfields of the given `degrees`, such as `[1, 2, 4,
    /// 12]`.
    ///
    /// Each quadratic step takes 1 and an element of trace one, which spares the monomial
    /// conversions all their multiplications at that step.
    ///
    /// ```
    /// use reed_solomon_lch::field::Gf16;
    /// use reed_solomon_lch::poly::{Domain, Tree};
    ///
    /// let degrees = [1, 4, 8, 16];
    /// let domain = Domain::<Gf16>::tower(&degrees, 10)?;
    /// let local = domain.with_tree(Tree::balanced(&degrees, 10)?)?;
    /// assert_eq!(local.size(), 1024);
    /// # Ok::<(), reed_solomon_lch::poly::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NotATower`] unless `degrees` start at 1 and each properly divides the next;
    /// [`Error::NoSuchSubfield`] unless the last divides the field's degree; [`Error::Dimension`]
    /// unless `dimension` is from 1 to the last, and below [`usize::BITS`].
    pub fn tower(degrees: &[usize], dimension: usize) -> Result<Self, Error> {
        let top = check_tower(degrees)?;
        check_subfield::<F>(top)?;
        check_dimension(dimension, top)?;
        let mut basis = Vec::from([F::ONE]);
        for &degree in &degrees[1..] {
            basis = extend_to_subfield(&basis, degree);
        }
        Self::new(&basis[..dimension])
    }

    /// Like [`tower`](Self::tower), from your own basis ϑₖ of each field over the one before.
    ///
    /// The basis vectors are the products ϑ₀,ᵢ · ϑ₁,ⱼ · …, with i running fastest.
    ///
    /// ```
    /// use reed_solomon_lch::field::Gf16;
    /// use reed_solomon_lch::poly::Domain;
    ///
    /// let [one, a, b] = [1, 2, 9].map(Gf16::new); // a is in GF(4), b in GF(16)
    /// let domain = Domain::from_extensions(&[[one, a], [one, b]], 4)?;
    /// assert_eq!(domain.basis(), [one, a, b, a * b]);
    /// # Ok::<(), reed_solomon_lch::poly::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchSubfield`] unless the product of the lengths divides the field's degree;
    /// [`Error::OutsideSubfield`] or [`Error::DependentBasis`] unless each is a basis of its
    /// extension; [`Error::Dimension`] unless `dimension` is from 1 to that product, and below
    /// [`usize::BITS`].
    pub fn from_extensions(bases: &[impl AsRef<[F]>], dimension: usize) -> Result<Self, Error> {
        let mut basis = Vec::from([F::ONE]);
        for extension in bases.iter().map(AsRef::as_ref) {
            check_extension(&basis, extension)?;
            basis = products(&basis, extension);
        }
        check_dimension(dimension, basis.len())?;
        Self::new(&basis[..dimension])
    }
}

/// Extends `lower`, a basis of a subfield, to a tower basis of GF(2^`degree`).
fn extend_to_subfield<F: BinaryField>(lower: &[F], degree: usize) -> Vec<F> {
    if degree == 2 * lower.len() {
        return products(lower, &[F::ONE, trace_one(degree, lower.len())]);
    }
    // The traces of a basis of the whole field span the subfield. Keep each that is new.
    let mut basis = lower.to_vec();
    for index in 0..F::DEGREE {
        let candidate = trace(F::basis_vector(index), degree);
        if basis.len() < degree && first_dependent(&[&basis[..], &[candidate]].concat()).is_none() {
            basis.extend(products(lower, &[candidate]));
        }
    }
    basis
}

/// Every `lower[i] * upper[j]`, with i running fastest.
fn products<F: BinaryField>(lower: &[F], upper: &[F]) -> Vec<F> {
    let multiples = |&factor: &F| lower.iter().map(move |&vector| vector * factor);
    upper.iter().flat_map(multiples).collect()
}

/// Checks that `upper` is a basis of some subfield over the one that `lower` spans.
fn check_extension<F: BinaryField>(lower: &[F], upper: &[F]) -> Result<(), Error> {
    let degree = lower.len().saturating_mul(upper.len());
    check_subfield::<F>(degree)?;
    if let Some(index) = upper.iter().position(|&x| !in_subfield(x, degree)) {
        return Err(Error::OutsideSubfield { index, degree });
    }
    match first_dependent(&products(lower, upper)) {
        Some(index) => Err(Error::DependentBasis { index }),
        None => Ok(()),
    }
}

fn check_subfield<F: BinaryField>(degree: usize) -> Result<(), Error> {
    if !F::DEGREE.is_multiple_of(degree) {
        return Err(Error::NoSuchSubfield {
            degree,
            field_degree: F::DEGREE,
        });
    }
    Ok(())
}
