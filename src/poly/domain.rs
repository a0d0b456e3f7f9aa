//! The set of points that polynomials are evaluated on.

use alloc::vec::Vec;
use core::fmt;

use super::binary_field::{BinaryField, first_dependent};
use super::error::{Error, check_dimension};
use super::schedule::Schedule;
use super::tree::Tree;
use super::vertex::{Vertex, widest_tree};

/// The 2ⁿ points λ + ωᵢ, where ωᵢ is the sum of the basis vectors βₖ for the bits k set in i.
///
/// The shift λ is zero until [`with_shift`](Self::with_shift) sets it. A domain stores O(n²)
/// field elements, and a transform's cost follows the polynomial's length rather than the domain's
/// size, so one large domain serves for all lengths.
///
/// Any independent vectors will do, but a basis that follows the field's subfields makes the
/// transforms cheaper:
///
/// | The field's degree is | Take |
/// |---|---|
/// | divisible by a power of two, at least n | [`cantor`](Self::cantor) |
/// | a product of small primes | [`tower`](Self::tower) or [`generalised_cantor`](Self::generalised_cantor) |
/// | prime, or the points are given | [`new`](Self::new) |
#[derive(Clone)]
pub struct Domain<F> {
    basis: Vec<F>,
    shift: F,
    tree: Tree,
    pub(super) root: Vertex<F>,
    /// The root of the [radix-4 tree](super::quarters).
    quarters: Vertex<F>,
    /// The twiddles of `shift` at either root.
    pub(super) twiddles: Vec<F>,
}

impl<F: BinaryField> Domain<F> {
    /// The span of `basis`, with the widest rows that it allows at each vertex of the [`Tree`].
    ///
    /// ```
    /// use reed_solomon_lch::field::Gf16;
    /// use reed_solomon_lch::poly::{Domain, Error};
    ///
    /// let domain = Domain::new(&[0x10, 0x03].map(Gf16::new))?;
    /// assert_eq!(domain.point(3), Some(Gf16::new(0x13)));
    ///
    /// let dependent = Domain::new(&[0x10, 0x03, 0x13].map(Gf16::new));
    /// assert_eq!(dependent.err(), Some(Error::DependentBasis { index: 2 }));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Dimension`] if there are no vectors, more than the field's degree, or
    /// [`usize::BITS`] or more; [`Error::DependentBasis`] unless they are independent over GF(2).
    pub fn new(basis: &[F]) -> Result<Self, Error> {
        check_dimension(basis.len(), F::DEGREE)?;
        if let Some(index) = first_dependent(basis) {
            return Err(Error::DependentBasis { index });
        }
        let tree = widest_tree(basis);
        let root = Vertex::new(basis, &tree)?;
        Ok(Self {
            basis: basis.to_vec(),
            shift: F::ZERO,
            quarters: root.in_quarters(basis),
            root,
            tree,
            twiddles: alloc::vec![F::ZERO; basis.len()],
        })
    }

    /// The same basis and tree with λ = `shift`, which replaces any earlier shift.
    ///
    /// The Lagrange and Newton bases move with the points. The LCH and monomial bases do not, so
    /// they carry a polynomial from one coset to another:
    ///
    /// ```
    /// use reed_solomon_lch::field::Gf16;
    /// use reed_solomon_lch::poly::{Basis, Domain};
    ///
    /// let near = Domain::<Gf16>::cantor(2)?;
    /// let far = near.clone().with_shift(Gf16::new(100));
    ///
    /// let mut values = [0, 1, 2, 3].map(Gf16::new); // of f(x) = x
    /// near.convert(&mut values, Basis::Lagrange, Basis::Lch)?;
    /// far.convert(&mut values, Basis::Lch, Basis::Lagrange)?;
    /// assert_eq!(values, [100, 101, 102, 103].map(Gf16::new));
    /// # Ok::<(), reed_solomon_lch::poly::Error>(())
    /// ```
    #[must_use]
    pub fn with_shift(self, shift: F) -> Self {
        Self {
            shift,
            twiddles: self.root.twiddles(shift),
            ..self
        }
    }

    /// The same points, transformed along `tree`.
    ///
    /// In a [`Batch`](super::Batch), or over a [vectorised](BinaryField::IS_VECTORISED) field, only
    /// the monomial conversions follow it. The others take a tree that suits the caches.
    ///
    /// # Errors
    ///
    /// [`Error::LeafCount`] unless the tree has a leaf for each basis vector, and
    /// [`Error::TreeDoesNotFit`] if it splits the basis where the paper's reduction does not hold.
    pub fn with_tree(self, tree: Tree) -> Result<Self, Error> {
        tree.check_leaves(self.dimension())?;
        let root = Vertex::new(&self.basis, &tree)?;
        Ok(Self {
            twiddles: root.twiddles(self.shift),
            root,
            tree,
            ..self
        })
    }

    /// The vectors β₀, …, βₙ₋₁.
    pub fn basis(&self) -> &[F] {
        &self.basis
    }

    /// The shift λ, which is point 0.
    pub fn shift(&self) -> F {
        self.shift
    }

    /// The reduction tree in use.
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// The number of basis vectors, n.
    pub fn dimension(&self) -> usize {
        self.basis.len()
    }

    /// The number of points, 2ⁿ, which is also the longest polynomial that the domain takes.
    pub fn size(&self) -> usize {
        1 << self.dimension()
    }

    /// The point λ + ω_`index`, or `None` past the last.
    pub fn point(&self, index: usize) -> Option<F> {
        let bits = (0..self.dimension()).filter(|bit| index >> bit & 1 == 1);
        (index < self.size()).then(|| bits.fold(self.shift, |sum, bit| sum + self.basis[bit]))
    }

    /// Where a Newton or Lagrange conversion of `used` entries starts.
    pub(super) fn start<S: Schedule<F>>(&self, used: usize) -> &Vertex<F> {
        match S::MERGES_COLUMNS {
            true => self.quarters.smallest_for(used),
            false => &self.root,
        }
    }

    pub(super) fn check_length(&self, length: usize) -> Result<(), Error> {
        let max = self.size();
        if !(1..=max).contains(&length) {
            return Err(Error::Length { length, max });
        }
        Ok(())
    }
}

impl<F: fmt::Debug> fmt::Debug for Domain<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Domain")
            .field("basis", &self.basis)
            .field("shift", &self.shift)
            .field("tree", &self.tree)
            .finish_non_exhaustive()
    }
}
