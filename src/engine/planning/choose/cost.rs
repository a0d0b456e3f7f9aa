//! What each method would cost on one slab of the shards, at the back end's [`Prices`].

use crate::code::Geometry;
use crate::field::Notation;
use crate::field::simd::{Prices, Product, Traits};

/// The calls around a transform of several passes, spread over the slabs of a segment.
const TRANSFORM: usize = 26;
/// Reading a shard once more, to add it. The loads count, and not the arithmetic.
const ADDITION: usize = 4;

/// The prices as they apply to one code.
#[derive(Clone, Copy)]
pub(super) struct Costs {
    prices: &'static Prices,
    /// To or from working form.
    conversion: usize,
    term: usize,
    /// What the slopes of a derivative add for each point, in a notation that has them.
    slopes: usize,
    max_targets: usize,
    leaf_layers: u32,
}

impl Costs {
    #[inline]
    pub(super) fn of(geometry: &Geometry, traits: &'static Traits) -> Self {
        let prices = &traits.prices;
        Self {
            prices,
            conversion: usize::from(geometry.notation == Notation::Cantor) * prices.conversion,
            term: match geometry.is_in_subfield() {
                true => prices.term,
                false => prices.general_term,
            },
            // Beside cheap products, their loads and branches count for more than the arithmetic.
            slopes: match (geometry.notation.slope_logs(), traits.has_cheap_products) {
                (None, _) => 0,
                (Some(_), true) => 2 * (prices.term + prices.access),
                (Some(_), false) => prices.term / 2,
            },
            max_targets: traits.max_targets(geometry.is_in_subfield()),
            leaf_layers: traits.fused_layers,
        }
    }

    pub(super) fn direct(self, sources: usize, targets: usize) -> usize {
        if targets == 1 {
            return sources * (self.plain_product() + ADDITION);
        }
        let reads = sources * targets.div_ceil(self.max_targets);
        let writes = targets * sources.div_ceil(Product::MAX_SOURCES);
        let terms = (sources * targets).saturating_mul(self.term);
        terms.saturating_add((reads + writes).saturating_mul(self.prices.access + self.conversion))
    }

    pub(super) fn add_first(self, products: usize, additions: usize) -> usize {
        products * self.plain_product() + additions * ADDITION
    }

    /// By cosets of 2^`layers` points, of which the first is alone on its side.
    pub(super) fn small_code(self, sources: usize, targets: usize, layers: u32) -> usize {
        let cosets = 1 + sources.max(targets).div_ceil(1 << layers);
        let butterflies = ((cosets * layers as usize) << layers) / 2 + 1 - (1 << layers);
        // Large cosets leave no registers for more slabs, and short runs of a shard cost more.
        let access = ADDITION + if layers < 3 { 0 } else { 2 };
        (sources + targets) * (access + self.conversion) + butterflies * self.prices.butterfly
    }

    /// Moving shards to or from scratch.
    pub(super) fn transfers(self, count: usize) -> usize {
        count * (self.prices.transfer + self.conversion)
    }

    /// What a coset sum adds to its transforms: a scale for each shard, and a derivative.
    pub(super) fn scales(self, shards: usize, log_len: u32) -> usize {
        shards * self.term + ((3 * log_len as usize + self.slopes) << log_len)
    }

    /// Reducing the coefficients of a coset to those of its first points.
    pub(super) fn remainder(self, log_len: u32) -> usize {
        self.prices.remainder << log_len
    }

    /// The transforms of every coset of 2^`log_len` points that holds one of `points`.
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
        self.transfers(points.len())
            + usize::from(log_len > self.leaf_layers) * groups(log_len) * TRANSFORM
            + butterflies * self.prices.pass_butterfly
    }

    fn plain_product(self) -> usize {
        4 + self.term + self.conversion * 2 / 3
    }
}
