//! From blocks back to content, or to missing blocks.

use std::ops::Range;
use std::vec::Vec;

use bytes::Bytes;

use super::joiner::{Answer, Joiner, REBUILT};
use super::stripe::Stripe;
use crate::Decoder;
use crate::stream::format::{GoodBlock, HEADER_LEN, Header, units_of};
use crate::stream::{Error, Format, SetId};

/// The most trial decodes for one stripe, which keeps a step to some milliseconds.
const MAX_TRIALS: usize = 64;

/// Gets content or missing blocks back, one stripe after another, from blocks that you read for it.
#[derive(Debug)]
pub struct Gather {
    set: SetId,
    /// Its sources are the shards, by index.
    joiner: Joiner,
    /// The shards to rebuild, unless content is wanted.
    rebuilt: Option<Vec<usize>>,
}

/// What to do next for a [`Gather`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Read a block from each of any `count` of the `candidates`. Answer for each with
    /// [`offer`](Gather::offer) or [`unavailable`](Gather::unavailable), in any order.
    Read {
        /// At least 1, and at most `candidates.len()`.
        count: usize,
        /// The shards that have not answered for this stripe, best first.
        candidates: Vec<usize>,
        /// Where the block lies in each shard.
        range: Range<u64>,
    },
    /// A stripe is finished.
    Output {
        /// Where the output belongs: in the content or, from [`Gather::rebuild`], in each shard.
        offset: u64,
        /// The next pieces of the content, in order. From [`Gather::rebuild`], one whole block for
        /// each shard, in the order that you gave.
        pieces: Vec<Bytes>,
        /// The shards whose blocks passed their checksums, but proved wrong.
        wrong: Vec<usize>,
    },
    /// Everything has been output.
    Done,
}

/// Why [`Gather::offer`] refused a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the variants' fields speak for themselves")]
pub enum Rejected {
    /// It answers no current read, as when it is late or early. That is not held against the shard.
    #[error("no block is wanted of that shard at that offset")]
    Unwanted,
    /// It is shorter or longer than the range to read.
    #[error("the block is {actual} bytes, but must be {expected}")]
    Length { actual: usize, expected: usize },
    /// It has no valid header.
    #[error("the bytes do not start with a block's header")]
    NotABlock,
    /// It is damaged.
    #[error("the block fails its checksum")]
    Checksum,
    /// It is of this other set, as on a node that missed a write.
    #[error("the block belongs to another set, {0}")]
    OtherSet(SetId),
    /// It is of the set, but belongs in this other shard, or at this other offset.
    #[error("the block is misplaced: it belongs in shard {shard} at offset {offset}")]
    Misplaced { shard: usize, offset: u64 },
    /// It is of the set, but contradicts the format or content length that the gather was given.
    #[error("the block has another code, block length or content length than the one given")]
    WrongFormatOrLength,
}

impl Gather {
    /// Gathers the part of `range` that lies within the content, which is `len` bytes long and was
    /// written with `format` and `set`. If that part is empty, nothing is read or checked.
    ///
    /// # Errors
    ///
    /// [`Error::ContentTooLong`] past 2^60 bytes.
    pub fn content(format: Format, set: SetId, len: u64, range: Range<u64>) -> Result<Self, Error> {
        Format::check_content_len(len)?;
        let shards = Vec::from_iter(0..format.code().total_shards());
        let mut joiner = Joiner::new(format, range.start..range.end.min(len), shards);
        (joiner.content_len, joiner.rebuilder.max_trials) = (len, MAX_TRIALS);
        Ok(Self {
            set,
            joiner,
            rebuilt: None,
        })
    }

    /// Rebuilds `shards` byte for byte: those of their blocks that overlap `shard_bytes`, which is
    /// `0..u64::MAX` for all. It asks for a block of one of `shards` only if the others are not enough.
    ///
    /// # Errors
    ///
    /// [`Error::ContentTooLong`], or [`Error::Codec`] for an index that is out of range.
    pub fn rebuild(
        format: Format,
        set: SetId,
        content_len: u64,
        shards: &[usize],
        shard_bytes: Range<u64>,
    ) -> Result<Self, Error> {
        let bytes = shard_bytes.start..shard_bytes.end.min(format.shard_len(content_len));
        let stripes = units_of(&bytes, format.block_len());
        let start = (stripes.start).saturating_mul(format.stripe_capacity() as u64);
        let mut gather = Self::content(format, set, content_len, start..content_len)?;
        gather.joiner.stripes = stripes;
        gather.joiner.want_shards(shards)?;
        (shards.iter()).for_each(|&it| gather.joiner.failures[it] = REBUILT);
        gather.rebuilt = Some(shards.to_vec());
        Ok(gather)
    }

    /// Says what to read or, once there are enough blocks, decodes the stripe and moves to the next.
    /// It repeats a `Read` that has not been answered. After an error you may offer more, and go on.
    ///
    /// # Errors
    ///
    /// [`Error::TooFewBlocks`] or [`Error::HashMismatch`] once every shard has answered, and the
    /// stripe is lost. Also [`Error::WrongCode`], or [`Error::Codec`] if memory runs out.
    pub fn step(&mut self, decoder: &Decoder) -> Result<Step, Error> {
        self.joiner.format.check_code(decoder.code())?;
        while !self.joiner.stripes.is_empty() {
            if let Some((count, candidates)) = self.joiner.next_read() {
                return Ok(Step::Read {
                    count,
                    candidates,
                    range: self.block_range(),
                });
            } else if let Some(stripe) = self.joiner.join(decoder)? {
                return Ok(self.output(&stripe));
            } else if !self.joiner.answers.contains(&Answer::Pending) {
                return Err(self.joiner.cause_of_loss());
            }
        }
        Ok(Step::Done)
    }

    /// Checks and keeps the bytes that were read from `shard` at `offset`, the start of a `Read`'s
    /// range. You may offer any shard's block of the current stripe, also without being asked.
    ///
    /// # Errors
    ///
    /// Why they are not that block. It then does as [`unavailable`](Self::unavailable) does.
    pub fn offer(&mut self, shard: usize, offset: u64, block: Bytes) -> Result<(), Rejected> {
        if !self.is_current(shard, offset) {
            return Err(Rejected::Unwanted);
        }
        let block = self.check(shard, block);
        let block = block.inspect_err(|_| self.unavailable(shard, offset))?;
        self.joiner.answers[shard] = Answer::Block(block);
        Ok(())
    }

    /// Does without the block of `shard` at `offset`, unless a good one is offered before or after.
    /// In later stripes the shard is asked for only where the others are not enough. A block that is
    /// not of the current stripe is ignored.
    pub fn unavailable(&mut self, shard: usize, offset: u64) {
        if self.is_current(shard, offset) && self.joiner.answers[shard] == Answer::Pending {
            self.joiner.answers[shard] = Answer::Missing;
            self.joiner.failures[shard] = self.joiner.failures[shard].saturating_add(1);
        }
    }

    fn is_current(&self, shard: usize, offset: u64) -> bool {
        let is_shard = shard < self.joiner.shards.len();
        is_shard && !self.joiner.stripes.is_empty() && offset == self.block_range().start
    }

    fn block_range(&self) -> Range<u64> {
        self.joiner.format.block_range(self.joiner.stripe_end())
    }

    fn output(&mut self, stripe: &Stripe) -> Step {
        let (range, payloads) = (self.joiner.range.clone(), &stripe.payloads);
        let (offset, pieces) = if let Some(shards) = &self.rebuilt {
            let block = |&it: &usize| stripe.info.block(it, &payloads[it]).into();
            (self.block_range().start, shards.iter().map(block).collect())
        } else {
            let start = stripe.info.so_far.len - stripe.info.content_len() as u64;
            let slice = |(shard, _, piece): (usize, _, _)| payloads[shard].slice_ref(piece);
            let pieces = stripe.pieces(range.clone()).map(slice);
            (start.max(range.start), pieces.collect())
        };
        let wrong = self.joiner.refute(stripe);
        self.joiner.advance(1);
        Step::Output {
            offset,
            pieces,
            wrong,
        }
    }

    fn check(&self, wanted: usize, block: Bytes) -> Result<GoodBlock, Rejected> {
        let (range, end) = (self.block_range(), self.joiner.stripe_end());
        let (actual, expected) = (block.len(), (range.end - range.start) as usize);
        let header = Header::parse(&block).map_err(|_| match actual {
            ..HEADER_LEN => Rejected::Length { actual, expected },
            _ => Rejected::NotABlock,
        })?;
        let (stripe, shard, offset) = (header.stripe, header.index, header.offset());
        let shape = (stripe.format, stripe.so_far.len, stripe.is_last);
        if actual >= header.len() && !header.is_intact(&block) {
            Err(Rejected::Checksum)
        } else if stripe.set != self.set {
            Err(Rejected::OtherSet(stripe.set))
        } else if (shard, stripe.number()) != (wanted, self.joiner.stripes.start) {
            Err(Rejected::Misplaced { shard, offset })
        } else if shape != (self.joiner.format, end, end == self.joiner.content_len) {
            Err(Rejected::WrongFormatOrLength)
        } else if actual != expected {
            Err(Rejected::Length { actual, expected })
        } else {
            let payload = block.slice(HEADER_LEN..);
            Ok(GoodBlock { header, payload })
        }
    }
}
