//! The sum term by term: a matrix of weights times the sources.

use alloc::boxed::Box;

use super::batches::batches;
use super::locator::Locator;
use super::{AddFirst, Context, Method, PAGE_LEN, short_len};
use crate::engine::lists::filled;
use crate::engine::{Arithmetic, Reuse};
use crate::field::simd::{Batch, Block, Product, Room, Slots, Sources, Targets, Weights};
use crate::field::tables::{add_logs, exp};

#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    product: Product,
    /// A cheaper way for shards of some lengths.
    add_first: Option<Box<AddFirst>>,
}

impl Matrix {
    /// With these weights in at least one target.
    #[inline(always)]
    pub(crate) fn new(
        arithmetic: Arithmetic,
        targets: usize,
        weights: Weights,
        reuse: Reuse,
    ) -> Self {
        let product = Product::new(arithmetic.kernels, arithmetic.symbols, targets, weights);
        let mut matrix = Self {
            product,
            add_first: None,
        };
        if reuse == Reuse::Often {
            matrix.prepare(usize::MAX);
        }
        matrix
    }

    /// The same, with a cheaper way for shards of some lengths.
    pub(super) fn adding_first(mut self, program: AddFirst, reuse: Reuse) -> Self {
        if reuse == Reuse::Often {
            self.prepare(program.lens.start.saturating_sub(1));
        }
        self.add_first = Some(Box::new(program));
        self
    }

    fn prepare(&mut self, max_len: usize) {
        let (sources, targets) = self.product.counts();
        let len = match sources {
            ..=Product::MAX_SOURCES => max_len.min(short_len(sources + targets)),
            _ => 0,
        };
        self.product.prepare(len);
    }

    /// The method with these weights, for any number of targets.
    #[inline]
    pub(crate) fn method(
        arithmetic: Arithmetic,
        targets: usize,
        weights: Weights,
        reuse: Reuse,
    ) -> Method {
        match targets {
            0 => Method::Nothing,
            _ => Method::Matrix(Self::new(arithmetic, targets, weights, reuse)),
        }
    }

    /// The weights of the sum with this locator.
    #[inline]
    pub(in crate::engine) fn weights(
        locator: &Locator,
        sources: &[u16],
        targets: &[u16],
    ) -> Weights {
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

    #[inline(always)]
    pub(crate) fn product(&self) -> &Product {
        &self.product
    }

    /// Whether each source is read just once.
    pub(super) fn has_few_targets(&self) -> bool {
        self.product.is_one_group()
    }

    /// Whether the best way on these sources, if they are in the cache, is one call of the product.
    #[inline]
    pub(crate) fn is_one_call(&self, sources: Sources) -> bool {
        let (len, count) = (sources.len(), sources.count());
        (1..=PAGE_LEN).contains(&len)
            && count <= Product::MAX_SOURCES
            && self.add_first_for(len).is_none()
    }

    pub(super) fn run(&self, context: Context, sources: Sources, targets: Targets) {
        match self.add_first_for(sources.len()) {
            Some(program) => program.run(context, sources, targets),
            None => self.apply(context, sources, targets, false),
        }
    }

    #[inline(always)]
    fn add_first_for(&self, len: usize) -> Option<&AddFirst> {
        self.add_first
            .as_deref()
            .filter(|program| program.lens.contains(&len))
    }

    /// Sets the targets to their weighted sums, or `adds` those to them, a batch of sources at a time.
    pub(super) fn apply(
        &self,
        context: Context,
        sources: Sources,
        mut targets: Targets,
        adds: bool,
    ) {
        let most = match self.has_few_targets() {
            true => context.batch_len(sources, targets.count()),
            false => Product::MAX_SOURCES,
        };
        for range in batches(sources.count(), most) {
            let ahead = context.ahead(sources, range.clone(), targets.count());
            let batch = Batch {
                first: range.start,
                adds: adds || range.start > 0,
                ahead: ahead.as_ref(),
            };
            self.product
                .apply(sources.shards(range), targets.reborrow(), batch);
        }
    }

    /// Adds to the targets the sum of two sources, at the weights of the first.
    pub(super) fn add_difference(
        &self,
        context: Context,
        sources: Sources,
        targets: Targets,
        scratch: &mut [Block],
    ) {
        let sum = &mut Block::as_bytes_mut(scratch)[..sources.len()];
        sum.copy_from_slice(sources.get(0));
        context.kernels.add(sum, sources.get(1));
        let mut room = Room::new();
        let sum = room
            .sources([&*sum].into_iter())
            .expect("one shard has one length");
        self.apply(context, sum, targets, true);
    }
}

/// The weight of source x in target y is Λ(x) / (Λ(y)·(x + y)). Each point is beside its log Λ.
#[inline(always)]
pub(in crate::engine) fn weight_of(
    logs: &[u16],
    (x, at_x): (u16, u16),
    (y, at_y): (u16, u16),
) -> u16 {
    exp(add_logs(add_logs(at_x, !at_y), !logs[usize::from(x ^ y)]))
}
