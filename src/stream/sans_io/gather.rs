//! From blocks back to content, or to missing blocks.

use std::ops::Range;
use std::vec::Vec;
use std::{fmt, mem, vec};

use bytes::Bytes;

use super::blocks::claims;
use super::joiner::Joiner;
use super::rebuild::{Parity, Rebuilder};
use crate::Decoder;
use crate::stream::format::block::{BlockRef, Header, StripeInfo};
use crate::stream::format::{HEADER_LEN, units_of};
use crate::stream::{Error, Format, SetId};

/// The most trial decodes for one stripe, which keeps a step to some milliseconds.
const MAX_TRIALS: usize = 64;

/// Gets content or missing blocks back, one stripe after another, from blocks that you read for it.
pub struct Gather {
    set: SetId,
    content_len: u64,
    joiner: Joiner,
    /// The shards to rebuild, unless content is wanted.
    rebuilt: Option<Vec<usize>>,
    /// By shard: its block of the current stripe, and how often it has failed to give one.
    slots: Vec<Slot>,
    failures: Vec<u64>,
    /// Whether the blocks that should have been enough were not.
    wants_all: bool,
}

#[derive(Clone)]
enum Slot {
    Unread,
    Unavailable,
    Held(StripeInfo, Bytes),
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
    /// Gathers the part of `range` that lies within the content. The other arguments are those
    /// with which the set was written. If that part is empty, nothing is read or checked.
    ///
    /// # Errors
    ///
    /// [`Error::ContentTooLong`] past 2^60 bytes.
    pub fn content(
        format: Format,
        set: SetId,
        content_len: u64,
        range: Range<u64>,
    ) -> Result<Self, Error> {
        Format::check_content_len(content_len)?;
        let rebuilder = Rebuilder::new(Parity::IfInDoubt, MAX_TRIALS);
        let total_shards = format.code().total_shards();
        Ok(Self {
            set,
            content_len,
            joiner: Joiner::new(format, range.start..range.end.min(content_len), rebuilder),
            rebuilt: None,
            slots: vec![Slot::Unread; total_shards],
            failures: vec![0; total_shards],
            wants_all: false,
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
        let start = stripes
            .start
            .saturating_mul(format.stripe_capacity() as u64);
        let mut gather = Self::content(format, set, content_len, start..content_len)?;
        gather.joiner.stripes = stripes;
        gather.joiner.rebuilder.wanted = Parity::for_shards(format, shards)?;
        shards.iter().for_each(|&it| gather.failures[it] = u64::MAX);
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
        let (format, stripe) = (self.joiner.format, self.joiner.stripes.start);
        format.check_code(decoder.code())?;
        if self.joiner.stripes.is_empty() {
            return Ok(Step::Done);
        }
        // A wrong header can match a wrong payload, so where headers differ, all shards get a vote.
        self.wants_all |= claims(&Vec::from_iter(held(&self.slots))).len() > 1;
        let (count, candidates) = self.need();
        if count > 0 {
            let range = self.block_range();
            return Ok(Step::Read {
                count,
                candidates,
                range,
            });
        } else if let Some(output) = self.join(decoder)? {
            self.joiner.stripes.start += 1;
            self.slots.fill(Slot::Unread);
            self.wants_all = false;
            return Ok(output);
        } else if !mem::replace(&mut self.wants_all, true) {
            return self.step(decoder);
        }
        Err(Error::of_lost_stripe(
            format,
            stripe,
            held(&self.slots).count(),
        ))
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
        let stripe = self.check(shard, &block);
        let stripe = stripe.inspect_err(|_| self.unavailable(shard, offset))?;
        self.slots[shard] = Slot::Held(stripe, block);
        Ok(())
    }

    /// Does without the block of `shard` at `offset`, unless a good one is offered before or after.
    /// In later stripes the shard is asked for only where the others are not enough. A block that is
    /// not of the current stripe is ignored.
    pub fn unavailable(&mut self, shard: usize, offset: u64) {
        if self.is_current(shard, offset) && matches!(self.slots[shard], Slot::Unread) {
            self.slots[shard] = Slot::Unavailable;
            self.failures[shard] = self.failures[shard].saturating_add(1);
        }
    }

    fn is_current(&self, shard: usize, offset: u64) -> bool {
        !self.joiner.stripes.is_empty()
            && shard < self.slots.len()
            && offset == self.block_range().start
    }

    fn block_range(&self) -> Range<u64> {
        self.joiner.format.block_range(self.stripe_end())
    }

    fn stripe_end(&self) -> u64 {
        (self.joiner.format).stripe_end(self.joiner.stripes.start, self.content_len)
    }

    /// How many more blocks to read, and from which shards.
    fn need(&self) -> (usize, Vec<usize>) {
        let (format, held) = (self.joiner.format, held(&self.slots).count());
        let needed = format.code().data_shards();
        let is_unread = |&shard: &usize| matches!(self.slots[shard], Slot::Unread);
        let is_healthy =
            |it: usize| self.failures[it] == 0 || matches!(self.slots[it], Slot::Held(..));
        let holders = format.shards_of(self.stripe_end(), &self.joiner.range);
        if !self.wants_all && held.max(holders.len()) < needed && holders.clone().all(is_healthy) {
            let shards: Vec<_> = holders.filter(is_unread).collect();
            return (shards.len(), shards);
        }
        let mut shards: Vec<_> = (0..self.slots.len()).filter(is_unread).collect();
        shards.sort_by_key(|&shard| self.failures[shard]);
        // Without the hash, only a spare keeps a wrong block from spreading under a new checksum.
        let spare = needed
            .checked_sub(held)
            .and_then(|missing| shards.get(missing));
        let reads_spare = self.rebuilt.is_some()
            && !self.joiner.rebuilder.has_hash()
            && spare.is_some_and(|&shard| self.failures[shard] < u64::MAX);
        let count = match self.wants_all {
            true => shards.len(),
            false => (needed + usize::from(reads_spare)).saturating_sub(held),
        };
        (count.min(shards.len()), shards)
    }

    fn join(&mut self, decoder: &Decoder) -> Result<Option<Step>, Error> {
        let (found, range) = (Vec::from_iter(held(&self.slots)), self.joiner.range.clone());
        let block_offset = self.block_range().start;
        let Some(truth) = self.joiner.join(decoder, &found)? else {
            return Ok(None);
        };
        let block = |&index: &usize| {
            let (stripe, payload) = (truth.stripe, truth.payload(index));
            Bytes::from([&Header { stripe, index }.to_bytes(payload), payload].concat())
        };
        let share = |(shard, _, piece): (usize, u64, &[u8])| match &self.slots[shard] {
            Slot::Held(_, block) if block.as_ptr_range().contains(&piece.as_ptr()) => {
                block.slice_ref(piece)
            }
            _ => Bytes::copy_from_slice(piece),
        };
        let first = truth.stripe.so_far.len - truth.stripe.content_len() as u64;
        let (offset, pieces) = match &self.rebuilt {
            Some(shards) => (block_offset, shards.iter().map(block).collect()),
            None => (
                first.max(range.start),
                truth.pieces(range).map(share).collect(),
            ),
        };
        let wrong = found.iter().filter(|block| truth.refutes(block));
        let wrong = wrong.map(|block| block.index).collect();
        Ok(Some(Step::Output {
            offset,
            pieces,
            wrong,
        }))
    }

    fn check(&self, shard: usize, block: &[u8]) -> Result<StripeInfo, Rejected> {
        let (format, end) = (self.joiner.format, self.stripe_end());
        let (actual, expected) = (
            block.len(),
            HEADER_LEN + format.payload_len(format.last_stripe(end).1),
        );
        let header = Header::parse(block).map_err(|_| match actual {
            ..HEADER_LEN => Rejected::Length { actual, expected },
            _ => Rejected::NotABlock,
        })?;
        let Header { stripe, index } = header;
        let shape = (stripe.format, stripe.so_far.len, stripe.is_last);
        if block.len() >= header.len() && !header.is_intact(block) {
            Err(Rejected::Checksum)
        } else if stripe.set != self.set {
            Err(Rejected::OtherSet(stripe.set))
        } else if (index, stripe.number()) != (shard, self.joiner.stripes.start) {
            Err(Rejected::Misplaced {
                shard: index,
                offset: header.offset(),
            })
        } else if shape != (format, end, end == self.content_len) {
            Err(Rejected::WrongFormatOrLength)
        } else if actual != expected {
            Err(Rejected::Length { actual, expected })
        } else {
            Ok(stripe)
        }
    }
}

fn held(slots: &[Slot]) -> impl Iterator<Item = BlockRef<'_>> {
    slots.iter().enumerate().filter_map(|(index, slot)| {
        let &Slot::Held(stripe, ref block) = slot else {
            return None;
        };
        let payload = &block[HEADER_LEN..];
        Some(BlockRef {
            stripe,
            index,
            payload,
        })
    })
}

impl fmt::Debug for Gather {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Gather({}, stripes {:?})", self.set, self.joiner.stripes)
    }
}
