//! What a [`Decoder`](super::Decoder) and a [`MatrixCode`](super::MatrixCode) do to recover shards.

use alloc::vec::Vec;

use super::{check_count, zeros};
use crate::Error;
use crate::engine::{AnyCode, Engine, List, Memo, Positions, Present, list};

/// The state that both types use to recover shards.
#[derive(Clone, Copy)]
pub(super) struct Decoding<'a> {
    pub(super) code: &'a dyn AnyCode,
    pub(super) engine: &'a Engine,
    pub(super) memo: &'a Memo,
}

impl Decoding<'_> {
    #[inline(always)]
    pub(super) fn decode(
        self,
        present: &[(usize, impl AsRef<[u8]>)],
        wanted: &mut [(usize, impl AsMut<[u8]>)],
    ) -> Result<(), Error> {
        self.memo.decode(self.code, self.engine, present, wanted)
    }

    /// Fills every `None` whose index is below `end`.
    pub(super) fn reconstruct(
        self,
        shards: &mut [Option<impl AsRef<[u8]> + From<Vec<u8>>>],
        end: usize,
    ) -> Result<(), Error> {
        check_count(self.code.total_shards(), shards.len())?;
        let places = shards.iter().enumerate();
        let present = places.filter_map(|(index, shard)| Some((index, shard.as_ref()?.as_ref())));
        list!(let present: (usize, &[u8]) = present);
        let len = self.check(&present)?;
        let missing = (0..end).filter(|&index| shards[index].is_none());
        let mut wanted = missing
            .map(|index| Ok((index, zeros(len)?)))
            .collect::<Result<Vec<_>, Error>>()?;
        self.decode(&present, &mut wanted)?;
        drop(present);
        for (index, buffer) in wanted {
            shards[index] = Some(buffer.into());
        }
        Ok(())
    }

    /// Overwrites every shard that is not `present`, and whose index is below `end`.
    pub(super) fn reconstruct_in_place(
        self,
        shards: &mut [impl AsRef<[u8]> + AsMut<[u8]>],
        present: &[bool],
        end: usize,
    ) -> Result<(), Error> {
        check_count(self.code.total_shards(), shards.len())?;
        check_count(self.code.total_shards(), present.len())?;
        let (mut sources, mut wanted) = (Present::new(), List::<(usize, &mut [u8])>::new());
        for (index, shard) in shards.iter_mut().enumerate() {
            if present[index] {
                sources.push((index, (*shard).as_ref()));
            } else if index < end {
                wanted.push((index, shard.as_mut()));
            }
        }
        self.decode(&sources, &mut wanted)
    }

    /// The `present` shards in ascending order, and their length.
    pub(super) fn in_order(
        self,
        present: &[(usize, impl AsRef<[u8]>)],
    ) -> Result<(Present<'_>, usize), Error> {
        let shards = present
            .iter()
            .map(|(index, shard)| (*index, shard.as_ref()));
        let mut shards: Present = shards.collect();
        let len = self.check(&shards)?;
        shards.sort_unstable_by_key(|&(index, _)| index);
        Ok((shards, len))
    }

    /// Checks that the shards are distinct, not too few, and of one valid length, which it returns.
    fn check(self, present: &[(usize, &[u8])]) -> Result<usize, Error> {
        let indices = present.iter().map(|&(index, _)| index);
        Positions::new(self.code.total_shards(), indices)?;
        let needed = self.code.fewest_sources();
        if present.len() < needed {
            let present = present.len();
            return Err(Error::TooFewShards { needed, present });
        }
        let lens = present.iter().map(|&(index, shard)| (index, shard.len()));
        crate::code::common_len(lens, self.engine.allows_odd_len)
    }
}
