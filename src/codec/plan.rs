//! A decode worked out once, to run many times.

use alloc::vec::Vec;
use core::fmt;

use super::{Decoder, check_count};
use crate::engine::{Engine, List, PartialSums, Positions, Recovery, Reuse, list};
use crate::field::simd::{AddressList, Sources, StackList};
use crate::{Code, Error};

/// Which shards to read, and how to get the wanted ones from them. [`Decoder::plan`] and
/// [`MatrixCode::plan`](crate::MatrixCode::plan) make one.
///
/// A plan runs on shards of any length, any number of times, from any number of threads. It has
/// its maker's back end and threading, and its own scratch memory.
///
/// ```
/// use reed_solomon_lch::{Code, Decoder, Encoder};
///
/// let code = Code::new(2, 2)?;
/// // The disk with shard 0 has failed.
/// let plan = Decoder::new(code).plan(&[3, 2, 1], &[0])?;
/// assert_eq!(plan.sources(), [1, 2]);
///
/// for data in [[b"one ", b"file"], [b"and ", b"more"]] {
///     let mut parity = [[0; 4]; 2];
///     Encoder::new(code).encode(&data, &mut parity)?;
///
///     let mut repaired = [[0; 4]];
///     plan.run(&[data[1], &parity[0]], &mut repaired)?;
///     assert_eq!(&repaired[0], data[0]);
/// }
/// # Ok::<(), reed_solomon_lch::Error>(())
/// ```
#[derive(Clone)]
pub struct Plan {
    /// `None` for a matrix code.
    pub(super) code: Option<Code>,
    pub(super) engine: Engine,
    pub(super) sources: Vec<usize>,
    pub(super) wanted: Vec<usize>,
    pub(super) recovery: Recovery,
    pub(super) partial_sums: PartialSums,
}

impl Decoder {
    /// Works out how to get the `wanted` shards from those `available`, before any is read.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`], [`Error::RepeatedIndex`] or [`Error::TooFewShards`].
    pub fn plan(&self, available: &[usize], wanted: &[usize]) -> Result<Plan, Error> {
        let (code, engine) = (self.code, self.engine.clone());
        let sources = Positions::new(code.total_shards(), available.iter().copied())?
            .first(code.data_shards())?;
        let sources: Vec<usize> = sources.into_iter().map(usize::from).collect();
        let indices = [&sources, wanted].concat();
        let recovery = Recovery::new(code, &engine, &indices, sources.len(), Reuse::Often)?;
        Ok(Plan {
            code: Some(code),
            partial_sums: PartialSums::of_code(&code.geometry(), &engine, &indices),
            engine,
            sources,
            wanted: wanted.to_vec(),
            recovery,
        })
    }
}

impl Plan {
    /// The shards to read, in ascending order. A [`Decoder`]'s plan reads as many as the code has
    /// data shards, and a matrix code's only those that it needs.
    pub fn sources(&self) -> &[usize] {
        &self.sources
    }

    /// The shards that it computes, in the order in which they were asked for.
    pub fn wanted(&self) -> &[usize] {
        &self.wanted
    }

    /// Overwrites `outputs` with the [`wanted`](Self::wanted) shards, given the contents of the
    /// [`sources`](Self::sources). Each list is in the order that its method returns.
    ///
    /// # Errors
    ///
    /// [`Error::WrongShardCount`], [`Error::UnevenLength`] or [`Error::OddLength`].
    pub fn run(
        &self,
        sources: &[impl AsRef<[u8]>],
        outputs: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        check_count(self.sources.len(), sources.len())?;
        check_count(self.wanted.len(), outputs.len())?;
        let mut list = StackList::new();
        let sources = list.sources(sources.iter().map(AsRef::as_ref));
        self.recovery
            .run(&self.engine, sources, outputs.iter_mut().map(AsMut::as_mut))
    }

    /// Adds to `outputs`, by XOR, the contribution of some of the [`sources`](Self::sources), in any order.
    ///
    /// The contributions of all sources add up to what [`run`](Self::run) gives. So each zone or rack can
    /// add up its own sources from zeros, and send one shard for each that is wanted. The time grows
    /// with the part and the outputs, and not with the code. It cannot check that no source is in
    /// two parts, or in none.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Decoder, Encoder};
    ///
    /// let code = Code::new(3, 2)?;
    /// let shards = Encoder::new(code).split("Reed-Solomon")?;
    /// let plan = Decoder::new(code).plan(&[1, 2, 3], &[0])?;
    ///
    /// let mut repaired = [[0; 4]];
    /// plan.add_part(&[(3, &shards[3])], &mut repaired)?;
    /// plan.add_part(&[(2, &shards[2]), (1, &shards[1])], &mut repaired)?;
    /// assert_eq!(&repaired[0], b"Reed");
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NotSource`], [`Error::RepeatedIndex`], or those of [`run`](Self::run).
    pub fn add_part(
        &self,
        part: &[(usize, impl AsRef<[u8]>)],
        outputs: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        check_count(self.wanted.len(), outputs.len())?;
        list!(let part: (usize, &[u8]) = part.iter().map(|(index, shard)| (*index, shard.as_ref())));
        list!(let outputs: &mut [u8] = outputs.iter_mut().map(AsMut::as_mut));
        self.add(&part, &mut outputs)
    }

    fn add(&self, part: &[(usize, &[u8])], outputs: &mut [&mut [u8]]) -> Result<(), Error> {
        let (engine, sources, wanted) = (&self.engine, &self.sources[..], &self.wanted[..]);
        let position = |&(index, _): &(usize, _)| {
            sources
                .binary_search(&index)
                .map_err(|_| Error::NotSource { index })
        };
        let positions: List<usize> = part.iter().map(position).collect::<Result<_, _>>()?;
        let mut sorted = positions.clone();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::RepeatedIndex {
                index: sources[pair[0]],
            });
        }
        let (mut first, mut second) = (StackList::new(), StackList::new());
        let index = |position: usize| {
            part.get(position)
                .map_or_else(|| wanted[position - part.len()], |shard| shard.0)
        };
        let shards = match (part, &*outputs) {
            ([], [output, ..]) => Ok(Sources::none(output.len())),
            _ => first.sources(part.iter().map(|&(_, shard)| shard)),
        };
        let (shards, outputs) = engine.list(
            shards,
            &mut second,
            outputs.iter_mut().map(|shard| &mut **shard),
            index,
        )?;
        (self.partial_sums).add(engine, (sources, wanted), &positions, shards, outputs)
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut plan = f.debug_struct("Plan");
        if let Some(code) = &self.code {
            plan.field("code", code);
        }
        plan.field("sources", &self.sources)
            .field("wanted", &self.wanted)
            .finish_non_exhaustive()
    }
}
