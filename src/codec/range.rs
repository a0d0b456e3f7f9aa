//! Byte ranges: which parts of shards can be coded by themselves.

use core::ops::Range;

use crate::code::common_len;
use crate::{Code, Error};

impl Code {
    /// The least range around `range` that can be coded apart from the rest of the shards.
    ///
    /// Slice every shard to that range, and each operation gives the same bytes there as it would
    /// on the whole shards. A range is valid when both its ends are valid offsets:
    ///
    /// | Symbols | Valid offsets |
    /// |---|---|
    /// | [`Split`](crate::Packing::Split) | multiples of 64, and the end of the shard |
    /// | The other packings | multiples of 2, and the end of the shard |
    /// | Bytes, in the [layouts](crate::Layout) over GF(2^8) | all |
    ///
    /// The operations see only the slices, so they cannot check this: other offsets give wrong
    /// bytes, and no error. An empty range comes back empty, at a valid offset.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Decoder, Encoder};
    ///
    /// let code = Code::new(2, 1)?;
    /// let shards = Encoder::new(code).split(vec![7; 2000])?;
    ///
    /// // Read bytes 100..130 of shard 0, which is lost, from the same part of the others.
    /// let part = code.widen_range(100..130, 1000)?;
    /// assert_eq!(part, 64..192);
    /// let present = [1, 2].map(|index| (index, &shards[index][part.clone()]));
    /// let mut wanted = [(0, vec![0; part.len()])];
    /// Decoder::new(code).decode(&present, &mut wanted)?;
    /// assert_eq!(wanted[0].1[100 - part.start..][..30], [7; 30]);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::RangeOutOfBounds`] or [`Error::OddLength`].
    pub fn widen_range(self, range: Range<usize>, shard_len: usize) -> Result<Range<usize>, Error> {
        let Range { start, end } = range;
        if start > end || end > shard_len {
            return Err(Error::RangeOutOfBounds {
                start,
                end,
                shard_len,
            });
        }
        common_len([(0, shard_len)], self.allows_odd_len())?;
        let step = self.symbols().unit_len();
        let first = start - start % step;
        if start == end {
            return Ok(first..first);
        }
        Ok(first..end.div_ceil(step).saturating_mul(step).min(shard_len))
    }
}
