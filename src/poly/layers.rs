//! The butterfly layers of a base case, in the form passed to a field's vector code.
//!
//! Layer k is the butterflies between entries 2ᵏ apart, which belong to leaf k of the tree.

use alloc::vec::Vec;
use core::ops::{Add, Range};

use super::order::Order;
use crate::field::simd::runs::{Butterfly, Layer};

/// The most layers in a base case. Each vertex up to that size has a table of [`Steps`].
const MAX_LAYERS: usize = 12;

/// The [`Layer::steps`] of a layer: the twiddle's change for each number of bits that flip when the
/// group index is incremented. At most `MAX_LAYERS` bits flip.
pub(super) type Steps<F> = [F; MAX_LAYERS + 1];

/// The [`Steps`] for each of a vertex's `leaves`, or `None` if there are more than `MAX_LAYERS`.
/// `twiddles[i]` holds the twiddles of basis vector i.
pub(super) fn steps<F: Copy + Add<Output = F>>(
    zero: F,
    twiddles: &[Vec<F>],
    leaves: Range<usize>,
) -> Option<Vec<Steps<F>>> {
    let of_layer = |k: usize| {
        let mut steps = [zero; MAX_LAYERS + 1];
        for (i, vector) in twiddles[k + 1..leaves.end].iter().enumerate() {
            steps[i + 1] = steps[i] + vector[k];
        }
        steps
    };
    (leaves.len() <= MAX_LAYERS).then(|| leaves.clone().map(of_layer).collect())
}

/// The lowest layers of a base case, one for each twiddle.
#[derive(Debug)]
pub struct Layers<'a, F> {
    pub(super) butterfly: Butterfly,
    pub(super) order: Order,
    pub(super) width: usize,
    pub(super) twiddles: &'a [F],
    pub(super) steps: &'a [Steps<F>],
}

impl<F: Copy + Add<Output = F>> Layers<'_, F> {
    pub(super) fn count(&self) -> usize {
        self.twiddles.len()
    }

    pub(super) fn get(&self, k: usize) -> Layer<'_, F> {
        Layer {
            butterfly: self.butterfly,
            half: self.width << k,
            twiddle: self.twiddles[k],
            steps: &self.steps[k],
        }
    }

    /// Calls `each` with the number of each layer, in the order in which they must run.
    pub(super) fn for_each(&self, each: impl FnMut(usize)) {
        self.order.for_each(0..self.count(), each);
    }

    /// Runs layer `k`, with a call of `butterfly` for each group.
    pub(super) fn run(
        &self,
        k: usize,
        points: &mut [F],
        butterfly: impl Fn(Butterfly, &mut [F], F, &mut [F]),
    ) {
        let mut layer = self.get(k);
        for (i, group) in points.chunks_exact_mut(2 * layer.half).enumerate() {
            let (a, b) = group.split_at_mut(layer.half);
            butterfly(layer.butterfly, a, layer.twiddle(i), b);
        }
    }
}
