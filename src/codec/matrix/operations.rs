//! What a matrix code does with shards.

use alloc::vec::Vec;

use super::MatrixCode;
use crate::engine::{
    Elimination, PartialSums, Positions, Recovery, Reuse, Solution, list, search_for_corrupt,
};
use crate::{Error, Plan};

impl MatrixCode {
    /// Overwrites every parity shard with the parity of `data`.
    ///
    /// # Errors
    ///
    /// [`Error::WrongDataCount`], [`Error::WrongParityCount`] or [`Error::UnevenLength`].
    pub fn encode(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.parity.encode(&self.engine, data, parity)
    }

    /// Whether `parity` is exactly the parity of `data`. It needs no buffers of the shards' length.
    ///
    /// # Errors
    ///
    /// Those of [`encode`](Self::encode). Parity that does not match is `Ok(false)`.
    pub fn verify(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &[impl AsRef<[u8]>],
    ) -> Result<bool, Error> {
        self.parity.verify(&self.engine, data, parity)
    }

    /// Patches the parity after data shard `index` changes from `old` to `new`, without the other
    /// data shards. It cannot check that `parity` was computed from `old`.
    ///
    /// # Errors
    ///
    /// [`Error::NotDataShard`], [`Error::WrongParityCount`] or [`Error::UnevenLength`].
    pub fn update(
        &self,
        index: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let weights = |index| self.rows.column(index).collect();
        self.parity
            .patch(&self.engine, index, &weights, &[old, new], parity)
    }

    /// Overwrites each `wanted` buffer with the shard of that index, data or parity.
    ///
    /// `present` is in any order, and may hold fewer than k shards if they are enough. A shard that
    /// is both present and wanted is copied. The contents are trusted. Like a
    /// [`Decoder`](crate::Decoder), it remembers each thread's last loss pattern.
    ///
    /// # Errors
    ///
    /// Those of [`plan`](Self::plan), or [`Error::UnevenLength`].
    pub fn decode(
        &self,
        present: &[(usize, impl AsRef<[u8]>)],
        wanted: &mut [(usize, impl AsMut<[u8]>)],
    ) -> Result<(), Error> {
        let plan = |indices: &[usize], present, reuse| self.recovery(indices, present, reuse);
        self.memo.decode(&self.engine, &plan, present, wanted)
    }

    fn recovery(&self, indices: &[usize], present: usize, reuse: Reuse) -> Result<Recovery, Error> {
        let solve = |present: &Positions, lost: &[usize]| self.solve(present, lost);
        Recovery::of_matrix(
            self.total_shards(),
            &self.engine,
            indices,
            present,
            reuse,
            &solve,
        )
    }

    /// The `wanted` shards from their local groups, or from all shards if that reads no more.
    fn solve(&self, available: &Positions, wanted: &[usize]) -> Result<Solution, Error> {
        let from = |shards: &Positions| {
            Elimination::new(&self.rows, shards).solve(wanted, |index| shards.get(index).is_some())
        };
        let global = from(available)?;
        match self.groups.around(&self.rows, wanted, available) {
            Some(local) if local.len() < global.sources.len() => {
                from(&Positions::new(self.total_shards(), local)?)
            }
            _ => Ok(global),
        }
    }

    /// Works out how to get the `wanted` shards from those `available`, before any is read.
    ///
    /// It repairs from local groups where that reads fewer shards. Otherwise it prefers data
    /// shards, then the parity with the sparsest rows, and reads only those that count in a wanted
    /// one. To steer it elsewhere, name only those shards as available.
    ///
    /// A group is a few parity shards, and the data shards that remain in the XOR of their rows.
    /// It finds groups with up to three parity shards, and with any number in a code that has at
    /// most 14.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`], [`Error::RepeatedIndex`] or [`Error::Unrepairable`].
    pub fn plan(&self, available: &[usize], wanted: &[usize]) -> Result<Plan, Error> {
        let total = self.total_shards();
        let available = Positions::new(total, available.iter().copied())?;
        Positions::new(total, wanted.iter().copied())?;
        let Solution { sources, weights } = self.solve(&available, wanted)?;

        // The solution holds the copies too, which the recovery makes by itself.
        let solve = |present: &Positions, _: &[usize]| {
            let all = weights.iter().zip(wanted.iter().cycle());
            let computed = all.filter(|&(_, &index)| present.get(index).is_none());
            Ok(Solution {
                sources: sources.clone(),
                weights: computed.map(|(&weight, _)| weight).collect(),
            })
        };
        let (engine, indices) = (self.engine.clone(), [&sources, wanted].concat());
        Ok(Plan {
            code: None,
            recovery: Recovery::of_matrix(
                total,
                &engine,
                &indices,
                sources.len(),
                Reuse::Often,
                &solve,
            )?,
            engine,
            sources,
            wanted: wanted.to_vec(),
            partial_sums: PartialSums::Table(weights),
        })
    }

    /// The indices of the corrupt shards among those present, in ascending order, without checksums.
    ///
    /// If *any* t of the present shards could be lost and repaired from the rest, it finds up to
    /// t/2 corrupt ones. Where any k shards suffice, t is the number present beyond k. In a local
    /// code it is less: four XOR pairs and one global row have five parity shards, but t = 2.
    ///
    /// The answer is the smallest set without which the rest agree, if there is only one. With more
    /// than t/2 corrupt shards, that can be a set of sound ones, or empty, even after two flipped
    /// bits. **Do not overwrite a shard on this answer alone.** Keep the old one until a checksum
    /// of the content confirms the repair.
    ///
    /// It tries sets in turn, and gives up at a size of which there are more than 2^20. So it finds up
    /// to 3 corrupt shards among 185, 4 among 72 and 6 among 32.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`], [`Error::RepeatedIndex`], [`Error::UnevenLength`],
    /// [`Error::NoSpareShards`] or [`Error::Unlocatable`].
    pub fn locate_errors(
        &self,
        present: &[(usize, impl AsRef<[u8]>)],
    ) -> Result<Vec<usize>, Error> {
        list!(let present: (usize, &[u8]) = present.iter().map(|(index, shard)| (*index, shard.as_ref())));
        search_for_corrupt(&self.rows, &self.engine, &present)
    }
}
