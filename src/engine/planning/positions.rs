//! Checking a list of shard indices.

use smallvec::SmallVec;

use crate::Error;
use crate::engine::List;
use crate::engine::lists::filled;

/// Where each shard of a code stands in a list of the caller's.
pub(crate) struct Positions(SmallVec<[u32; 32]>);

const ABSENT: u32 = u32::MAX;

impl Positions {
    /// Checks that `indices` are among `total_shards`, each named once.
    #[inline(always)]
    pub(crate) fn new(
        total_shards: usize,
        indices: impl IntoIterator<Item = usize>,
    ) -> Result<Self, Error> {
        let mut positions = filled(ABSENT, total_shards);
        let slots = positions.as_mut_slice();
        for (position, index) in (0..).zip(indices) {
            match slots.get_mut(index) {
                Some(slot @ &mut ABSENT) => *slot = position,
                Some(_) => return Err(Error::RepeatedIndex { index }),
                None => {
                    return Err(Error::IndexOutOfRange {
                        index,
                        total_shards,
                    });
                }
            }
        }
        Ok(Self(positions))
    }

    /// Where a shard of the code stands, if it is in the list.
    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> Option<u16> {
        Some(self.0[index])
            .filter(|&position| position != ABSENT)
            .map(|position| position as u16)
    }

    /// The length of the list.
    pub(crate) fn count(&self) -> usize {
        self.0
            .iter()
            .filter(|&&position| position != ABSENT)
            .count()
    }

    /// The `needed` shards to read, by index: the data first, since it needs no decoding.
    #[inline(always)]
    pub(crate) fn first(&self, needed: usize) -> Result<List<u16>, Error> {
        let mut chosen: List<u16> = filled(0, needed);
        let (slots, mut present) = (chosen.as_mut_slice(), 0);
        for (index, &position) in self.0.iter().enumerate() {
            slots[present] = index as u16;
            present += usize::from(position != ABSENT);
            if present == needed {
                return Ok(chosen);
            }
        }
        Err(Error::TooFewShards { needed, present })
    }
}

/// Shards beside their indices, in ascending order and of one valid length.
pub(crate) type Present<'a> = List<(usize, &'a [u8])>;
