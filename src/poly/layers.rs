//! The base case on runs: a whole subspace that fits in the cache goes a layer at a time.
//!
//! Layer k is the butterflies between entries 2ᵏ apart, which are those of leaf k. Low down, the
//! runs are short and each has a twiddle of its own, so the recursion would cost more than they do.

use alloc::vec::Vec;
use core::ops::Range;

use super::BinaryField;
use super::entries::Entries;
use super::schedule::{Order, Schedule};
use super::vertex::Split;
use crate::field::simd::runs::{Butterfly, Layer};

/// The most bytes in a base case: a small first-level cache.
const MAX_BYTES: usize = 32 << 10;

/// The most layers in a base case. Each vertex up to that size has a table of [`Steps`].
const MAX_LAYERS: usize = 12;

/// The [`Layer::steps`] of a layer. Counting past its last group flips `MAX_LAYERS` bits at most.
pub(super) type Steps<F> = [F; MAX_LAYERS + 1];

/// Those of each of a vertex's `leaves`, if they are few, from the `twiddles` of each basis vector.
pub(super) fn steps<F: BinaryField>(
    twiddles: &[Vec<F>],
    leaves: Range<usize>,
) -> Option<Vec<Steps<F>>> {
    let of_layer = |k: usize| {
        let mut steps = [F::ZERO; MAX_LAYERS + 1];
        for (i, vector) in twiddles[k + 1..leaves.end].iter().enumerate() {
            steps[i + 1] = steps[i] + vector[k];
        }
        steps
    };
    (leaves.len() <= MAX_LAYERS).then(|| leaves.clone().map(of_layer).collect())
}

pub(super) struct BaseCase<'a, F> {
    steps: &'a [Steps<F>],
    points: &'a mut [F],
    width: usize,
}

impl<F: BinaryField> Split<F> {
    /// The first `count` entries as a base case, if they are one and hold all the `used` entries.
    #[inline(always)]
    pub fn base_case<'a, S: Schedule<F>>(
        &'a self,
        count: usize,
        used: usize,
        a: &'a mut Entries<F, S>,
    ) -> Option<BaseCase<'a, F>> {
        let is_whole = a.are_joined() && count.is_power_of_two() && used <= count;
        let steps = self.layers.as_ref().filter(|_| is_whole)?;
        let (width, schedule, points) = (a.width(), a.schedule, a.elements(count));
        // Two layers can be a single pass, which needs no cache.
        let fits = size_of_val(points) <= MAX_BYTES || count == 4 && !schedule.shares(width);
        fits.then_some(BaseCase {
            steps,
            points,
            width,
        })
    }
}

impl<F: BinaryField> BaseCase<'_, F> {
    /// Transforms polynomials of length `len`. Only in X2L may that be less than all the entries.
    pub fn run(self, butterfly: Butterfly, order: Order, twiddles: &[F], len: usize) {
        // The layers above a short polynomial would add zeros, and so only make copies of it.
        let mut filled = len.next_power_of_two() * self.width;
        self.points[len * self.width..filled].fill(F::ZERO);
        while filled < self.points.len() {
            self.points.copy_within(..filled, filled);
            filled *= 2;
        }
        let layers = Layers {
            butterfly,
            order,
            width: self.width,
            twiddles: &twiddles[..len.next_power_of_two().ilog2() as usize],
            steps: self.steps,
        };
        F::run_layers(&layers, self.points);
    }
}

/// The lowest layers of a base case, one for each twiddle.
#[derive(Debug)]
pub struct Layers<'a, F> {
    butterfly: Butterfly,
    order: Order,
    width: usize,
    twiddles: &'a [F],
    steps: &'a [Steps<F>],
}

impl<F: BinaryField> Layers<'_, F> {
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

    /// Runs layer `k`, a group at a time.
    pub(super) fn run(&self, k: usize, points: &mut [F]) {
        let mut layer = self.get(k);
        for (i, group) in points.chunks_exact_mut(2 * layer.half).enumerate() {
            let (a, b) = group.split_at_mut(layer.half);
            F::run_butterfly(layer.butterfly, a, layer.twiddle(i), b);
        }
    }
}
