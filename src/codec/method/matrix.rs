//! The sum term by term: a matrix of weights times the sources.

use smallvec::SmallVec;

use super::Context;
use super::locator::Locator;
use crate::codec::filled;
use crate::field::simd::{Block, Product, Stripe};
use crate::field::tables::{add_logs, exp, log};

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

    /// Whether every shard is touched just once, so that nothing needs to stay in the cache.
    pub(super) fn is_one_product(&self) -> bool {
        self.sources <= Product::MAX_SOURCES
            && self.weights.len() <= self.sources * Product::MAX_TARGETS
    }

    /// Sets the targets to their weighted sums, or adds those to them.
    pub(super) fn apply(
        &self,
        context: Context,
        sources: &[&[u8]],
        targets: &mut [&mut [u8]],
        add: bool,
    ) {
        for (i, sources) in sources.chunks(Product::MAX_SOURCES).enumerate() {
            for (j, targets) in targets.chunks_mut(Product::MAX_TARGETS).enumerate() {
                let first = j * Product::MAX_TARGETS * self.sources + i * Product::MAX_SOURCES;
                let product = Product {
                    weights: &self.weights[first..],
                    stride: self.sources,
                    add: add || i > 0,
                };
                context
                    .kernels
                    .multiply(product, sources, targets, context.stripe);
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
