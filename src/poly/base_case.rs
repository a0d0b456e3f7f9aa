//! The base case on runs: a whole subspace that fits in the cache goes a layer at a time.
//!
//! Low down, the runs are short and each has a twiddle of its own, so the recursion would cost more
//! than they do.

use super::BinaryField;
use super::entries::{Entries, Runs};
use super::layers::{Layers, Steps};
use super::order::Order;
use super::slices::Butterfly;
use super::vertex::Split;

/// The most bytes in a base case: a small first-level cache.
const MAX_BYTES: usize = 32 << 10;

pub(super) struct BaseCase<'a, F> {
    steps: &'a [Steps<F>],
    points: &'a mut [F],
    width: usize,
}

impl<F: BinaryField> Split<F> {
    /// The first `count` entries as a base case, if they are one and hold all the `used` entries.
    #[inline(always)]
    pub fn base_case<'a, S: Runs<F>>(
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
