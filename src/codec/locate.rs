//! Finding and correcting corrupt shards, without checksums.

use alloc::vec::Vec;

use super::Decoder;
use crate::Error;
use crate::code::common_len;
use crate::engine::{Positions, list, set_aside_corrupt};

impl Decoder {
    /// The indices of the corrupt shards among those present, in ascending order, without checksums.
    ///
    /// With s shards present beyond k, it finds up to s/2 corrupt ones, whether one bit or every
    /// byte of each is wrong. The shards that it does not name always agree with each other, and an
    /// empty list means that all do. It takes about as long as one or two encodes, plus scalar work
    /// that grows with s times the number of corrupt shards.
    ///
    /// With more than s/2 corrupt shards, the result is [`Error::TooManyErrors`] unless the damage
    /// leaves all but s/2 shards equal to those of *other* data. Then it names the shards that differ
    /// from that data, which may be sound ones, or none. That takes more than s/2 rounded up. Random
    /// damage to many symbols all but never does it; shards from another version of the data or
    /// from an attacker can, and so can zeroed parity, a shard rebuilt from it, or copies of one shard.
    /// This is no substitute for a cryptographic hash, so keep a shard
    /// that it names until a checksum of the content confirms the repair.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Decoder, Encoder};
    ///
    /// let code = Code::new(10, 4)?;
    /// let shards = Encoder::new(code).split(vec![7; 1000])?;
    /// let mut present: Vec<_> = shards.iter().map(|shard| shard.to_vec()).enumerate().collect();
    /// present[3].1[50] ^= 1;
    /// present[12].1.fill(0xFF);
    /// assert_eq!(Decoder::new(code).locate_errors(&present)?, [3, 12]);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`decode`](Self::decode), [`Error::NoSpareShards`] when s is 0, or
    /// [`Error::TooManyErrors`].
    pub fn locate_errors(
        &self,
        present: &[(usize, impl AsRef<[u8]>)],
    ) -> Result<Vec<usize>, Error> {
        let (mut present, _) = self.decoding().in_order(present)?;
        set_aside_corrupt(self.code, &self.engine, &mut present)
    }

    /// Like [`decode`](Self::decode), but leaves out the corrupt shards that
    /// [`locate_errors`](Self::locate_errors) finds, within its limits, and returns their indices.
    ///
    /// A corrupt shard that is also wanted comes out repaired.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Decoder, Encoder};
    ///
    /// let code = Code::new(2, 3)?;
    /// let mut parity = [[0; 4]; 3];
    /// Encoder::new(code).encode(&[b"left", b"over"], &mut parity)?;
    ///
    /// // Shard 1 is lost, and shard 0 has rotted.
    /// let present = [(0, b"loft"), (2, &parity[0]), (3, &parity[1]), (4, &parity[2])];
    /// let mut wanted = [(0, [0; 4]), (1, [0; 4])];
    /// assert_eq!(Decoder::new(code).decode_correcting(&present, &mut wanted)?, [0]);
    /// assert_eq!(wanted, [(0, *b"left"), (1, *b"over")]);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`locate_errors`](Self::locate_errors). Nothing is written after any of them.
    pub fn decode_correcting(
        &self,
        present: &[(usize, impl AsRef<[u8]>)],
        wanted: &mut [(usize, impl AsMut<[u8]>)],
    ) -> Result<Vec<usize>, Error> {
        let (mut present, len) = self.decoding().in_order(present)?;
        // A mistake in `wanted` should not wait for the search, or hide behind its error.
        Positions::new(
            self.code.total_shards(),
            wanted.iter().map(|&(index, _)| index),
        )?;
        list!(let wanted: (usize, &mut [u8]) = wanted.iter_mut().map(|(i, out)| (*i, out.as_mut())));
        let lens = wanted.iter().map(|(index, buffer)| (*index, buffer.len()));
        let first = [(present[0].0, len)];
        common_len(first.into_iter().chain(lens), self.engine.allows_odd_len)?;

        let corrupt = set_aside_corrupt(self.code, &self.engine, &mut present)?;
        self.decode(&present, &mut wanted)?;
        Ok(corrupt)
    }
}
