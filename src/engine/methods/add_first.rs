//! The sum with few products: add first, multiply last.
//!
//! A weight that is the sum of two others needs no product of its own: its source is added to the
//! sums that those two multiply. Within 16 points all weights lie in GF(2^4), which leaves three or
//! four products for a target, however many sources it has.
//!
//! A finished target is one more known shard, which simplifies the weights of the rest. In a high
//! rate with no unused point, the last is a plain sum.

use smallvec::SmallVec;

use super::Context;
use super::locator::Locator;
use crate::engine::lists::filled;
use crate::field::simd::{Horner, Sources, Targets};
use crate::field::tables::{add_logs, exp, log};

/// The sources and targets of one job. More would push each other out of the first-level cache.
pub(crate) const MAX_SHARDS: usize = u64::BITS as usize;

/// It can pay up to this many targets.
pub(crate) const MAX_TARGETS: usize = 5;

/// A value for each source, then for each target.
type Shards = SmallVec<[u16; MAX_SHARDS]>;

#[derive(Clone, Debug, Default)]
pub(crate) struct AddFirst {
    shards: SmallVec<[u8; 96]>,
    factors: SmallVec<[u8; 96]>,
    products: usize,
}

impl AddFirst {
    /// For a code within 256 points. `cost` prices a number of products and of additions.
    pub(crate) fn new(
        locator: &Locator,
        sources: &[u16],
        targets: &[u16],
        cost: impl Fn(usize, usize) -> usize,
    ) -> Self {
        let mut points = Shards::from_slice(sources);
        points.extend_from_slice(targets);
        let (differences, mut logs) = (locator.notation.run_logs(0), locator.logs(&points));
        let divisor = |x: usize, y: usize| !differences[usize::from(points[x] ^ points[y])];

        let mut program = Self::default();
        let mut weights = [0; MAX_SHARDS];
        for target in sources.len()..points.len() {
            let (logs, weights) = (logs.as_mut_slice(), &mut weights[..target]);
            for (x, weight) in weights.iter_mut().enumerate() {
                *weight = exp(add_logs(
                    add_logs(logs[x], divisor(x, target)),
                    !logs[target],
                )) as u8;
            }
            let mut best = TargetSum::new(weights);
            if target > sources.len() && best.products >= 3 {
                // The weights may span less without the last target.
                let last = target - 1;
                for (x, weight) in weights[..last].iter_mut().enumerate() {
                    let change = add_logs(!divisor(x, last), divisor(target, last));
                    *weight = exp(add_logs(log((*weight).into()), change)) as u8;
                }
                let other = TargetSum::new(&weights[..last]);
                if cost(other.products, other.additions()) < cost(best.products, best.additions()) {
                    best = other;
                }
            }
            program.push(&best);
            if target + 1 < points.len() {
                program.shards.push(target as u8);
                program.factors.push(Horner::FINISH);
                for (x, log) in logs.iter_mut().enumerate() {
                    *log = add_logs(*log, divisor(x, target));
                }
            }
        }
        program
    }

    /// The products and the additions for each slab.
    pub(crate) fn operations(&self) -> (usize, usize) {
        (self.products, self.shards.len())
    }

    #[inline]
    pub(crate) fn run(&self, context: Context, sources: Sources, targets: Targets) {
        let program = Horner {
            shards: &self.shards,
            factors: &self.factors,
        };
        context
            .arithmetic
            .kernels
            .horner(program, sources, targets, context.arithmetic.symbols);
    }

    /// By Horner's rule, which ends on the sum whose weight is 1.
    fn push(&mut self, target: &TargetSum) {
        self.products += target.products;
        let log_of = |sum: usize| log(target.weights[sum].into());
        for sum in (0..=target.products).rev() {
            let ratio = exp(add_logs(log_of(sum), !log_of(sum.saturating_sub(1))));
            let mut shards = target.shards[sum];
            while shards != 0 {
                self.shards.push(shards.trailing_zeros() as u8);
                shards &= shards - 1;
                self.factors.push(if shards == 0 { ratio as u8 } else { 1 });
            }
        }
    }
}

/// One target as a weighted sum of sums of shards.
struct TargetSum {
    /// The sums after the first, whose weight is 1.
    products: usize,
    weights: [u8; MAX_SHARDS],
    /// A bit for each shard in each sum.
    shards: SmallVec<[u64; 24]>,
}

impl TargetSum {
    fn new(weights: &[u8]) -> Self {
        const NONE: u8 = u8::MAX;
        // For each weight, the two sums that give it. Its own sum stands there twice.
        let (mut routes, mut products, mut own) = ([[NONE; 2]; 256], 0, [1; MAX_SHARDS]);
        routes[1] = [0; 2];
        // A source whose own weight has a sum is added just once, so the commonest go first.
        let mut counts = [0_u8; 256];
        weights
            .iter()
            .for_each(|&weight| counts[usize::from(weight)] += 1);
        let common = weights
            .iter()
            .filter(|&&weight| counts[usize::from(weight)] > 1);
        for &weight in common.chain(weights) {
            if routes[usize::from(weight)][0] == NONE {
                products += 1;
                own[usize::from(products)] = weight;
                for (sum, &other) in (0..products).zip(&own) {
                    routes[usize::from(weight ^ other)] = [sum, products];
                }
                routes[usize::from(weight)] = [products; 2];
            }
        }
        let mut shards = filled(0, usize::from(products) + 1);
        for (shard, &weight) in weights.iter().enumerate() {
            for sum in routes[usize::from(weight)] {
                shards[usize::from(sum)] |= 1 << shard;
            }
        }
        Self {
            products: products.into(),
            weights: own,
            shards,
        }
    }

    fn additions(&self) -> usize {
        self.shards
            .iter()
            .map(|shards| shards.count_ones() as usize)
            .sum()
    }
}
