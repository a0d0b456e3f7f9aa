//! Finds corrupt shards from the code alone.
//!
//! The symbols at one offset of all shards are a codeword, and so is any weighted sum of such
//! columns. So the expensive algebra runs on single words, and whole shards are only compared:
//!
//! 1. Recompute the spare shards from k others, up to the first difference.
//! 2. Solve one [`word`] for its wrong symbols with the [`key_equation`], and set those shards aside.
//! 3. Go on from that difference with the rest, since what agreed before still does.
//!
//! A shard set aside uses up one spare shard where an unknown one needs two, so the rest can always
//! be solved if the whole could. The answer stands only once the rest agree to the end.

mod key_equation;
mod word;

use alloc::vec::Vec;

use super::present::Present;
use super::recovery::{Places, Recovery};
use super::verify::Comparison;
use super::{Decoder, List};
use crate::Error;
use crate::field::simd::BLOCK_LEN;
use key_equation::KeyEquation;

/// When at most this many more shards can be corrupt, a round for each costs less than a fold.
const MAX_UNFOLDED: usize = 2;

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
    /// damage to many symbols all but never does it; shards from another version of the data, or
    /// from an attacker, can. This is no substitute for a cryptographic hash.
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
        self.set_aside_corrupt(&mut self.in_order(present)?.0)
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
        let (mut present, len) = self.in_order(present)?;
        // A mistake in `wanted` should not wait for the search, or hide behind its error.
        Places::new(self.code, wanted.iter().map(|&(index, _)| index))?;
        list!(let wanted: (usize, &mut [u8]) = wanted.iter_mut().map(|(i, out)| (*i, out.as_mut())));
        let lens = wanted.iter().map(|(index, buffer)| (*index, buffer.len()));
        let first = [(present[0].0, len)];
        self.code.common_len(first.into_iter().chain(lens))?;

        let corrupt = self.set_aside_corrupt(&mut present)?;
        self.decode(&present, &mut wanted)?;
        Ok(corrupt)
    }

    /// Removes the corrupt shards from `present`, and returns their indices.
    fn set_aside_corrupt(&self, present: &mut Present) -> Result<Vec<usize>, Error> {
        let data_shards = self.code.data_shards();
        let spare_shards = present.len() - data_shards;
        if spare_shards == 0 {
            return Err(Error::NoSpareShards { data_shards });
        }
        let (mut corrupt, mut start) = (Vec::new(), 0);
        while let Some(offset) = self.first_disagreement(present, start)? {
            start = offset - offset % BLOCK_LEN;
            let found = self.suspects(present, offset, corrupt.len(), spare_shards / 2);
            let found = found.ok_or(Error::TooManyErrors { spare_shards })?;
            present.retain(|(index, _)| found.binary_search(index).is_err());
            corrupt.extend(found);
        }
        corrupt.sort_unstable();
        Ok(corrupt)
    }

    /// The least offset from `start`, a multiple of 64, at which more than k shards disagree.
    fn first_disagreement(&self, present: &Present, start: usize) -> Result<Option<usize>, Error> {
        let (code, k) = (self.code, self.code.data_shards());
        let indices = present.iter().map(|&(index, _)| index);
        let recovery = Recovery::new(code, &self.engine, indices.clone().take(k), indices.skip(k))?;
        let shards: List<&[u8]> = present.iter().map(|(_, shard)| &shard[start..]).collect();
        let (sources, stored) = shards.split_at(k);
        let comparison = Comparison {
            sources,
            stored,
            compute: &|engine, sources, spare| recovery.run(code, engine, sources, spare),
        };
        Ok(comparison
            .first_difference(&self.engine)
            .map(|at| start + at))
    }

    /// At least one more corrupt shard, in order, given a disagreement at `offset`; or `None` if
    /// there must be more than `limit`, counting those `known`.
    fn suspects(
        &self,
        present: &Present,
        offset: usize,
        known: usize,
        limit: usize,
    ) -> Option<Vec<usize>> {
        let (code, kernels) = (self.code, self.engine.kernels);
        let indices: List<usize> = present.iter().map(|&(index, _)| index).collect();
        let equation = KeyEquation::new(code, kernels, &indices);
        let shards = present.iter().map(|&(_, shard)| shard);

        // The column that disagrees costs nothing to read, and is enough for one corrupt shard or
        // for any that are wrong throughout. If it was not, fold all that is left, to find the rest
        // at once. A fold can cancel by chance; the column cannot.
        if known > 0 && limit - known > MAX_UNFOLDED {
            let rests = shards.clone().map(|s| &s[offset - offset % BLOCK_LEN..]);
            let fold = word::fold(kernels, code.packing(), rests, known as u32);
            let found = equation.solve(&fold, limit - known)?;
            if !found.is_empty() {
                return Some(found);
            }
        }
        let column = word::column(code.packing(), shards, offset);
        let found = equation.solve(&column, limit - known)?;
        (!found.is_empty()).then_some(found)
    }
}
