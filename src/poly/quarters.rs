//! The tree that the Newton and Lagrange conversions follow on runs, with d = n − 2 at each vertex.
//!
//! Its four rows soon fit in a cache, and its columns are one pass over four long runs. It seldom
//! fits the basis, but only the monomial conversions need that. The others run the same butterflies
//! along any tree, so it borrows its twiddles from one that does fit.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use super::binary_field::add;
use super::vertex::{Split, Vertex};
use super::{BinaryField, layers};

impl<F: BinaryField> Vertex<F> {
    /// The root of that tree, for the same `basis` as this root.
    pub fn in_quarters(&self, basis: &[F]) -> Self {
        let twiddles: Vec<Vec<F>> = basis.iter().map(|&beta| self.twiddles(beta)).collect();
        self.quarters_above(&twiddles, 0..basis.len())
    }

    /// Its vertex above these `leaves`, from the `twiddles` of each basis vector.
    fn quarters_above(&self, twiddles: &[Vec<F>], leaves: Range<usize>) -> Self {
        let split = (leaves.len() > 1).then(|| {
            let d = (leaves.len() - 2).max(1);
            let (rows, columns) = (leaves.start..leaves.start + d, leaves.start + d..leaves.end);
            let (mut steps, mut sigma) = (Vec::new(), alloc::vec![F::ZERO; d]);
            for vector in &twiddles[columns.clone()] {
                add(&mut sigma, &vector[rows.clone()]);
                steps.extend(&sigma);
            }
            Box::new(Split {
                d,
                alpha: self.quarters_above(twiddles, rows),
                delta: self.quarters_above(twiddles, columns),
                steps,
                layers: layers::steps(F::ZERO, twiddles, leaves),
            })
        });
        Self { split, ..*self }
    }

    /// The lowest of this vertex, its first child and so on that has `len` entries or more.
    pub fn smallest_for(&self, len: usize) -> &Self {
        match &self.split {
            Some(split) if len <= 1 << split.d => split.alpha.smallest_for(len),
            _ => self,
        }
    }
}
