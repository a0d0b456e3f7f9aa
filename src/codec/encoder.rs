//! From data to parity.

use core::fmt;

use super::encoding::Encoding;
use crate::engine::{Engine, Parity};
use crate::{Backend, Code, Error};

/// Computes parity shards from data shards.
///
/// Keep one for many calls: it reuses its scratch memory, which does not grow with the shard length
/// and is freed when it is dropped. Any number of threads can share it.
///
/// A large job may get help from rayon's pool, but never waits for it. See [Threads](crate#threads).
///
/// ```
/// use reed_solomon_lch::{Code, Encoder};
///
/// let encoder = Encoder::new(Code::new(3, 2)?);
/// let data = [b"Reed", b"Solo", b"mon!"];
/// let mut parity = [[0; 4]; 2];
/// encoder.encode(&data, &mut parity)?;
/// # Ok::<(), reed_solomon_lch::Error>(())
/// ```
#[derive(Clone)]
pub struct Encoder {
    code: Code,
    engine: Engine,
    parity: Parity,
}

impl Encoder {
    /// An encoder on the fastest back end, which shares large jobs with the current rayon pool.
    pub fn new(code: Code) -> Self {
        Self::with_engine(
            code,
            Engine::new(Backend::fastest(), code.symbols(), code.allows_odd_len()),
        )
    }

    fn with_engine(code: Code, engine: Engine) -> Self {
        let parity = Parity::of_code(&code.geometry(), &engine);
        Self {
            code,
            engine,
            parity,
        }
    }

    /// The same encoder on another back end.
    ///
    /// # Errors
    ///
    /// [`Error::BackendUnavailable`] if this processor lacks it.
    pub fn with_backend(mut self, backend: Backend) -> Result<Self, Error> {
        self.engine.set_backend(backend.checked()?);
        Ok(Self::with_engine(self.code, self.engine))
    }

    /// The same encoder, doing all its work on the calling thread.
    #[must_use]
    pub fn single_threaded(mut self) -> Self {
        self.engine.shares = false;
        self
    }

    /// The code that it encodes.
    pub fn code(&self) -> Code {
        self.code
    }

    /// The back end that it runs on.
    pub fn backend(&self) -> Backend {
        self.engine.backend
    }

    /// Overwrites every parity shard with the parity of `data`.
    ///
    /// # Errors
    ///
    /// [`Error::WrongDataCount`], [`Error::WrongParityCount`], [`Error::UnevenLength`] or
    /// [`Error::OddLength`].
    pub fn encode(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.encoding().encode(data, parity)
    }

    /// Whether `parity` is exactly the parity of `data`.
    ///
    /// It takes about as long as an encode, stops at the first difference, and needs no buffers of
    /// the shards' length. Damage to any m shards or fewer always shows. To learn which shards are
    /// wrong, use [`Decoder::locate_errors`](crate::Decoder::locate_errors).
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Encoder};
    ///
    /// let encoder = Encoder::new(Code::new(3, 2)?);
    /// let mut parity = [[0; 4]; 2];
    /// encoder.encode(&[b"Reed", b"Solo", b"mon!"], &mut parity)?;
    ///
    /// assert!(encoder.verify(&[b"Reed", b"Solo", b"mon!"], &parity)?);
    /// assert!(!encoder.verify(&[b"Read", b"Solo", b"mon!"], &parity)?);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`encode`](Self::encode). Parity that does not match is `Ok(false)`.
    pub fn verify(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &[impl AsRef<[u8]>],
    ) -> Result<bool, Error> {
        self.encoding().verify(data, parity)
    }

    /// Patches the parity after data shard `index` changes from `old` to `new`, without the other
    /// data shards. The time depends on the parity count, and not on the data count.
    ///
    /// It cannot check that `parity` was computed from `old`. If it was not, the result is wrong.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Encoder};
    ///
    /// let encoder = Encoder::new(Code::new(3, 2)?);
    /// let (mut parity, mut afresh) = ([[0; 4]; 2], [[0; 4]; 2]);
    /// encoder.encode(&[b"Reed", b"Solo", b"mon!"], &mut parity)?;
    ///
    /// encoder.update(2, b"mon!", b"mon?", &mut parity)?;
    ///
    /// encoder.encode(&[b"Reed", b"Solo", b"mon?"], &mut afresh)?;
    /// assert_eq!(parity, afresh);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NotDataShard`], [`Error::WrongParityCount`], [`Error::UnevenLength`] or
    /// [`Error::OddLength`].
    pub fn update(
        &self,
        index: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.encoding().update(index, &[old, new], parity)
    }

    /// Adds data shard `index` to the parity, for data that arrives a shard at a time.
    ///
    /// Start from parity of all zeros and add each data shard once, in any order. It cannot check
    /// that: a shard added twice cancels out. For a large code, [`encode`](Self::encode) is much
    /// faster than adding every shard.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Encoder};
    ///
    /// let encoder = Encoder::new(Code::new(3, 2)?);
    /// let data = [b"Reed", b"Solo", b"mon!"];
    /// let (mut parity, mut at_once) = ([[0; 4]; 2], [[0; 4]; 2]);
    /// for index in [2, 0, 1] {
    ///     encoder.add_shard(index, data[index], &mut parity)?;
    /// }
    ///
    /// encoder.encode(&data, &mut at_once)?;
    /// assert_eq!(parity, at_once);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`update`](Self::update).
    pub fn add_shard(
        &self,
        index: usize,
        shard: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.encoding().update(index, &[shard], parity)
    }

    #[inline(always)]
    pub(super) fn encoding(&self) -> Encoding<'_> {
        Encoding {
            code: &self.code,
            engine: &self.engine,
            parity: &self.parity,
        }
    }
}

#[cfg(feature = "stream")]
impl crate::Decoder {
    /// An encoder with this decoder's code, back end and threads.
    pub(crate) fn encoder(&self) -> Encoder {
        Encoder::with_engine(self.code, self.engine.clone())
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder")
            .field("code", &self.code)
            .field("engine", &self.engine)
            .finish_non_exhaustive()
    }
}
