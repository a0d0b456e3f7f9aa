//! A reduction tree fitted to a basis: the precomputations of the paper's section 3.1.
//!
//! Each algorithm is a method of [`Vertex`] for its base case and one of [`Split`] for its
//! recursion. The first is inlined into the second, so that a butterfly costs no call.

use alloc::boxed::Box;
use alloc::vec::Vec;

use smallvec::SmallVec;

use super::binary_field::{BinaryField, frobenius, in_subfield, invert};
use super::{Error, Tree};

/// A vertex v of the tree, with what the transforms need to know of its basis βᵥ.
#[derive(Clone)]
pub(super) struct Vertex<F> {
    /// βᵥ,₀.
    pub first: F,
    /// 1/βᵥ,₀.
    pub first_inverse: F,
    /// `None` at a leaf.
    pub split: Option<Box<Split<F>>>,
}

/// An internal vertex.
#[derive(Clone)]
pub(super) struct Split<F> {
    /// The paper's d: a row has 2ᵈ entries.
    pub d: usize,
    /// The child that transforms a row.
    pub alpha: Vertex<F>,
    /// The child that transforms a column.
    pub delta: Vertex<F>,
    /// The twiddles of σₖ = β_d + … + β_(d+k) in `alpha`: d of them for each k.
    steps: Vec<F>,
}

impl<F: BinaryField> Vertex<F> {
    /// Fits `tree` to an independent `basis` that has one vector for each leaf.
    pub fn new(basis: &[F], tree: &Tree) -> Result<Self, Error> {
        let split = match tree.children() {
            Some((rows, columns)) => Some(Box::new(Split::new(basis, &rows, &columns)?)),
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

impl<F: BinaryField> Split<F> {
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
        })
    }

    /// Divides this vertex's twiddles into the rows' μ and the columns' ν.
    #[inline(always)]
    pub fn divide<'a>(&'a self, twiddles: &'a [F]) -> (RowTwiddles<'a, F>, &'a [F]) {
        let (mu, nu) = twiddles.split_at(self.d);
        let rows = RowTwiddles {
            // Most calls have d = 1, and this spares them a call to `memcpy`.
            current: match *mu {
                [only] => SmallVec::from_buf_and_len([only; 8], 1),
                _ => SmallVec::from_slice(mu),
            },
            steps: &self.steps,
        };
        (rows, nu)
    }
}

/// The paper's μ. Each row is a coset with a shift of its own, and twiddles are linear in the
/// shift, so one row's follow from the last's by d additions.
pub(super) struct RowTwiddles<'a, F> {
    /// Spills to the heap only for d > 8, where one allocation serves over 512 coefficients.
    current: SmallVec<[F; 8]>,
    steps: &'a [F],
}

impl<F: BinaryField> RowTwiddles<'_, F> {
    /// The twiddles of `row`. Rows must be asked for in order from 0, once each.
    #[inline(always)]
    pub fn advance_to(&mut self, row: usize) -> &[F] {
        if row > 0 {
            // Counting up to `row` flips its lowest set bit and all the bits below.
            let step = &self.steps[row.trailing_zeros() as usize * self.current.len()..];
            for (twiddle, &step) in self.current.iter_mut().zip(step) {
                *twiddle = *twiddle + step;
            }
        }
        &self.current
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
