//! From any k shards to any others.

use alloc::vec::Vec;
use core::fmt;

use super::decoding::Decoding;
use crate::engine::{Engine, Memo, QuickPlanner};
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
/// A large job may get help from rayon's pool, but never waits for it. See [Threads](crate#threads).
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
    memo: Memo,
}

impl Decoder {
    /// A decoder on the fastest back end, which shares large jobs with the current rayon pool.
    pub fn new(code: Code) -> Self {
        Self {
            code,
            engine: Engine::new(Backend::fastest(), code.symbols(), code.allows_odd_len()),
            memo: Memo::new(QuickPlanner::new(&code.geometry())),
        }
    }

    /// The same decoder on another back end.
    ///
    /// # Errors
    ///
    /// [`Error::BackendUnavailable`] if this processor lacks it.
    pub fn with_backend(mut self, backend: Backend) -> Result<Self, Error> {
        self.engine.set_backend(backend.checked()?);
        // A clone has none of the old back end's plans.
        self.memo = self.memo.clone();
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
        self.decoding().decode(present, wanted)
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
        self.decoding()
            .reconstruct(shards, self.code.total_shards())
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
        self.decoding().reconstruct(shards, self.code.data_shards())
    }

    /// Overwrites each of the code's shards, data then parity, whose flag in `present` is false.
    ///
    /// It allocates no shard, so the absent ones must be as long as the others. Like
    /// [`decode`](Self::decode), it trusts the contents of those that are present.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Decoder};
    ///
    /// let decoder = Decoder::new(Code::new(2, 2)?);
    /// let mut shards = [*b"left", *b"over", [0; 4], [0; 4]];
    /// decoder.reconstruct_in_place(&mut shards, &[true, true, false, false])?;
    ///
    /// shards[0].fill(0);
    /// decoder.reconstruct_data_in_place(&mut shards, &[false, true, false, true])?;
    /// assert_eq!(&shards[0], b"left");
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::WrongShardCount`] for either list, [`Error::TooFewShards`],
    /// [`Error::UnevenLength`] or [`Error::OddLength`].
    pub fn reconstruct_in_place(
        &self,
        shards: &mut [impl AsRef<[u8]> + AsMut<[u8]>],
        present: &[bool],
    ) -> Result<(), Error> {
        let end = self.code.total_shards();
        self.decoding().reconstruct_in_place(shards, present, end)
    }

    /// Like [`reconstruct_in_place`](Self::reconstruct_in_place), but overwrites only data shards.
    /// It leaves absent parity alone, so that may have any length.
    ///
    /// # Errors
    ///
    /// Those of [`reconstruct_in_place`](Self::reconstruct_in_place).
    pub fn reconstruct_data_in_place(
        &self,
        shards: &mut [impl AsRef<[u8]> + AsMut<[u8]>],
        present: &[bool],
    ) -> Result<(), Error> {
        let end = self.code.data_shards();
        self.decoding().reconstruct_in_place(shards, present, end)
    }

    #[inline(always)]
    pub(super) fn decoding(&self) -> Decoding<'_> {
        Decoding {
            code: &self.code,
            engine: &self.engine,
            memo: &self.memo,
        }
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
