//! From lists of shard indices to a method: which shards to read, and in what order.

use alloc::vec::Vec;

use super::lists::filled;
use super::method::Matrix;
use super::{Engine, List, Method, Places, Reuse, Solution};
use crate::field::simd::{Room, Slots, Sources, Targets, Uneven};
use crate::{Code, Error};

/// How to fill a list of wanted shards from a list of present ones.
#[derive(Clone, Debug)]
pub(crate) struct Recovery {
    /// The indices in the present list, then those in the wanted list.
    indices: List<u16>,
    present: usize,
    /// The places in the present list of the method's sources.
    pub(super) reads: List<u16>,
    /// The places in the wanted list of the method's targets.
    pub(super) writes: List<u16>,
    /// The two places of each shard that is both present and wanted.
    copies: Vec<(u16, u16)>,
    /// Whether the lists are those of the method as they stand, but for spare shards at the end.
    is_in_order: bool,
    pub(crate) reuse: Reuse,
    pub(super) method: Method,
}

impl Recovery {
    /// `indices` are those of `present` shards, and then those that are wanted.
    pub(crate) fn new(
        code: Code,
        engine: &Engine,
        indices: &[usize],
        present: usize,
        reuse: Reuse,
    ) -> Result<Self, Error> {
        let (total, k, wanted) = (code.total_shards(), code.data_shards(), &indices[present..]);
        let places = Places::new(total, indices[..present].iter().copied())?;
        Places::new(total, wanted.iter().copied())?;

        let (mut reads, geometry) = (places.first(k)?, code.geometry());
        let mut sources: List<u16> = filled(0, k);
        for (source, read) in sources.iter_mut().zip(&mut reads) {
            let index = usize::from(*read);
            (*source, *read) = (geometry.point(index), places.get(index).unwrap_or_default());
        }

        let (mut lost, mut copies) = (List::<u32>::new(), Vec::new());
        for (place, &index) in (0..).zip(wanted) {
            match places.get(index) {
                None => lost.push(u32::from(geometry.point(index)) << 16 | place),
                Some(from) => copies.push((from, place as u16)),
            }
        }
        let writes_in_order = copies.is_empty() && lost.is_sorted();
        if !writes_in_order {
            lost.sort_unstable();
        }
        let targets: List<u16> = mapped(&lost, |both| (both >> 16) as u16);
        let method = Method::recover(&geometry, engine.arithmetic, &sources, &targets, reuse);
        if !matches!(method, Method::Matrix(_)) {
            geometry.sort(&mut reads, geometry.split(&sources).0.len());
        }
        Ok(Self {
            indices: mapped(indices, |index| index as u16),
            present,
            is_in_order: writes_in_order && is_identity(&reads),
            reads,
            writes: mapped(&lost, |both| both as u16),
            copies,
            reuse,
            method,
        })
    }

    /// For a matrix code of `total_shards`. `solve` is given the present shards, and the wanted
    /// ones that are not among them.
    pub(crate) fn of_matrix(
        total_shards: usize,
        engine: &Engine,
        indices: &[usize],
        present: usize,
        reuse: Reuse,
        solve: impl FnOnce(&Places, &[usize]) -> Result<Solution, Error>,
    ) -> Result<Self, Error> {
        let (places, wanted) = (
            Places::new(total_shards, indices[..present].iter().copied())?,
            &indices[present..],
        );
        Places::new(total_shards, wanted.iter().copied())?;
        let (mut lost, mut writes, mut copies) = (List::new(), List::new(), Vec::new());
        for (place, &index) in (0..).zip(wanted) {
            if let Some(from) = places.get(index) {
                copies.push((from, place));
            } else {
                lost.push(index);
                writes.push(place);
            }
        }
        let Solution { sources, weights } = solve(&places, &lost)?;
        let reads = mapped(&sources, |index| {
            places.get(index).expect("a source is present")
        });
        Ok(Self {
            indices: mapped(indices, |index| index as u16),
            present,
            is_in_order: copies.is_empty() && is_identity(&reads),
            reads,
            writes,
            copies,
            reuse,
            method: Matrix::method(engine.arithmetic, lost.len(), weights, reuse),
        })
    }

    /// Whether it was made for these lists.
    #[inline(always)]
    pub(crate) fn is_for(
        &self,
        present: impl ExactSizeIterator<Item = usize>,
        wanted: impl ExactSizeIterator<Item = usize>,
    ) -> bool {
        let (own_present, own_wanted) = self.indices.split_at(self.present);
        let agree = |(index, &own): (usize, &u16)| index == usize::from(own);
        (own_present.len(), own_wanted.len()) == (present.len(), wanted.len())
            && present.zip(own_present).all(agree)
            && wanted.zip(own_wanted).all(agree)
    }

    /// Checks the lengths, and fills `wanted`. The lists are those that it was made for.
    #[inline(always)]
    pub(crate) fn run<'a>(
        &self,
        engine: &Engine,
        present: Result<Sources, Uneven>,
        wanted: impl ExactSizeIterator<Item = &'a mut [u8]>,
    ) -> Result<(), Error> {
        if self.present == 0 {
            return self.run_on_nothing(engine, &mut wanted.collect::<List<_>>());
        }
        let (mut room, index) = (Room::new(), |place: usize| self.indices[place].into());
        let (present, mut wanted) =
            engine.list(present, &mut room, wanted.map(|shard| &mut *shard), index)?;
        if self.is_in_order {
            return engine.run(&self.method, present.shards(0..self.reads.len()), wanted);
        }
        self.run_out_of_order(engine, present, wanted.reborrow())
    }

    /// With no shard present, only rows of zeros can be wanted.
    #[cold]
    fn run_on_nothing(&self, engine: &Engine, wanted: &mut [&mut [u8]]) -> Result<(), Error> {
        let (mut first, mut second) = (Room::new(), Room::new());
        let shards = first.sources(wanted.iter().map(|shard| &**shard));
        engine.list(shards, &mut second, core::iter::empty(), |place| {
            self.indices[place].into()
        })?;
        wanted.iter_mut().for_each(|shard| shard.fill(0));
        Ok(())
    }

    fn run_out_of_order(
        &self,
        engine: &Engine,
        present: Sources,
        mut wanted: Targets,
    ) -> Result<(), Error> {
        let (mut first, mut second) = (Room::new(), Room::new());
        let sources = present.pick(&self.reads, &mut first);
        engine.run(
            &self.method,
            sources,
            wanted.pick(&self.writes, &mut second),
        )?;
        for &(from, to) in &self.copies {
            wanted
                .get(to.into())
                .copy_from_slice(present.get(from.into()));
        }
        Ok(())
    }
}

fn is_identity(places: &[u16]) -> bool {
    places
        .iter()
        .enumerate()
        .all(|(i, &place)| usize::from(place) == i)
}

#[inline(always)]
fn mapped<T: Copy>(items: &[T], map: impl Fn(T) -> u16) -> List<u16> {
    let mut list: List<u16> = filled(0, items.len());
    for (slot, &item) in list.iter_mut().zip(items) {
        *slot = map(item);
    }
    list
}
