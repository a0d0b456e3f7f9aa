//! The sum term by term: a matrix of weights times the sources.

use smallvec::SmallVec;

use super::Context;
use super::locator::Locator;
use crate::engine::lists::filled;
use crate::field::simd::{Block, Horner, Product, Stripe, Traits};
use crate::field::tables::{add_logs, exp};

/// The hardware's prefetchers catch up with a source only within about this many bytes.
pub(super) const PAGE_LEN: usize = 4096;

/// Long shards tend to start at the same place in a page, and so compete for one set of the
/// first-level cache. This many fit its eight ways beside their targets.
pub(super) const FEW_SOURCES: usize = 6;

#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    /// A row of `sources` weights for each target.
    weights: SmallVec<[u16; 64]>,
    sources: usize,
    in_subfield: bool,
}

impl Matrix {
    /// The weight of source x in target y is Λ(x) / (Λ(y)·(x + y)).
    pub(super) fn new(locator: &Locator, sources: &[u16], targets: &[u16]) -> Self {
        let (source_logs, target_logs) = (locator.logs(sources), locator.logs(targets));
        let (logs, mut bits) = (locator.notation.run_logs(0), 0);
        let mut weights = filled(0, sources.len() * targets.len());
        for (i, (&y, &at_y)) in targets.iter().zip(&target_logs).enumerate() {
            let row = &mut weights[i * sources.len()..];
            for ((weight, &x), &at_x) in row.iter_mut().zip(sources).zip(&source_logs) {
                *weight = exp(add_logs(add_logs(at_x, !at_y), !logs[usize::from(x ^ y)]));
                bits |= *weight;
            }
        }
        Self {
            weights,
            sources: sources.len(),
            in_subfield: bits < 256,
        }
    }

    /// Whether a product takes all targets at once, so that each source is read just once.
    pub(super) fn has_few_targets(&self, traits: Traits) -> bool {
        self.weights.len() <= self.sources * traits.max_targets()
    }

    /// Sets two or more targets to their weighted sums, or adds those to them.
    pub(super) fn apply(
        &self,
        context: Context,
        sources: &[&[u8]],
        targets: &mut [&mut [u8]],
        add: bool,
    ) {
        let max_targets = context.kernels.traits().max_targets();
        // Fewer sources to a product are easier on the cache, but mean more trips through the targets.
        let most = match (targets.len(), context.stripe.len) {
            (..=2, PAGE_LEN..) => FEW_SOURCES,
            (count, PAGE_LEN..) if count <= max_targets && sources.len() > 2 * FEW_SOURCES => {
                FEW_SOURCES
            }
            _ => Product::MAX_SOURCES,
        };
        let batch = batch_len(sources.len(), most);
        for (i, batched) in sources.chunks(batch).enumerate() {
            let mut done = 0;
            while done < targets.len() {
                let count = batch_len(targets.len() - done, max_targets);
                let product = Product {
                    weights: &self.weights[done * self.sources + i * batch..],
                    stride: self.sources,
                    in_subfield: self.in_subfield,
                    add: add || i > 0,
                };
                context.kernels.multiply(
                    product,
                    batched,
                    &mut targets[done..][..count],
                    context.stripe,
                );
                done += count;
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
        let Stripe { from, to, len, .. } = context.stripe;
        let change = &mut Block::as_bytes_mut(scratch)[..len];
        if let ([weight], [target]) = (&self.weights[..], &mut *targets) {
            let program = Horner {
                shards: &Horner::IN_TURN,
                factors: &[1, *weight][2 - sources.len()..],
                in_subfield: self.in_subfield,
                resumes: false,
                next: &[],
            };
            let stripe = Stripe {
                to: 0,
                ..context.stripe
            };
            context
                .kernels
                .horner(program, sources, &mut [change], stripe);
            return context.kernels.add(&mut target[to..][..len], change);
        }
        let [old, new] = sources else {
            return self.apply(context, sources, targets, true);
        };
        change.copy_from_slice(&old[from..][..len]);
        context.kernels.add(change, &new[from..][..len]);
        let stripe = Stripe {
            from: 0,
            ..context.stripe
        };
        self.apply(Context { stripe, ..context }, &[change], targets, true);
    }
}

/// The size of the largest batch, when `count` is cut into the fewest like batches of at `most`.
#[inline]
pub(super) fn batch_len(count: usize, most: usize) -> usize {
    if count <= most {
        count
    } else {
        count.div_ceil(count.div_ceil(most))
    }
}
