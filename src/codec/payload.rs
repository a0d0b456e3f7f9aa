//! Whole buffers: from one payload to shards, and back.

use alloc::vec::Vec;

use bytes::Bytes;

use super::decoding::Decoding;
use super::encoding::Encoding;
use super::{Decoder, Encoder, reserve, zeros};
use crate::engine::{List, Present};
use crate::{Code, Error};

impl Code {
    /// The length of every shard that [`Encoder::split`] makes of a payload: the least length at
    /// which the data shards hold it, which over GF(2^16) must be even. This rule is part of the format.
    ///
    /// A result too large for `usize`, which no buffer can have, is `usize::MAX`.
    ///
    /// ```
    /// let code = reed_solomon_lch::Code::new(10, 4)?;
    /// assert_eq!([0, 1, 20, 21].map(|len| code.shard_len(len)), [0, 2, 2, 4]);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    pub const fn shard_len(self, payload_len: usize) -> usize {
        let symbol_len = if self.symbols().are_bytes() { 1 } else { 2 };
        payload_len
            .div_ceil(symbol_len * self.data_shards())
            .saturating_mul(symbol_len)
    }
}

impl Encoder {
    /// Cuts a payload of any length into the data shards, and appends their parity.
    ///
    /// The data shards are views of the payload, in order, each of [`Code::shard_len`] bytes. Only
    /// the one in which the payload ends is a copy, padded with zeros; any after it are all zeros.
    /// The parity shards share one new buffer, which lives as long as any of them.
    ///
    /// The shards do not record the payload's length. Store it for [`Decoder::join`].
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Encoder};
    ///
    /// let shards = Encoder::new(Code::new(3, 2)?).split("Reed-Solomon code")?;
    /// assert_eq!(shards.len(), 5);
    /// assert_eq!(shards[..3], ["Reed-S", "olomon", " code\0"]);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::OutOfMemory`] if the parity cannot be allocated.
    pub fn split(&self, payload: impl Into<Bytes>) -> Result<Vec<Bytes>, Error> {
        self.encoding().split(payload.into())
    }
}

impl Decoder {
    /// The payload that [`Encoder::split`] was given, from any k or more of its shards.
    ///
    /// Data shards that are present are copied into place, and only the others are decoded. Like
    /// [`decode`](Self::decode), it trusts their contents. It trusts `payload_len` too, as far as
    /// that fits the length of the shards.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Decoder, Encoder};
    ///
    /// let code = Code::new(10, 4)?;
    /// let shards = Encoder::new(code).split("Any ten of the fourteen will do.")?;
    /// let present: Vec<_> = shards.into_iter().enumerate().skip(4).collect();
    /// assert_eq!(Decoder::new(code).join(&present, 32)?, "Any ten of the fourteen will do.");
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`decode`](Self::decode), [`Error::WrongPayloadLength`] or [`Error::OutOfMemory`].
    pub fn join(
        &self,
        present: &[(usize, impl AsRef<[u8]>)],
        payload_len: usize,
    ) -> Result<Bytes, Error> {
        self.decoding().join(present, payload_len)
    }

    /// Like [`join`](Self::join), but overwrites `payload`, whose length must be the payload's.
    ///
    /// A buffer that is used again saves the page faults of new memory, which for a large payload
    /// take longer than the decoding.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Decoder, Encoder};
    ///
    /// let code = Code::new(3, 2)?;
    /// let shards = Encoder::new(code).split("Reed-Solomon code")?;
    /// let present: Vec<_> = shards.into_iter().enumerate().take(4).skip(1).collect();
    /// let mut payload = [0; 17];
    /// Decoder::new(code).join_into(&present, &mut payload)?;
    /// assert_eq!(&payload, b"Reed-Solomon code");
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`join`](Self::join).
    pub fn join_into(
        &self,
        present: &[(usize, impl AsRef<[u8]>)],
        payload: &mut [u8],
    ) -> Result<(), Error> {
        self.decoding().join_into(present, payload)
    }
}

impl Encoding<'_> {
    pub(super) fn split(self, payload: Bytes) -> Result<Vec<Bytes>, Error> {
        let code = self.code;
        let len = code.shard_len(payload.len());
        let mut shards = Vec::with_capacity(code.total_shards());
        if len == 0 {
            shards.resize(code.total_shards(), Bytes::new());
            return Ok(shards);
        }
        let mut parity = zeros(len.saturating_mul(code.total_shards() - code.data_shards()))?;

        shards.extend(views(&payload, len));
        if shards.len() < code.data_shards() {
            // The end of the payload, then one shard of zeros that stands for all the rest.
            let padded_len = len * (code.data_shards() - shards.len()).min(2);
            let mut padded = reserve(padded_len)?;
            padded.extend_from_slice(&payload[shards.len() * len..]);
            padded.resize(padded_len, 0);
            let padded = Bytes::from(padded);
            shards.push(padded.slice(..len));
            shards.resize(code.data_shards(), padded.slice(len..));
        }
        self.encode(&shards, &mut parity.chunks_mut(len).collect::<List<_>>())?;
        shards.extend(views(&parity.into(), len));
        Ok(shards)
    }
}

impl Decoding<'_> {
    pub(super) fn join(
        self,
        present: &[(usize, impl AsRef<[u8]>)],
        payload_len: usize,
    ) -> Result<Bytes, Error> {
        let (present, len) = self.shards_of_payload(present, payload_len)?;
        if len == 0 {
            return Ok(Bytes::new());
        }

        // Shards of nothing but padding are neither copied nor decoded.
        let used = payload_len.div_ceil(len);
        let mut payload = reserve(used.saturating_mul(len))?;
        let data = &present[..present.partition_point(|&(index, _)| index < used)];
        for &(index, shard) in data {
            payload.resize(index * len, 0);
            payload.extend_from_slice(shard);
        }
        payload.resize(used * len, 0);
        if data.len() < used {
            let mut copied = data.iter().map(|&(index, _)| index).peekable();
            let places = payload.chunks_mut(len).enumerate();
            let lost = places.filter(|(index, _)| copied.next_if_eq(index).is_none());
            self.decode(&present, &mut lost.collect::<List<_>>())?;
        }
        payload.truncate(payload_len);
        Ok(payload.into())
    }

    fn join_into(
        self,
        present: &[(usize, impl AsRef<[u8]>)],
        payload: &mut [u8],
    ) -> Result<(), Error> {
        let (present, len) = self.shards_of_payload(present, payload.len())?;
        if len == 0 {
            return Ok(());
        }
        let find = |index: usize| {
            present
                .binary_search_by_key(&index, |&(index, _)| index)
                .ok()
        };
        // The shard in which the payload ends does not fit there, if it has to be decoded.
        let last = payload.len() / len;
        let (whole, end) = payload.split_at_mut(last * len);
        let is_end_lost = !end.is_empty() && find(last).is_none();
        let mut padded = zeros(if is_end_lost { len } else { 0 })?;

        let places = whole
            .chunks_mut(len)
            .chain(is_end_lost.then_some(&mut padded[..]));
        self.decode(&present, &mut places.enumerate().collect::<List<_>>())?;
        end.copy_from_slice(&find(last).map_or(&padded[..], |at| present[at].1)[..end.len()]);
        Ok(())
    }

    /// The shards in order and their length, which must be that for this payload.
    fn shards_of_payload(
        self,
        present: &[(usize, impl AsRef<[u8]>)],
        payload_len: usize,
    ) -> Result<(Present<'_>, usize), Error> {
        let (present, actual) = self.in_order(present)?;
        match self.code.shard_len(payload_len) {
            // With no shard at all, it is for the decode to say what is missing.
            expected if expected == actual || present.is_empty() => Ok((present, expected)),
            expected => Err(Error::WrongPayloadLength {
                payload_len,
                expected,
                actual,
            }),
        }
    }
}

/// Every whole shard of `len` bytes in `buffer`.
fn views(buffer: &Bytes, len: usize) -> impl Iterator<Item = Bytes> {
    buffer
        .chunks_exact(len)
        .map(|shard| buffer.slice_ref(shard))
}
