//! How some shards of a matrix code follow from others.
//!
//! Such a code need not be MDS, so no k shards can be picked blindly. All available rows take part,
//! the sparsest first. A locally repairable code then repairs from a group, and reads nothing else.

use alloc::vec;
use alloc::vec::Vec;

use crate::Error;
use crate::code::Rows;
use crate::engine::Positions;
use crate::field::simd::Weights;
use crate::field::subfield::{add_multiple, eliminate};

/// What the available shards tell about the lost data.
pub(crate) struct Elimination<'a> {
    rows: &'a Rows,
    lost: Vec<usize>,
    /// The parity shards that each tell something new.
    parity: Vec<usize>,
    /// For each, a sum of it and of those before: the weight of each lost shard in that sum, and
    /// then of each of `parity`. Beside it is an entry that is zero in all later sums.
    sums: Vec<(usize, Vec<u8>)>,
}

/// Some shards as weighted sums of others.
pub(crate) struct Solution {
    /// In ascending order.
    pub(crate) sources: Vec<usize>,
    pub(crate) weights: Weights,
}

impl<'a> Elimination<'a> {
    pub(crate) fn new(rows: &'a Rows, available: &Positions) -> Self {
        let is_available = |&index: &usize| available.get(index).is_some();
        let k = rows.data_shards();
        let mut this = Self {
            rows,
            lost: (0..k).filter(|index| !is_available(index)).collect(),
            parity: Vec::new(),
            sums: Vec::new(),
        };
        let mut candidates: Vec<usize> = (k..rows.total_shards()).filter(is_available).collect();
        candidates.sort_by_cached_key(|&index| {
            rows.row(index)
                .iter()
                .filter(|&&weight| weight != 0)
                .count()
        });
        let lost = this.lost.len();
        for index in candidates {
            if this.parity.len() == lost {
                break;
            }
            let mut sum = this.reduced(index);
            if let Some(pivot) = sum[..lost].iter().position(|&weight| weight != 0) {
                sum[lost + this.parity.len()] = 1;
                this.parity.push(index);
                this.sums.push((pivot, sum));
            }
        }
        this
    }

    /// Whether an available shard is a sum of the others that are not spare.
    pub(crate) fn is_spare(&self, index: usize) -> bool {
        index >= self.rows.data_shards() && !self.parity.contains(&index)
    }

    /// The `targets` from the shards that are not spare, but for those that are `copied` from
    /// themselves. Shards that no target needs are left out.
    pub(crate) fn solve(
        &self,
        targets: &[usize],
        copied: impl Fn(usize) -> bool,
    ) -> Result<Solution, Error> {
        let rows = targets.iter().map(|&target| match copied(target) {
            true => Ok((0..self.rows.total_shards())
                .map(|index| u8::from(index == target))
                .collect()),
            false => self.weights(target),
        });
        let rows: Vec<Vec<u8>> = rows.collect::<Result<_, _>>()?;
        let is_needed = |&index: &usize| rows.iter().any(|row| row[index] != 0);
        let sources: Vec<usize> = (0..self.rows.total_shards()).filter(is_needed).collect();
        let weights_of = |&index: &usize| rows.iter().map(move |row| u16::from(row[index]));
        let weights = sources.iter().flat_map(weights_of).collect();
        Ok(Solution { sources, weights })
    }

    /// The weight of every shard of the code in one of them.
    pub(crate) fn weights(&self, index: usize) -> Result<Vec<u8>, Error> {
        let (k, sum) = (self.rows.data_shards(), self.reduced(index));
        let (left_over, factors) = sum.split_at(self.lost.len());
        if left_over.iter().any(|&weight| weight != 0) {
            return Err(Error::Unrepairable { index });
        }
        // With that much of each parity shard added, it depends on the available data alone.
        let mut weights = vec![0; self.rows.total_shards()];
        match index < k {
            true => weights[index] = 1,
            false => weights[..k].copy_from_slice(self.rows.row(index)),
        }
        for (&parity, &factor) in self.parity.iter().zip(factors) {
            add_multiple(&mut weights, factor, self.rows.row(parity));
            weights[parity] = factor;
        }
        Ok(weights)
    }

    /// A shard in the form of [`Self::sums`], with as much of the lost data taken out as they can.
    fn reduced(&self, index: usize) -> Vec<u8> {
        let mut sum = vec![0; 2 * self.lost.len()];
        for (weight, &lost) in sum.iter_mut().zip(&self.lost) {
            *weight = match index < self.rows.data_shards() {
                true => u8::from(index == lost),
                false => self.rows.row(index)[lost],
            };
        }
        for (i, (pivot, other)) in self.sums.iter().enumerate() {
            eliminate(&mut sum, &other[..=self.lost.len() + i], *pivot);
        }
        sum
    }
}
