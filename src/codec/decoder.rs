//! From any k shards to any others.

use alloc::vec::Vec;
use core::fmt;

use super::payload::zeros;
use crate::engine::{Engine, Memo, Positions, QuickPlanner, Recovery, Reuse, list};
use crate::{Backend, Code, Error};

/// Recovers lost shards from those that are present.
///
/// Given more than the k shards that it needs, it computes the lost ones from the k with the lowest
/// indices, whatever their order in the list. So even shards that disagree give the same bytes on
/// every machine. Only [`locate_errors`](Self::locate_errors) and
/// [`decode_correcting`](Self::decode_correcting) compare those k with the rest.
///
/// Keep one for many calls: it reuses its scratch memory and remembers each thread's last loss
/// pattern. That memory does not grow with the shard length or the number of patterns, and is freed
/// when it is dropped. Any number of threads can share it.
///
/// Large jobs go to rayon's pool, so hold no lock across a call from inside that pool, and make no
/// large call after a `fork`; or else use [`single_threaded`](Self::single_threaded). See
/// [Threads](crate#threads).
///
/// ```
/// use reed_solomon_lch::{Code, Decoder, Encoder};
///
/// let code = Code::new(3, 2)?;
/// let mut parity = [[0; 4]; 2];
/// Encoder::new(code).encode(&[b"Reed", b"Solo", b"mon!"], &mut parity)?;
///
/// let present = [(1, b"Solo"), (3, &parity[0]), (4, &parity[1])];
/// let mut wanted = [(0, [0; 4]), (2, [0; 4])];
/// Decoder::new(code).decode(&present, &mut wanted)?;
/// assert_eq!(wanted, [(0, *b"Reed"), (2, *b"mon!")]);
/// # Ok::<(), reed_solomon_lch::Error>(())
/// ```
#[derive(Clone)]
pub struct Decoder {
    pub(super) code: Code,
    pub(super) engine: Engine,
    quick: Option<QuickPlanner>,
    memo: Memo,
}

impl Decoder {
    /// A decoder on the fastest back end, which shares large jobs with the current rayon pool.
    pub fn new(code: Code) -> Self {
        Self {
            code,
            engine: Engine::new(code.symbols(), code.allows_odd_len()),
            quick: QuickPlanner::new(&code.geometry()),
            memo: Memo::default(),
        }
    }

    /// The same decoder on another back end.
    ///
    /// # Errors
    ///
    /// [`Error::BackendUnavailable`] if this processor lacks it.
    pub fn with_backend(mut self, backend: Backend) -> Result<Self, Error> {
        self.engine.set_backend(backend)?;
        self.memo = Memo::default();
        Ok(self)
    }

    /// The same decoder, doing all its work on the calling thread.
    #[must_use]
    pub fn single_threaded(mut self) -> Self {
        self.engine.shares = false;
        self
    }

    /// The code that it decodes.
    pub fn code(&self) -> Code {
        self.code
    }

    /// The back end that it runs on.
    pub fn backend(&self) -> Backend {
        self.engine.backend
    }

    /// Overwrites each `wanted` buffer with the shard of that index, data or parity.
    ///
    /// `present` holds at least as many shards as the code has data shards, in any order. A shard
    /// that is both present and wanted is copied. The contents are trusted: a corrupt shard in
    /// `present` gives wrong output, and no error.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`], [`Error::RepeatedIndex`], [`Error::TooFewShards`],
    /// [`Error::UnevenLength`] or [`Error::OddLength`], also when nothing is wanted.
    pub fn decode(
        &self,
        present: &[(usize, impl AsRef<[u8]>)],
        wanted: &mut [(usize, impl AsMut<[u8]>)],
    ) -> Result<(), Error> {
        let plan = |indices: &[usize], present, reuse| self.recovery(indices, present, reuse);
        self.memo.decode(&self.engine, &plan, present, wanted)
    }

    fn recovery(&self, indices: &[usize], present: usize, reuse: Reuse) -> Result<Recovery, Error> {
        if let (Some(planner), Reuse::Once) = (&self.quick, reuse)
            && let Some(recovery) = Recovery::quick(planner, &self.engine, indices, present)
        {
            return Ok(recovery);
        }
        Recovery::new(self.code, &self.engine, indices, present, reuse)
    }

    /// Fills every `None` among the code's shards, data then parity, with a new buffer.
    ///
    /// The shards may be `Vec<u8>`, `Box<[u8]>` or `Bytes`. Like [`decode`](Self::decode), it
    /// trusts their contents. If you need no parity back,
    /// [`reconstruct_data`](Self::reconstruct_data) takes less time.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Decoder};
    ///
    /// let decoder = Decoder::new(Code::new(2, 2)?);
    /// let mut shards = [Some(b"left".to_vec()), Some(b"over".to_vec()), None, None];
    /// decoder.reconstruct(&mut shards)?;
    ///
    /// shards[..2].fill(None);
    /// decoder.reconstruct(&mut shards)?;
    /// assert_eq!(shards[0].as_deref(), Some(&b"left"[..]));
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::WrongShardCount`], [`Error::TooFewShards`], [`Error::UnevenLength`],
    /// [`Error::OddLength`] or [`Error::OutOfMemory`].
    pub fn reconstruct(
        &self,
        shards: &mut [Option<impl AsRef<[u8]> + From<Vec<u8>>>],
    ) -> Result<(), Error> {
        self.fill_gaps(shards, self.code.total_shards())
    }

    /// Like [`reconstruct`](Self::reconstruct), but fills only the gaps among the data shards.
    /// Parity that is `None` stays so.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Decoder, Encoder, Layout};
    ///
    /// let code = Code::with_layout(2, 2, Layout::Backblaze)?;
    /// let stored = Encoder::new(code).split("leftover")?;
    ///
    /// let mut shards = [None, Some(stored[1].clone()), None, Some(stored[3].clone())];
    /// Decoder::new(code).reconstruct_data(&mut shards)?;
    /// assert_eq!(shards[0].as_deref(), Some(&b"left"[..]));
    /// assert_eq!(shards[2], None);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`reconstruct`](Self::reconstruct).
    pub fn reconstruct_data(
        &self,
        shards: &mut [Option<impl AsRef<[u8]> + From<Vec<u8>>>],
    ) -> Result<(), Error> {
        self.fill_gaps(shards, self.code.data_shards())
    }

    /// Fills every `None` whose index is below `end`.
    fn fill_gaps(
        &self,
        shards: &mut [Option<impl AsRef<[u8]> + From<Vec<u8>>>],
        end: usize,
    ) -> Result<(), Error> {
        check_count(self.code.total_shards(), shards.len())?;
        let places = shards.iter().enumerate();
        let present = places.filter_map(|(index, shard)| Some((index, shard.as_ref()?.as_ref())));
        list!(let present: (usize, &[u8]) = present);
        Positions::new(shards.len(), present.iter().map(|&(index, _)| index))?
            .first(self.code.data_shards())?;
        let len = self
            .code
            .common_len(present.iter().map(|&(index, shard)| (index, shard.len())))?;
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
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder")
            .field("code", &self.code)
            .field("engine", &self.engine)
            .finish_non_exhaustive()
    }
}

#[inline]
pub(super) fn check_count(expected: usize, actual: usize) -> Result<(), Error> {
    if expected == actual {
        Ok(())
    } else {
        Err(Error::WrongShardCount { expected, actual })
    }
}
