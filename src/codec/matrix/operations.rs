//! What a matrix code does with shards.

use alloc::vec::Vec;

use bytes::Bytes;

use super::MatrixCode;
use crate::Error;
use crate::codec::decoding::Decoding;
use crate::codec::encoding::Encoding;
use crate::engine::{list, search_for_corrupt};

impl MatrixCode {
    /// Overwrites every parity shard with the parity of `data`.
    ///
    /// # Errors
    ///
    /// [`Error::WrongDataCount`], [`Error::WrongParityCount`] or [`Error::UnevenLength`].
    pub fn encode(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.encoding().encode(data, parity)
    }

    /// Whether `parity` is exactly the parity of `data`. It needs no buffers of the shards' length.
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
    /// data shards. It cannot check that `parity` was computed from `old`.
    ///
    /// # Errors
    ///
    /// [`Error::NotDataShard`], [`Error::WrongParityCount`] or [`Error::UnevenLength`].
    pub fn update(
        &self,
        index: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.encoding().update(index, &[old, new], parity)
    }

    /// Adds data shard `index` to parity that started as zeros, like
    /// [`Encoder::add_shard`](crate::Encoder::add_shard).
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

    /// Overwrites each `wanted` buffer with the parity shard of that index, like
    /// [`Encoder::encode_selected`](crate::Encoder::encode_selected).
    ///
    /// # Errors
    ///
    /// [`Error::WrongDataCount`], [`Error::NotParityShard`], [`Error::IndexOutOfRange`],
    /// [`Error::RepeatedIndex`] or [`Error::UnevenLength`].
    pub fn encode_selected(
        &self,
        data: &[impl AsRef<[u8]>],
        wanted: &mut [(usize, impl AsMut<[u8]>)],
    ) -> Result<(), Error> {
        self.encoding().encode_selected(data, wanted)
    }

    /// Cuts a payload into the data shards and appends their parity, like
    /// [`Encoder::split`](crate::Encoder::split). Each shard has the payload's length divided by k,
    /// rounded up. Store the payload's length for [`join`](Self::join).
    ///
    /// # Errors
    ///
    /// [`Error::OutOfMemory`] if the parity cannot be allocated.
    pub fn split(&self, payload: impl Into<Bytes>) -> Result<Vec<Bytes>, Error> {
        self.encoding().split(payload.into())
    }

    /// The payload that [`split`](Self::split) was given, from any of its shards that suffice.
    /// Like [`Decoder::join`](crate::Decoder::join), it trusts them.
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

    /// Overwrites each `wanted` buffer with the shard of that index, data or parity.
    ///
    /// `present` is in any order, and may hold fewer than k shards if they are enough. A shard that
    /// is both present and wanted is copied. The contents are trusted. Like a
    /// [`Decoder`](crate::Decoder), it remembers each thread's last loss pattern.
    ///
    /// # Errors
    ///
    /// Those of [`plan`](Self::plan), or [`Error::UnevenLength`].
    pub fn decode(
        &self,
        present: &[(usize, impl AsRef<[u8]>)],
        wanted: &mut [(usize, impl AsMut<[u8]>)],
    ) -> Result<(), Error> {
        self.decoding().decode(present, wanted)
    }

    /// Fills every `None` among the code's shards with a new buffer, like
    /// [`Decoder::reconstruct`](crate::Decoder::reconstruct). If it cannot repair them all, it
    /// fills none. To get only some, use [`decode`](Self::decode).
    ///
    /// # Errors
    ///
    /// [`Error::WrongShardCount`], [`Error::Unrepairable`], [`Error::UnevenLength`] or
    /// [`Error::OutOfMemory`].
    pub fn reconstruct(
        &self,
        shards: &mut [Option<impl AsRef<[u8]> + From<Vec<u8>>>],
    ) -> Result<(), Error> {
        self.decoding().reconstruct(shards, self.total_shards())
    }

    /// Like [`reconstruct`](Self::reconstruct), but fills only the gaps among the data shards.
    ///
    /// # Errors
    ///
    /// Those of [`reconstruct`](Self::reconstruct).
    pub fn reconstruct_data(
        &self,
        shards: &mut [Option<impl AsRef<[u8]> + From<Vec<u8>>>],
    ) -> Result<(), Error> {
        self.decoding().reconstruct(shards, self.data_shards())
    }

    /// Overwrites each of the code's shards whose flag in `present` is false, like
    /// [`Decoder::reconstruct_in_place`](crate::Decoder::reconstruct_in_place).
    ///
    /// # Errors
    ///
    /// [`Error::WrongShardCount`], [`Error::Unrepairable`] or [`Error::UnevenLength`].
    pub fn reconstruct_in_place(
        &self,
        shards: &mut [impl AsRef<[u8]> + AsMut<[u8]>],
        present: &[bool],
    ) -> Result<(), Error> {
        let end = self.total_shards();
        self.decoding().reconstruct_in_place(shards, present, end)
    }

    /// Like [`reconstruct_in_place`](Self::reconstruct_in_place), but leaves absent parity alone.
    ///
    /// # Errors
    ///
    /// Those of [`reconstruct_in_place`](Self::reconstruct_in_place).
    pub fn reconstruct_data_in_place(
        &self,
        shards: &mut [impl AsRef<[u8]> + AsMut<[u8]>],
        present: &[bool],
    ) -> Result<(), Error> {
        let end = self.data_shards();
        self.decoding().reconstruct_in_place(shards, present, end)
    }

    /// The indices of the corrupt shards among those present, in ascending order, without checksums.
    ///
    /// If *any* t of the present shards could be lost and repaired from the rest, it finds up to
    /// t/2 corrupt ones. Where any k shards suffice, t is the number present beyond k. In a local
    /// code it is less: four XOR pairs and one global row have five parity shards, but t = 2.
    ///
    /// The answer is the smallest set without which the rest agree, if there is only one. With more
    /// than t/2 corrupt shards, that can be a set of sound ones, or empty, even after two flipped
    /// bits. **Do not overwrite a shard on this answer alone.** Keep the old one until a checksum
    /// of the content confirms the repair.
    ///
    /// Every present shard must follow from the others, or damage to it would not show. If some do
    /// not, the error [`Error::Unverifiable`] names them. Leave those out to check the rest.
    ///
    /// It tries sets in turn, and gives up at a size of which there are more than 2^20. So it finds up
    /// to 3 corrupt shards among 185, 4 among 72 and 6 among 32.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`], [`Error::RepeatedIndex`], [`Error::UnevenLength`],
    /// [`Error::NoSpareShards`], [`Error::Unverifiable`] or [`Error::Unlocatable`].
    pub fn locate_errors(
        &self,
        present: &[(usize, impl AsRef<[u8]>)],
    ) -> Result<Vec<usize>, Error> {
        list!(let present: (usize, &[u8]) = present.iter().map(|(index, shard)| (*index, shard.as_ref())));
        search_for_corrupt(&self.rows, &self.engine, &present)
    }

    #[inline(always)]
    fn encoding(&self) -> Encoding<'_> {
        Encoding {
            code: self,
            engine: &self.engine,
            parity: &self.parity,
        }
    }

    #[inline(always)]
    fn decoding(&self) -> Decoding<'_> {
        Decoding {
            code: self,
            engine: &self.engine,
            memo: &self.memo,
        }
    }
}
