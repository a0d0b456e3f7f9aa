//! The sum term by term: a matrix of weights times the sources.

use smallvec::SmallVec;

use super::Context;
use super::locator::Locator;
use crate::codec::filled;
use crate::field::simd::{Block, Product, Stripe};
use crate::field::tables::{add_logs, exp, log};

/// The hardware's prefetchers catch up with a source only within about this many bytes.
const PAGE_LEN: usize = 4096;

/// Long shards tend to start at the same place in a page, and so compete for one set of the
/// first-level cache. This many fit its eight ways beside their targets.
const FEW_SOURCES: usize = 6;

#[derive(Clone, Debug)]
pub(in crate::codec) struct Matrix {
    /// A row of `sources` weights for each target.
    weights: SmallVec<[u16; 64]>,
    sources: usize,
}

impl Matrix {
    /// The weight of source x in target y is Λ(x) / (Λ(y)·(x + y)).
    pub(super) fn new(locator: &Locator, sources: &[u16], targets: &[u16]) -> Self {
        let (source_logs, target_logs) = (locator.logs(sources), locator.logs(targets));
        let mut weights = filled(0, sources.len() * targets.len());
        for (i, (&y, &at_y)) in targets.iter().zip(&target_logs).enumerate() {
            let row = &mut weights[i * sources.len()..];
            for ((weight, &x), &at_x) in row.iter_mut().zip(sources).zip(&source_logs) {
                *weight = exp(add_logs(add_logs(at_x, !at_y), !log(x ^ y)));
            }
        }
        Self {
            weights,
            sources: sources.len(),
        }
    }

    /// Whether a product takes all targets at once, so that each source is read just once.
    pub(super) fn has_few_targets(&self) -> bool {
        self.weights.len() <= self.sources * Product::MAX_TARGETS
    }

    /// Sets the targets to their weighted sums, or adds those to them.
    pub(super) fn apply(
        &self,
        context: Context,
        sources: &[&[u8]],
        targets: &mut [&mut [u8]],
        add: bool,
    ) {
        let batch = batch_len(context.stripe.len, sources.len(), targets.len());
        for (i, batched) in sources.chunks(batch).enumerate() {
            let is_short = context.stripe.len < PAGE_LEN;
            let next = sources.chunks(batch).nth(i + 1).filter(|_| is_short);
            for (j, targets) in targets.chunks_mut(Product::MAX_TARGETS).enumerate() {
                let first = j * Product::MAX_TARGETS * self.sources + i * batch;
                let product = Product {
                    weights: &self.weights[first..],
                    stride: self.sources,
                    add: add || i > 0,
                    next: next.unwrap_or_default(),
                };
                context
                    .kernels
                    .multiply(product, batched, targets, context.stripe);
            }
        }
    }

    /// Adds to the targets the weighted difference of two sources, or one source by itself.
    pub(super) fn update(
        &self,
        context: Context,
        sources: &[&[u8]],
        targets: &mut [&mut [u8]],
        scratch: &mut [Block],
    ) {
        let [old, new] = sources else {
            return self.apply(context, sources, targets, true);
        };
        let Stripe { from, len, .. } = context.stripe;
        let change = &mut Block::as_bytes_mut(scratch)[..len];
        change.copy_from_slice(&old[from..][..len]);
        context.kernels.add(change, &new[from..][..len]);
        let stripe = Stripe {
            from: 0,
            ..context.stripe
        };
        self.apply(Context { stripe, ..context }, &[change], targets, true);
    }
}

/// How many sources each product takes. Fewer are easier on the cache, but mean more calls and more
/// trips through the targets.
fn batch_len(len: usize, sources: usize, targets: usize) -> usize {
    let most = match (targets, len) {
        (..=2, PAGE_LEN..) => FEW_SOURCES,
        (..=Product::MAX_TARGETS, PAGE_LEN..) if sources > 2 * FEW_SOURCES => FEW_SOURCES,
        _ if sources <= Product::MAX_SOURCES => return sources,
        (1, _) => (PAGE_LEN / len).clamp(FEW_SOURCES, Product::MAX_SOURCES),
        _ => Product::MAX_SOURCES,
    };
    sources.div_ceil(sources.div_ceil(most))
}
