//! The base case for batches and vectorised fields: a subspace that fits in the cache is transformed
//! iteratively, one layer of butterflies at a time.
//!
//! In the lowest layers each butterfly covers few elements, so recursive calls would cost more than
//! the arithmetic.

use super::BinaryField;
use super::entries::{Entries, Runs};
use super::layers::{Layers, Steps};
use super::order::Order;
use super::slices::Butterfly;
use super::vertex::Branch;

/// The most bytes in a base case: a small first-level cache.
const MAX_BYTES: usize = 32 << 10;

pub(super) struct BaseCase<'a, F> {
    steps: &'a [Steps<F>],
    points: &'a mut [F],
    width: usize,
}

impl<F: BinaryField> Branch<F> {
    /// The first `count` entries as a base case. They must be contiguous, a power of two in number,
    /// at least `used`, and small enough for the cache.
    #[inline(always)]
    pub fn base_case<'a, S: Runs<F>>(
        &'a self,
        count: usize,
        used: usize,
        a: &'a mut Entries<F, S>,
    ) -> Option<BaseCase<'a, F>> {
        let is_whole = a.are_contiguous() && count.is_power_of_two() && used <= count;
        let steps = self.layers.as_ref().filter(|_| is_whole)?;
        let (width, schedule, points) = (a.width(), a.schedule, a.elements(count));
        // Four entries take a single pass over memory, so their size does not matter.
        let fits = size_of_val(points) <= MAX_BYTES || count == 4 && !schedule.shares(width);
        fits.then_some(BaseCase {
            steps,
            points,
            width,
        })
    }
}

impl<F: BinaryField> BaseCase<'_, F> {
    /// Transforms polynomials of length `len`. Only in X2L may `len` be below the number of entries.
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
