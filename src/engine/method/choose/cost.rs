//! What each method would cost on one column of the shards, in about the vector instructions of a
//! back end that shuffles. Only the ratios matter.

use crate::code::Geometry;
use crate::field::Notation;
use crate::field::simd::{Product, Traits};

const BUTTERFLY: usize = 16;
/// The calls around one transform, spread over the columns of a stripe.
const TRANSFORM: usize = 26;
/// Reading a shard once more, to add it. The loads count, and not the arithmetic.
const ADDITION: usize = 4;

/// The prices that depend on the code.
#[derive(Clone, Copy)]
pub(super) struct Costs {
    /// To or from working form.
    conversion: usize,
    /// One more product of a block that has been split into nibbles.
    term: usize,
    /// What the derivative adds to each row for its slopes.
    slopes: usize,
    max_targets: usize,
}

impl Costs {
    pub(super) fn of(geometry: &Geometry, traits: Traits) -> Self {
        Self {
            max_targets: traits.max_targets(),
            conversion: if geometry.notation == Notation::Cantor {
                7
            } else {
                0
            },
            term: if geometry.is_in_subfield() { 8 } else { 13 },
            slopes: geometry.notation.slope_logs().map_or(0, |_| 28),
        }
    }

    pub(super) fn matrix(self, sources: usize, targets: usize) -> usize {
        if targets == 1 {
            return sources * (self.plain_product() + ADDITION);
        }
        let reads = sources * targets.div_ceil(self.max_targets);
        let writes = targets * sources.div_ceil(Product::MAX_SOURCES);
        let terms = (sources * targets).saturating_mul(self.term);
        terms.saturating_add((reads + writes).saturating_mul(6 + self.conversion))
    }

    pub(super) fn add_first(self, products: usize, additions: usize) -> usize {
        products * self.plain_product() + additions * ADDITION
    }

    /// By blocks of 2^`layers` points, of which the first is alone on its side.
    pub(super) fn small_code(self, sources: usize, targets: usize, layers: u32) -> usize {
        let blocks = 1 + sources.max(targets).div_ceil(1 << layers);
        let butterflies = ((blocks * layers as usize) << layers) / 2 + 1 - (1 << layers);
        (sources + targets) * ADDITION + butterflies * (self.plain_product() + 4)
    }

    /// Moving shards to or from scratch.
    pub(super) fn rows(self, count: usize) -> usize {
        count * (12 + self.conversion)
    }

    /// What a block sum adds to its transforms: a scale for each shard, and a derivative.
    pub(super) fn scales(self, shards: usize, log_len: u32) -> usize {
        shards * self.term + ((3 * log_len as usize + self.slopes) << log_len)
    }

    /// What interpolating from a prefix adds to the transforms.
    pub(super) fn prefix(self, log_len: u32) -> usize {
        BUTTERFLY << log_len
    }

    /// The transforms of every block of 2^`log_len` points that holds one of `points`.
    pub(super) fn transforms(self, points: &[u16], log_len: u32) -> usize {
        let (first, last) = (
            usize::from(points[0]),
            usize::from(points[points.len() - 1]),
        );
        let groups = |log_len: u32| ((last >> log_len) - (first >> log_len) + 1).min(points.len());
        // A pass prunes whole groups of about two layers.
        let layer = |layer: u32| (layer + 2).min(log_len);
        let butterflies: usize = (0..log_len)
            .map(layer)
            .map(|log| groups(log) << (log - 1))
            .sum();
        self.rows(points.len()) + groups(log_len) * TRANSFORM + butterflies * BUTTERFLY
    }

    fn plain_product(self) -> usize {
        4 + self.term + self.conversion * 2 / 3
    }
}
