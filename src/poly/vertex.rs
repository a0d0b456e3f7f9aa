//! A reduction tree fitted to a basis: the precomputations of the paper's section 3.1.
//!
//! Each algorithm has a method of [`Vertex`] for the leaves, and a method of [`Branch`] for the
//! recursion. The leaf case is inlined, so that a butterfly costs no call.

use alloc::boxed::Box;
use alloc::vec::Vec;

use smallvec::SmallVec;

use super::binary_field::{BinaryField, add, frobenius, in_subfield, invert};
use super::layers::Steps;
use super::{Error, Tree};

/// A vertex v of the tree, with what the transforms need to know of its basis βᵥ.
#[derive(Clone)]
pub(super) struct Vertex<F> {
    /// βᵥ,₀.
    pub first: F,
    /// 1/βᵥ,₀.
    pub first_inverse: F,
    /// `None` at a leaf.
    pub split: Option<Box<Branch<F>>>,
}

/// An internal vertex.
#[derive(Clone)]
pub(super) struct Branch<F> {
    /// The paper's d: a row has 2ᵈ entries.
    pub d: usize,
    /// The child that transforms a row.
    pub alpha: Vertex<F>,
    /// The child that transforms a column.
    pub delta: Vertex<F>,
    /// The twiddles of σₖ = β_d + … + β_(d+k) in `alpha`: d of them for each k.
    pub steps: Vec<F>,
    /// For the base case on runs, at the small vertices of the [radix-4 tree](super::quarters).
    pub layers: Option<Vec<Steps<F>>>,
}

impl<F: BinaryField> Vertex<F> {
    /// Fits `tree` to an independent `basis` that has one vector for each leaf.
    pub fn new(basis: &[F], tree: &Tree) -> Result<Self, Error> {
        let split = match tree.children() {
            Some((rows, columns)) => Some(Box::new(Branch::new(basis, &rows, &columns)?)),
            None => None,
        };
        Ok(Self {
            first: basis[0],
            first_inverse: invert(basis[0]),
            split,
        })
    }

    /// The paper's φᵥ(u, `shift`) for each leaf u: what that leaf's butterfly multiplies by.
    pub fn twiddles(&self, shift: F) -> Vec<F> {
        let ratio = shift * self.first_inverse;
        let Some(split) = &self.split else {
            return Vec::from([ratio]);
        };
        let mut twiddles = split.alpha.twiddles(shift);
        twiddles.extend(split.delta.twiddles(collapse(ratio, split.d)));
        twiddles
    }
}

impl<F: BinaryField> Branch<F> {
    fn new(basis: &[F], rows: &Tree, columns: &Tree) -> Result<Self, Error> {
        let d = rows.leaves();
        let column_basis = column_basis(basis, d).ok_or(Error::TreeDoesNotFit {
            leaves: basis.len(),
            split: d,
        })?;
        let alpha = Vertex::new(&basis[..d], rows)?;
        let delta = Vertex::new(&column_basis, columns)?;
        let (mut steps, mut sigma) = (Vec::new(), F::ZERO);
        for &vector in &basis[d..] {
            sigma = sigma + vector;
            steps.extend(alpha.twiddles(sigma));
        }
        Ok(Self {
            d,
            alpha,
            delta,
            steps,
            layers: None,
        })
    }

    /// Divides this vertex's twiddles into the rows' μ and the columns' ν.
    #[inline(always)]
    pub fn divide<'a>(&'a self, twiddles: &'a [F]) -> (Rows<'a, F>, &'a [F]) {
        let (mu, nu) = twiddles.split_at(self.d);
        (self.rows(mu), nu)
    }

    /// The rows, given the first row's twiddles `mu`, which may be empty.
    #[inline(always)]
    pub fn rows(&self, mu: &[F]) -> Rows<'_, F> {
        Rows {
            split: self,
            row: 0,
            // Most calls have d = 1, and this spares them a call to `memcpy`.
            mu: match *mu {
                [] => SmallVec::new(),
                [only] => SmallVec::from_buf_and_len([only; 8], 1),
                _ => SmallVec::from_slice(mu),
            },
        }
    }
}

/// The rows of a step. Each is a coset with a shift of its own, and twiddles are linear in the
/// shift, so one row's follow from the last's by d additions.
#[derive(Clone)]
pub(super) struct Rows<'a, F> {
    pub split: &'a Branch<F>,
    row: usize,
    /// The paper's μ for `row`. It spills to the heap only for d > 8, where one allocation serves
    /// over 512 coefficients.
    mu: SmallVec<[F; 8]>,
}

impl<F: BinaryField> Rows<'_, F> {
    /// The μ of `row`.
    #[inline(always)]
    pub fn twiddles(&mut self, row: usize) -> &[F] {
        // A step flips one bit of the row's Gray code, so the next row is a single step away.
        let flipped = row ^ core::mem::replace(&mut self.row, row);
        let mut bits = flipped ^ flipped >> 1;
        while bits != 0 {
            let step = &self.split.steps[bits.trailing_zeros() as usize * self.mu.len()..];
            add(&mut self.mu, step);
            bits &= bits - 1;
        }
        &self.mu
    }
}

/// The tree that takes the largest d that fits at each vertex, for an independent `basis`.
pub(super) fn widest_tree<F: BinaryField>(basis: &[F]) -> Tree {
    let mut degrees = (1..basis.len()).rev();
    match degrees.find_map(|d| Some((d, column_basis(basis, d)?))) {
        Some((d, columns)) => Tree::join(&widest_tree(&basis[..d]), &widest_tree(&columns)),
        None => Tree::leaf(),
    }
}

/// The paper's δ(β, d), or `None` if `basis` cannot be split after `d` vectors.
fn column_basis<F: BinaryField>(basis: &[F], d: usize) -> Option<Vec<F>> {
    if !F::DEGREE.is_multiple_of(d) {
        return None;
    }
    let first_inverse = invert(basis[0]);
    let mut ratios = basis.iter().map(|&vector| vector * first_inverse);
    let fits = ratios.by_ref().take(d).all(|ratio| in_subfield(ratio, d));
    fits.then(|| ratios.map(|ratio| collapse(ratio, d)).collect())
}

/// x^(2ᵈ) − x, which sends a whole coset of GF(2ᵈ), and so a whole row, to one point.
fn collapse<F: BinaryField>(x: F, d: usize) -> F {
    frobenius(x, d) + x
}
