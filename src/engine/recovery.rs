//! From lists of shard indices to a method: which shards to read, and in what order.

use alloc::vec::Vec;
use core::mem;

use smallvec::SmallVec;

use super::lists::filled;
use super::{Engine, List, Method, Reuse, list};
use crate::{Code, Error};

/// Where each shard of a code stands in a list of the caller's.
pub(crate) struct Places(SmallVec<[u32; 64]>);

const ABSENT: u32 = u32::MAX;

impl Places {
    /// Checks that `indices` are shards of the code, each named once.
    #[inline(always)]
    pub(crate) fn new(code: Code, indices: impl IntoIterator<Item = usize>) -> Result<Self, Error> {
        let total_shards = code.total_shards();
        let mut places = filled(ABSENT, total_shards);
        let slots = places.as_mut_slice();
        for (place, index) in (0..).zip(indices) {
            match slots.get_mut(index) {
                Some(slot @ &mut ABSENT) => *slot = place,
                Some(_) => return Err(Error::RepeatedIndex { index }),
                None => {
                    return Err(Error::IndexOutOfRange {
                        index,
                        total_shards,
                    });
                }
            }
        }
        Ok(Self(places))
    }

    /// The k shards to read, by index: the data first, since it needs no decoding.
    #[inline(always)]
    pub(crate) fn first(&self, code: Code) -> Result<List<u16>, Error> {
        let needed = code.data_shards();
        let mut chosen: List<u16> = filled(0, needed);
        let (slots, mut present) = (chosen.as_mut_slice(), 0);
        for (index, &place) in self.0.iter().enumerate() {
            slots[present] = index as u16;
            present += usize::from(place != ABSENT);
            if present == needed {
                return Ok(chosen);
            }
        }
        Err(Error::TooFewShards { needed, present })
    }
}

/// Shards beside their indices, in ascending order and of one valid length.
pub(crate) type Present<'a> = List<(usize, &'a [u8])>;

/// At least k distinct shards of the code in order, and their length, for the operations that look
/// at more than k.
pub(crate) fn in_order(
    code: Code,
    present: &[(usize, impl AsRef<[u8]>)],
) -> Result<(Present<'_>, usize), Error> {
    Places::new(code, present.iter().map(|&(index, _)| index))?.first(code)?;
    let shards = present
        .iter()
        .map(|(index, shard)| (*index, shard.as_ref()));
    let mut shards: Present = shards.collect();
    let len = code.common_len(shards.iter().map(|&(index, shard)| (index, shard.len())))?;
    shards.sort_unstable_by_key(|&(index, _)| index);
    Ok((shards, len))
}

/// How to fill a list of wanted shards from a list of present ones.
#[derive(Clone, Debug)]
pub(crate) struct Recovery {
    /// The places in the present list of the method's sources.
    reads: List<u16>,
    /// The places in the wanted list of the method's targets.
    writes: List<u16>,
    /// The two places of each shard that is both present and wanted.
    copies: Vec<(u16, u16)>,
    method: Method,
}

impl Recovery {
    pub(crate) fn new(
        code: Code,
        engine: &Engine,
        present: impl IntoIterator<Item = usize>,
        wanted: impl IntoIterator<Item = usize, IntoIter: Clone>,
        reuse: Reuse,
    ) -> Result<Self, Error> {
        let (present, wanted) = (Places::new(code, present)?, wanted.into_iter());
        Places::new(code, wanted.clone())?;

        let (chosen, places) = (present.first(code)?, present.0.as_slice());
        let data = chosen.partition_point(|&index| usize::from(index) < code.data_shards());
        let geometry = code.geometry();
        let (second, first) = chosen.split_at(if geometry.has_parity_first() { data } else { 0 });
        let (mut sources, mut reads): (List<u16>, List<u16>) =
            (filled(0, chosen.len()), filled(0, chosen.len()));
        let mut slots = sources.iter_mut().zip(&mut reads);
        for indices in [first, second] {
            for (&index, (source, read)) in indices.iter().zip(&mut slots) {
                (*source, *read) = (
                    geometry.point(index.into()),
                    places[usize::from(index)] as u16,
                );
            }
        }

        let (mut lost, mut copies) = (List::<(u16, u16)>::new(), Vec::new());
        for (place, index) in wanted.enumerate() {
            match places[index] {
                ABSENT => lost.push((geometry.point(index), place as u16)),
                from => copies.push((from as u16, place as u16)),
            }
        }
        lost.sort_unstable_by_key(|&(point, _)| point);
        list!(let targets: u16 = lost.iter().map(|&(point, _)| point));
        Ok(Self {
            reads,
            writes: lost.iter().map(|&(_, place)| place).collect(),
            copies,
            method: Method::recover(&geometry, engine.kernels, &sources, &targets, reuse),
        })
    }

    /// Fills `wanted`. The lists match those that the recovery was made from, and have one length.
    pub(crate) fn run(
        &self,
        code: Code,
        engine: &Engine,
        present: &[&[u8]],
        wanted: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        list!(let sources: &[u8] = self.reads.iter().map(|&place| present[usize::from(place)]));
        let take = |&place: &u16| mem::take(&mut wanted[usize::from(place)]);
        list!(let targets: &mut [u8] = self.writes.iter().map(take));
        engine.run(&self.method, code.symbols(), &sources, &mut targets)?;
        for &(from, to) in &self.copies {
            wanted[usize::from(to)].copy_from_slice(present[usize::from(from)]);
        }
        Ok(())
    }
}
