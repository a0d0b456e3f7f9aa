//! Which shards a matrix code reads for a repair, and at which weights.

use super::MatrixCode;
use crate::engine::{
    AnyCode, Elimination, Engine, List, PartialSums, Positions, Recovery, Reuse, Solution,
};
use crate::field::simd::Weights;
use crate::{Error, Plan};

impl MatrixCode {
    /// Works out how to get the `wanted` shards from those `available`, before any is read.
    ///
    /// It repairs from local groups where that reads fewer shards. Otherwise it prefers data
    /// shards, then the parity with the sparsest rows, and reads only those that count in a wanted
    /// one. To steer it elsewhere, name only those shards as available.
    ///
    /// A group is a few parity shards, and the data shards that remain in the XOR of their rows.
    /// It finds groups with up to three parity shards, and with any number in a code that has at
    /// most 14. It does not find a group that shows only when rows are scaled before the XOR.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`], [`Error::RepeatedIndex`] or [`Error::Unrepairable`].
    pub fn plan(&self, available: &[usize], wanted: &[usize]) -> Result<Plan, Error> {
        let total = self.total_shards();
        let available = Positions::new(total, available.iter().copied())?;
        Positions::new(total, wanted.iter().copied())?;
        let Solution { sources, weights } = self.solve(&available, wanted)?;

        // The solution also covers wanted shards that are present. The recovery copies those itself.
        let present = Positions::new(total, sources.iter().copied())?;
        let all = weights.iter().zip(wanted.iter().cycle());
        let computed = all.filter(|&(_, &index)| present.get(index).is_none());
        let solution = Solution {
            sources: sources.clone(),
            weights: computed.map(|(&weight, _)| weight).collect(),
        };
        let (engine, indices) = (self.engine.clone(), [&sources, wanted].concat());
        Ok(Plan {
            code: None,
            recovery: Recovery::of_solution(&engine, &indices, &present, solution, Reuse::Often),
            engine,
            sources,
            wanted: wanted.to_vec(),
            partial_sums: PartialSums::Table(weights),
        })
    }

    /// The `wanted` shards from their local groups, or from all shards if that reads no more.
    fn solve(&self, available: &Positions, wanted: &[usize]) -> Result<Solution, Error> {
        let from = |shards: &Positions| {
            Elimination::new(&self.rows, shards).solve(wanted, |index| shards.get(index).is_some())
        };
        let global = from(available)?;
        // From the data alone, no group does better than the rows themselves.
        if (self.data_shards()..self.total_shards()).all(|index| available.get(index).is_none()) {
            return Ok(global);
        }
        match self.groups.around(&self.rows, wanted, available) {
            Some(local) if local.len() < global.sources.len() => {
                from(&Positions::new(self.total_shards(), local)?)
            }
            _ => Ok(global),
        }
    }
}

impl AnyCode for MatrixCode {
    fn data_shards(&self) -> usize {
        self.rows.data_shards()
    }

    fn total_shards(&self) -> usize {
        self.rows.total_shards()
    }

    fn fewest_sources(&self) -> usize {
        0
    }

    fn shard_len(&self, payload_len: usize) -> usize {
        payload_len.div_ceil(self.rows.data_shards())
    }

    fn column(&self, index: usize) -> Weights {
        self.rows.column(index).collect()
    }

    fn recovery(
        &self,
        engine: &Engine,
        indices: &[usize],
        present: usize,
        reuse: Reuse,
    ) -> Result<Recovery, Error> {
        let (total, wanted) = (self.total_shards(), indices[present..].iter().copied());
        let present = Positions::new(total, indices[..present].iter().copied())?;
        Positions::new(total, wanted.clone())?;
        let lost: List<usize> = wanted
            .filter(|&index| present.get(index).is_none())
            .collect();
        let solution = self.solve(&present, &lost)?;
        Ok(Recovery::of_solution(
            engine, indices, &present, solution, reuse,
        ))
    }
}
