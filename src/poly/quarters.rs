//! The radix-4 tree, with d = n − 2 at each vertex. Newton and Lagrange conversions follow it for
//! batches and vectorised fields.
//!
//! Each step makes four rows, so the recursion soon fits in the cache, and its columns take one pass
//! over four long slices. This tree seldom fits the basis, but only the monomial conversions require
//! that. The others run the same butterflies on any tree, so the twiddles come from the domain's
//! tree.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use super::binary_field::add;
use super::vertex::{Branch, Vertex};
use super::{BinaryField, layers};

impl<F: BinaryField> Vertex<F> {
    /// Builds the radix-4 tree from this root, which was fitted to `basis`.
    pub fn in_quarters(&self, basis: &[F]) -> Self {
        let twiddles: Vec<Vec<F>> = basis.iter().map(|&beta| self.twiddles(beta)).collect();
        self.quarters_above(&twiddles, 0..basis.len())
    }

    /// The radix-4 subtree over `leaves`. `twiddles[i]` holds the twiddles of basis vector i.
    fn quarters_above(&self, twiddles: &[Vec<F>], leaves: Range<usize>) -> Self {
        let split = (leaves.len() > 1).then(|| {
            let d = (leaves.len() - 2).max(1);
            let (rows, columns) = (leaves.start..leaves.start + d, leaves.start + d..leaves.end);
            let (mut steps, mut sigma) = (Vec::new(), alloc::vec![F::ZERO; d]);
            for vector in &twiddles[columns.clone()] {
                add(&mut sigma, &vector[rows.clone()]);
                steps.extend(&sigma);
            }
            Box::new(Branch {
                d,
                alpha: self.quarters_above(twiddles, rows),
                delta: self.quarters_above(twiddles, columns),
                steps,
                layers: layers::steps(F::ZERO, twiddles, leaves),
            })
        });
        Self { split, ..*self }
    }

    /// Descends through first children to the smallest vertex that covers `len` entries.
    pub fn smallest_for(&self, len: usize) -> &Self {
        match &self.split {
            Some(split) if len <= 1 << split.d => split.alpha.smallest_for(len),
            _ => self,
        }
    }
}
