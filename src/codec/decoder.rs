//! From any k shards to any others.

use alloc::vec::Vec;

use super::engine::Engine;
use super::payload::zeros;
use super::recovery::Recovery;
use super::threads::Threads;
use super::{Code, List};
use crate::{Backend, Error};

/// Recovers lost shards from those that are present.
///
/// Keep one for many calls: it reuses its scratch memory, which does not grow with the shard length
/// or the number of loss patterns, and is freed when it is dropped. Any number of threads can share
/// it.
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
#[derive(Clone, Debug)]
pub struct Decoder {
    pub(super) code: Code,
    pub(super) engine: Engine,
}

impl Decoder {
    /// A decoder on the fastest back end, which shares large jobs with the current rayon pool.
    pub fn new(code: Code) -> Self {
        Self {
            code,
            engine: Engine::new(),
        }
    }

    /// The same decoder on another back end.
    ///
    /// # Errors
    ///
    /// [`Error::BackendUnavailable`] if this processor lacks it.
    pub fn with_backend(mut self, backend: Backend) -> Result<Self, Error> {
        self.engine.set_backend(backend)?;
        Ok(self)
    }

    /// The same decoder, doing all its work on the calling thread.
    #[must_use]
    pub fn single_threaded(mut self) -> Self {
        self.engine.threads = Threads::One;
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
        let present_indices = present.iter().map(|&(index, _)| index);
        let wanted_indices = wanted.iter().map(|&(index, _)| index);
        let recovery = Recovery::new(
            self.code,
            &self.engine,
            present_indices.clone(),
            wanted_indices.clone(),
        )?;

        list!(let sources: &[u8] = present.iter().map(|(_, shard)| shard.as_ref()));
        list!(let indices: usize = wanted_indices);
        list!(let outputs: &mut [u8] = wanted.iter_mut().map(|(_, buffer)| buffer.as_mut()));
        let source_lens = present_indices.zip(sources.iter().map(|shard| shard.len()));
        let output_lens = indices
            .iter()
            .copied()
            .zip(outputs.iter().map(|buffer| buffer.len()));
        self.code.common_len(source_lens.chain(output_lens))?;
        recovery.run(self.code, &self.engine, &sources, &mut outputs);
        Ok(())
    }

    /// Fills every `None` among the code's shards, data then parity, with a new buffer.
    ///
    /// The shards may be `Vec<u8>`, `Box<[u8]>` or `Bytes`. Like [`decode`](Self::decode), it
    /// trusts their contents.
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
        check_count(self.code.total_shards(), shards.len())?;
        let (present, missing): (List<usize>, List<usize>) =
            (0..shards.len()).partition(|&index| shards[index].is_some());
        let recovery = Recovery::new(
            self.code,
            &self.engine,
            present.iter().copied(),
            missing.iter().copied(),
        )?;

        let sources: Vec<&[u8]> = shards.iter().flatten().map(AsRef::as_ref).collect();
        let len = self.code.common_len(
            present
                .into_iter()
                .zip(sources.iter().map(|shard| shard.len())),
        )?;
        let mut buffers = missing
            .iter()
            .map(|_| zeros(len))
            .collect::<Result<Vec<_>, _>>()?;
        let mut outputs: Vec<&mut [u8]> = buffers.iter_mut().map(Vec::as_mut_slice).collect();
        recovery.run(self.code, &self.engine, &sources, &mut outputs);
        for (index, buffer) in missing.into_iter().zip(buffers) {
            shards[index] = Some(buffer.into());
        }
        Ok(())
    }
}

pub(super) fn check_count(expected: usize, actual: usize) -> Result<(), Error> {
    if expected == actual {
        Ok(())
    } else {
        Err(Error::WrongShardCount { expected, actual })
    }
}
