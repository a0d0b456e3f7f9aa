//! The sum term by term: a matrix of weights times the sources.

use super::batches::{FEW_SOURCES, batches};
use super::locator::Locator;
use super::{Context, Method, PAGE_LEN};
use crate::engine::lists::filled;
use crate::engine::{Arithmetic, Reuse};
use crate::field::simd::{Product, SourceBatch, Sources, Targets, Weights};
use crate::field::tables::{add_logs, exp};

#[derive(Clone, Debug)]
pub(crate) struct Direct {
    pub(crate) product: Product,
    /// The longest shards that need no batches.
    one_call_len: usize,
}

impl Direct {
    /// `weights` has, for each source, its weight in each target. `targets` must not be zero.
    #[inline(always)]
    pub(crate) fn new(
        arithmetic: Arithmetic,
        targets: usize,
        weights: Weights,
        reuse: Reuse,
    ) -> Self {
        let mut product = Product::new(arithmetic.kernels, arithmetic.symbols, targets, weights);
        let sources = product.sources();
        let mut one_call_len = usize::from(sources <= Product::MAX_SOURCES) * PAGE_LEN;
        if reuse == Reuse::Often {
            // One call may take more than `MAX_SOURCES` sources if their total size is no larger.
            let len = PAGE_LEN * Product::MAX_SOURCES / sources.max(Product::MAX_SOURCES);
            let one_batch = sources <= FEW_SOURCES;
            let longest = super::one_call_len(sources + targets, one_batch);
            if product.prepare(
                arithmetic.kernels,
                if one_batch { longest } else { len.min(longest) },
            ) {
                one_call_len = len;
            }
        }
        Self {
            product,
            one_call_len,
        }
    }

    /// The method with these weights, for any number of targets.
    #[inline(never)]
    pub(crate) fn method(
        arithmetic: Arithmetic,
        targets: usize,
        weights: Weights,
        reuse: Reuse,
    ) -> Method {
        match targets {
            0 => Method::Nothing,
            _ => Method::Direct(Self::new(arithmetic, targets, weights, reuse)),
        }
    }

    /// The weights of the sum with this locator.
    #[inline(never)]
    pub(crate) fn weights(locator: &Locator, sources: &[u16], targets: &[u16]) -> Weights {
        let (source_logs, target_logs) = (locator.logs(sources), locator.logs(targets));
        let logs = locator.notation.run_logs(0);
        let mut weights: Weights = filled(0, sources.len() * targets.len());
        let mut rest = weights.as_mut_slice();
        for (&x, &at_x) in sources.iter().zip(&source_logs) {
            let row;
            (row, rest) = rest.split_at_mut(targets.len());
            for ((weight, &y), &at_y) in row.iter_mut().zip(targets).zip(&target_logs) {
                *weight = weight_of(logs, (x, at_x), (y, at_y));
            }
        }
        weights
    }

    /// Whether cached shards of this length are best done by one call of the product, with no
    /// batches.
    #[inline]
    pub(crate) fn is_one_call(&self, len: usize) -> bool {
        len <= self.one_call_len
    }

    /// Sets the targets to their weighted sums, or adds the sums to them, a batch of sources at a time.
    pub(crate) fn run(&self, context: Context, sources: Sources, mut targets: Targets) {
        let most = match self.product.is_one_group() {
            true => context.batch_len(sources, targets.count()),
            false => Product::MAX_SOURCES,
        };
        for range in batches(sources.count(), most, self.product.dyadic_len) {
            let ahead = context.ahead(sources, range.clone(), targets.count());
            let batch = SourceBatch {
                first: range.start,
                adds: context.adds || range.start > 0,
                ahead: ahead.as_ref(),
                is_large: context.is_large,
                streams: context.streams && range.len() == sources.count() && targets.can_stream(),
            };
            self.product
                .apply(sources.shards(range), targets.reborrow(), batch);
        }
    }
}

/// The weight of source x in target y is Λ(x) / (Λ(y)·(x + y)). Each point is beside its log Λ.
#[inline(always)]
pub(crate) fn weight_of(logs: &[u16], (x, at_x): (u16, u16), (y, at_y): (u16, u16)) -> u16 {
    exp(add_logs(add_logs(at_x, !at_y), !logs[usize::from(x ^ y)]))
}
