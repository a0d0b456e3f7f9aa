//! The sum within 16 points: add first, multiply last.
//!
//! There every weight lies in GF(2^4), and so is a sum of 1 and at most three others. Adding up the
//! sources that share each of those leaves three products for a target, however many sources it
//! has. And a finished target is one more known shard, which simplifies the weights of the rest: in
//! a high rate with no unused point, the last is a plain sum.

use smallvec::SmallVec;

use super::Context;
use super::locator::Locator;
use crate::field::simd::Horner;
use crate::field::tables::{add_logs, exp, log};

pub(super) const MAX_POINTS: usize = 16;

/// A value for each source, then for each target.
type Shards<T> = [T; MAX_POINTS];

#[derive(Clone, Debug, Default)]
pub(crate) struct AddFirst {
    shards: SmallVec<[u8; 80]>,
    factors: SmallVec<[u16; 80]>,
    products: usize,
}

impl AddFirst {
    /// `cost` prices a number of products and a number of additions.
    pub(super) fn new(
        locator: &Locator,
        sources: &[u16],
        targets: &[u16],
        cost: impl Fn(usize, usize) -> usize,
    ) -> Self {
        let (count, differences) = (sources.len() + targets.len(), locator.notation.run_logs(0));
        let mut points: Shards<u16> = [0; MAX_POINTS];
        points[..sources.len()].copy_from_slice(sources);
        points[sources.len()..count].copy_from_slice(targets);
        let mut logs: Shards<u16> = [0; MAX_POINTS];
        logs[..count].copy_from_slice(&locator.logs(&points[..count]));

        let (mut program, mut earlier_logs) = (Self::default(), logs);
        for target in sources.len()..count {
            let divisors = points.map(|x| !differences[usize::from(x ^ points[target])]);
            let row = |logs: &Shards<u16>, known: usize| {
                let weight =
                    |x: usize| exp(add_logs(add_logs(logs[x], divisors[x]), !logs[target]));
                Row::new((0..known).map(weight))
            };
            let mut best = row(&logs, target);
            // The weights may span less without the last target.
            if target > sources.len() && best.products == 3 {
                let other = row(&earlier_logs, target - 1);
                if cost(other.products, other.additions()) < cost(best.products, best.additions()) {
                    best = other;
                }
            }
            program.push(&best);
            if target + 1 < count {
                program.shards.push(target as u8);
                program.factors.push(Horner::FINISH);
            }
            earlier_logs = logs;
            for (log, divisor) in logs.iter_mut().zip(divisors) {
                *log = add_logs(*log, divisor);
            }
        }
        program
    }

    /// The products and the additions for each column.
    pub(super) fn operations(&self) -> (usize, usize) {
        (self.products, self.shards.len())
    }

    pub(super) fn run(&self, context: Context, sources: &[&[u8]], targets: &mut [&mut [u8]]) {
        let program = Horner {
            shards: &self.shards,
            factors: &self.factors,
            start: 0,
            next: &[],
        };
        context
            .kernels
            .horner(program, sources, targets, context.stripe);
    }

    /// By Horner's rule, which ends on the sum whose weight is 1.
    fn push(&mut self, row: &Row) {
        self.products += row.products;
        for i in (0..=row.products).rev() {
            let ratio = exp(add_logs(
                log(row.basis[i]),
                !log(row.basis[i.saturating_sub(1)]),
            ));
            let mut shards = row.shards[i];
            while shards != 0 {
                self.shards.push(shards.trailing_zeros() as u8);
                shards &= shards - 1;
                self.factors.push(if shards == 0 { ratio } else { 1 });
            }
        }
    }
}

/// One target's weights, in a basis of 1 and `products` of the weights themselves.
struct Row {
    products: usize,
    basis: [u16; 4],
    /// For each element of the basis, a bit for each shard whose weight includes it.
    shards: [u16; 4],
}

impl Row {
    /// A shard whose weight is in the basis is added just once, so the commonest weights go there.
    fn new(weights: impl Iterator<Item = u16>) -> Self {
        let (mut with_weight, mut counts) = ([0_u16; 16], [0_u8; 16]);
        for (shard, weight) in weights.enumerate() {
            with_weight[usize::from(weight % 16)] |= 1 << shard;
            counts[usize::from(weight % 16)] += 1;
        }
        let mut row = Self {
            products: 0,
            basis: [1; 4],
            shards: [with_weight[1], 0, 0, 0],
        };
        // The sums of the basis so far, by their coordinates.
        let mut span = [0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        counts[1] = 0;
        while let Some((1.., weight)) = counts.into_iter().zip(0_u8..).max() {
            row.products += 1;
            row.basis[row.products] = weight.into();
            let bit = 1 << row.products;
            for coordinates in bit..2 * bit {
                span[coordinates] = span[coordinates - bit] ^ usize::from(weight);
                counts[span[coordinates]] = 0;
                for (i, shards) in row.shards.iter_mut().enumerate() {
                    *shards |= with_weight[span[coordinates]] * (coordinates >> i & 1) as u16;
                }
            }
        }
        row
    }

    fn additions(&self) -> usize {
        self.shards
            .iter()
            .map(|shards| shards.count_ones() as usize)
            .sum()
    }
}
