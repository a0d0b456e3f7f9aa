//! What all shards of a set have in common: its name, its code and its block length.

mod block;

use std::fmt;
use std::ops::Range;

use crate::Code;
use crate::stream::Error;
pub(crate) use block::{GoodBlock, Header, MAGIC, RunningHash, StripeInfo};

/// The bytes of a block that come before its payload.
pub(crate) const HEADER_LEN: usize = 64;

/// The numbers of the runs of `unit_len` bytes that `range` overlaps.
pub(crate) fn units_of(range: &Range<u64>, unit_len: usize) -> Range<u64> {
    match range.is_empty() {
        true => 0..0,
        false => range.start / unit_len as u64..range.end.div_ceil(unit_len as u64),
    }
}

/// The name shared by the shards of one set. [`encode`](crate::stream::encode) draws it at random.
///
/// It prints as 32 hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SetId(pub(crate) [u8; 16]);

impl SetId {
    /// A new id from the system's random bytes.
    ///
    /// # Errors
    ///
    /// [`Error::Random`].
    pub fn random() -> Result<Self, Error> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).map_err(|error| Error::Random(error.into()))?;
        Ok(Self(bytes))
    }

    /// The id with these bytes, which may be any that no other set has.
    pub const fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    /// The bytes as every block stores them.
    pub const fn to_bytes(self) -> [u8; 16] {
        self.0
    }
}

impl fmt::Display for SetId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

impl fmt::Debug for SetId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SetId({self})")
    }
}

/// How content is cut up: the code, and the length of a block.
///
/// A block is the unit of loss, and spends 64 of its bytes on a header. Smaller blocks lose less to
/// each fault; larger ones waste less space and take fewer system calls.
///
/// ```
/// use reed_solomon_lch::Code;
/// use reed_solomon_lch::stream::Format;
///
/// assert_eq!(Format::new(Code::new(10, 4)?).block_len(), 64 << 10);
/// assert_eq!(Format::new(Code::new(1000, 200)?).block_len(), 16 << 10);
/// assert!(Format::with_block_len(Code::new(1000, 200)?, 1 << 20).is_err());
/// # Ok::<(), reed_solomon_lch::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Format {
    code: Code,
    block_len: usize,
}

impl Format {
    /// One disk sector. A stripe of 65536 such blocks is just within the limit.
    pub(crate) const MIN_BLOCK_LEN: usize = 512;
    pub(crate) const MAX_BLOCK_LEN: usize = 1 << 20;
    pub(crate) const MAX_STRIPE_LEN: usize = 32 << 20;
    const USUAL_BLOCK_LEN: usize = 64 << 10;
    /// Low enough that no offset in a shard overflows.
    const MAX_CONTENT_LEN: u64 = 1 << 60;

    /// Blocks of 64 KiB or, past 512 shards, the largest that keep a stripe within 32 MiB.
    pub fn new(code: Code) -> Self {
        let largest = Self::MAX_STRIPE_LEN / code.total_shards().next_power_of_two();
        let block_len = largest.min(Self::USUAL_BLOCK_LEN);
        Self { code, block_len }
    }

    /// Blocks of `block_len` bytes, header included.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidBlockLen`] unless it is a power of two from 512 bytes to 1 MiB, and
    /// [`Error::StripeTooLarge`] if one block of every shard comes to more than 32 MiB.
    pub fn with_block_len(code: Code, block_len: usize) -> Result<Self, Error> {
        let total_shards = code.total_shards();
        let in_range = (Self::MIN_BLOCK_LEN..=Self::MAX_BLOCK_LEN).contains(&block_len);
        if !in_range || !block_len.is_power_of_two() {
            Err(Error::InvalidBlockLen { block_len })
        } else if total_shards > Self::MAX_STRIPE_LEN / block_len {
            Err(Error::StripeTooLarge {
                total_shards,
                block_len,
            })
        } else {
            Ok(Self { code, block_len })
        }
    }

    /// The code applied to each stripe.
    pub const fn code(self) -> Code {
        self.code
    }

    /// The length of every block but a shard's last, which may be shorter.
    pub const fn block_len(self) -> usize {
        self.block_len
    }

    /// The length of each shard, headers included, for content of `content_len` bytes.
    ///
    /// Use it to reserve room, or to announce the length of an upload. It saturates at `u64::MAX`,
    /// which takes more content than the format allows.
    ///
    /// ```
    /// use reed_solomon_lch::Code;
    /// use reed_solomon_lch::stream::Format;
    ///
    /// assert_eq!(Format::new(Code::new(10, 4)?).shard_len(1000), 64 + 100);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    pub const fn shard_len(self, content_len: u64) -> u64 {
        let (full_stripes, rest) = self.last_stripe(content_len);
        let last_block = HEADER_LEN + self.payload_len(rest);
        let full_blocks = full_stripes.saturating_mul(self.block_len as u64);
        full_blocks.saturating_add(last_block as u64)
    }

    /// The blocks that a [`Gather`](super::sans_io::Gather) reads for `range` while all is healthy,
    /// in order: each one's shard, and where it lies there. Use it to read ahead.
    pub fn blocks_for(
        self,
        content_len: u64,
        range: Range<u64>,
    ) -> impl Iterator<Item = (usize, Range<u64>)> {
        let range = range.start..range.end.min(content_len);
        self.stripes_of(&range).flat_map(move |stripe| {
            let end = self.stripe_end(stripe, content_len);
            (self.shards_of(end, &range)).map(move |shard| (shard, self.block_range(end)))
        })
    }

    /// The stripes that hold `range`, if the content is that long.
    pub(crate) fn stripes_of(self, range: &Range<u64>) -> Range<u64> {
        units_of(range, self.stripe_capacity())
    }

    /// The length of the content up to the end of this stripe.
    pub(crate) fn stripe_end(self, stripe: u64, content_len: u64) -> u64 {
        let capacity = self.stripe_capacity() as u64;
        content_len.min(stripe.saturating_add(1).saturating_mul(capacity))
    }

    /// Where each shard has its block of the stripe whose content ends at `end`.
    pub(crate) fn block_range(self, end: u64) -> Range<u64> {
        let number = self.last_stripe(end).0;
        number.saturating_mul(self.block_len as u64)..self.shard_len(end)
    }

    /// The data shards that hold `range` in the stripe whose content ends at `end`. A whole stripe
    /// takes them all, even those with only padding, so that its hash is checked.
    pub(crate) fn shards_of(self, end: u64, range: &Range<u64>) -> Range<usize> {
        let len = self.last_stripe(end).1;
        let (first, payload_len) = (end - len as u64, self.payload_len(len));
        match [range.start, range.end].map(|at| (at.clamp(first, end) - first) as usize) {
            _ if range.start <= first && range.end >= end => 0..self.code.data_shards(),
            [from, to] if from < to => from / payload_len..to.div_ceil(payload_len),
            _ => 0..0,
        }
    }

    pub(crate) fn check_content_len(len: u64) -> Result<(), Error> {
        (len <= Self::MAX_CONTENT_LEN)
            .then_some(())
            .ok_or(Error::ContentTooLong { len })
    }

    pub(crate) fn check_code(self, actual: Code) -> Result<(), Error> {
        let expected = self.code;
        (actual == expected)
            .then_some(())
            .ok_or(Error::WrongCode { expected, actual })
    }

    pub(crate) fn check_index(self, index: usize) -> Result<(), Error> {
        let total_shards = self.code.total_shards();
        let error = crate::Error::IndexOutOfRange {
            index,
            total_shards,
        };
        (index < total_shards).then_some(()).ok_or(error.into())
    }

    /// The number of the stripe in which this much content ends, and how much of it lies there.
    pub(crate) const fn last_stripe(self, content_len: u64) -> (u64, usize) {
        let capacity = self.stripe_capacity() as u64;
        let number = content_len.saturating_sub(1) / capacity;
        (number, (content_len - number * capacity) as usize)
    }

    /// The bytes of content in every stripe but the last.
    pub(crate) const fn stripe_capacity(self) -> usize {
        self.code.data_shards() * (self.block_len - HEADER_LEN)
    }

    /// The payload of each block in a stripe with this much content. Every code takes even lengths.
    pub(crate) const fn payload_len(self, content_len: usize) -> usize {
        content_len
            .div_ceil(self.code.data_shards())
            .next_multiple_of(2)
    }
}
