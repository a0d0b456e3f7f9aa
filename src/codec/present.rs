//! The checks of a list of present shards, for operations that look at more than k of them.

use super::recovery::Places;
use super::{Decoder, List};
use crate::Error;

/// Shards beside their indices, in ascending order and of one valid length.
pub(super) type Present<'a> = List<(usize, &'a [u8])>;

impl Decoder {
    /// At least k distinct shards of the code in order, and their length.
    pub(super) fn in_order<'a>(
        &self,
        present: &'a [(usize, impl AsRef<[u8]>)],
    ) -> Result<(Present<'a>, usize), Error> {
        Places::new(self.code, present.iter().map(|&(index, _)| index))?.first(self.code)?;
        let shards = present
            .iter()
            .map(|(index, shard)| (*index, shard.as_ref()));
        let mut shards: Present = shards.collect();
        let lens = shards.iter().map(|&(index, shard)| (index, shard.len()));
        let len = self.code.common_len(lens)?;
        shards.sort_unstable_by_key(|&(index, _)| index);
        Ok((shards, len))
    }
}
