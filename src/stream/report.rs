//! What the functions tell their caller.

use std::io;
use std::ops::Range;
use std::vec::Vec;

use super::{Format, SetId};

/// The length and hash of the bytes that were encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Content {
    /// The length in bytes.
    pub len: u64,
    /// The XXH3-128 hash. Formatted with `{:032x}`, it is what `xxhsum -H2` prints.
    pub hash: u128,
}

/// What [`encode`](super::encode) wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encoded {
    /// The name of the new set.
    pub set: SetId,
    /// The input's length and hash.
    pub content: Content,
}

/// The state of a set of shards, each read to its end.
#[derive(Debug)]
#[non_exhaustive]
pub struct Report {
    /// The name of the set.
    pub set: SetId,
    /// The set's code and block length.
    pub format: Format,
    /// The content's length and hash, unless the last block of every shard is lost.
    pub content: Option<Content>,
    /// The number of stripes, which is the number of blocks in an intact shard. If `content` is
    /// `None`, it is the least that there can have been.
    pub stripes: u64,
    /// How many of those have too few good blocks to decode.
    pub lost_stripes: u64,
    /// The numbers of the lost stripes, from 0. The ranges ascend, and do not touch.
    pub lost_stripe_ranges: Vec<Range<u64>>,
    /// The number of good blocks in the worst stripe. Copies of a block count once.
    pub fewest_good_blocks: usize,
    /// The state of each shard, in the order in which they were given.
    pub shards: Vec<ShardReport>,
}

impl Report {
    /// How many more shards can be lost, whichever they are, or `None` if content is lost already.
    pub fn margin(&self) -> Option<usize> {
        let needed = self.format.code().data_shards();
        self.fewest_good_blocks.checked_sub(needed)
    }
}

/// The state of one shard stream, read to its end.
#[derive(Debug)]
#[non_exhaustive]
pub struct ShardReport {
    /// Which shard of the code it is.
    pub index: usize,
    /// Whether it is byte for byte as it was written, going by its checksums.
    pub intact: bool,
    /// How many of its blocks can be used.
    pub good_blocks: u64,
    /// The numbers of the blocks that cannot, from 0. The ranges ascend, and do not touch. A shard
    /// that is read alone cannot tell how many blocks its lost end had, and lists none of them.
    pub lost_blocks: Vec<Range<u64>>,
    /// The content's length and hash, unless the shard's last block is lost.
    pub content: Option<Content>,
    /// The first error from its reader, if any.
    pub read_error: Option<io::Error>,
    /// Whether its reader failed for a cause that says nothing about the bytes: a lack of memory,
    /// file handles or permission, a timeout, or a lost connection. It may be intact after all.
    pub out_of_reach: bool,
}

/// Adds `new` to ascending ranges, so that none is empty and no two touch.
pub(super) fn append_range(ranges: &mut Vec<Range<u64>>, new: Range<u64>) {
    match ranges.last_mut() {
        _ if new.is_empty() => {}
        Some(last) if last.end == new.start => last.end = new.end,
        _ => ranges.push(new),
    }
}

/// What [`salvage`](super::salvage) wrote.
#[derive(Debug)]
#[non_exhaustive]
pub struct Salvaged {
    /// The state of the set. If its `content` is `None`, the end is lost: an unknown number of bytes
    /// are missing after those written.
    pub report: Report,
    /// The number of bytes written, gaps included.
    pub len: u64,
    /// The offsets of the lost bytes, which were written as zeros. They ascend, and do not touch.
    pub gaps: Vec<Range<u64>>,
}

impl Salvaged {
    /// Whether all the content was written: there is no gap, and the end was found.
    pub fn is_whole(&self) -> bool {
        self.gaps.is_empty() && self.report.content.is_some()
    }
}

/// What [`fetch`](super::fetch) wrote.
#[derive(Debug)]
#[non_exhaustive]
pub struct Fetched {
    /// The content's length and hash.
    pub content: Content,
    /// How each shard served, in the order in which they were given.
    pub shards: Vec<Supply>,
}

/// What [`fetch_range`](super::fetch_range) wrote.
#[derive(Debug)]
#[non_exhaustive]
pub struct FetchedRange {
    /// The number of bytes written, which is less than the range only past the content's end.
    pub len: u64,
    /// The content's length and hash, if the last stripe was read.
    pub content: Option<Content>,
    /// How each shard served, in the order in which they were given.
    pub shards: Vec<Supply>,
}

/// How a shard served [`fetch`](super::fetch). It says nothing of the blocks that were not needed.
#[derive(Debug)]
#[non_exhaustive]
pub enum Supply {
    /// It was not needed.
    Unused,
    /// It gave every block that it was asked for.
    Good,
    /// A block was missing or wrong.
    Damaged,
    /// It kept the others waiting.
    Stalled,
    /// Its reader failed, first with this error.
    Failed(io::Error),
}
