//! What can go wrong with shard streams.

use std::io;

use super::Format;
use crate::Code;

/// Why shard streams could not be written, opened or decoded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The codec refused a code, a shard count or an index.
    #[error(transparent)]
    Codec(#[from] crate::Error),

    /// An encoder or decoder is for another code than the set's.
    #[error("the set has {expected:?}, but the encoder or decoder is for {actual:?}")]
    WrongCode {
        /// The set's code.
        expected: Code,
        /// The encoder's or decoder's.
        actual: Code,
    },

    /// A block length is out of range, or not a power of two.
    #[error(
        "a block of {block_len} bytes is not allowed; it must be a power of two from {} to {}",
        Format::MIN_BLOCK_LEN,
        Format::MAX_BLOCK_LEN
    )]
    InvalidBlockLen {
        /// The length asked for.
        block_len: usize,
    },

    /// One block of every shard is more than a stripe may hold.
    #[error(
        "{total_shards} shards with blocks of {block_len} bytes pass the limit of {} MiB a stripe; \
         use smaller blocks",
        Format::MAX_STRIPE_LEN >> 20
    )]
    StripeTooLarge {
        /// The code's data and parity counts together.
        total_shards: usize,
        /// The block length asked for.
        block_len: usize,
    },

    /// The content is longer than the format allows, or a header says so.
    #[error("content of {len} bytes passes the limit of 2^60")]
    ContentTooLong {
        /// The length reached or claimed.
        len: u64,
    },

    /// The stream holds no good block of any shard.
    #[error("not a shard, or no block of it is intact")]
    NotAShard,

    /// The stream starts like a shard of another version of the format.
    #[error("a shard of format version {version}, but this release reads only version 1")]
    UnsupportedVersion {
        /// The version that the stream states.
        version: u8,
    },

    /// The list of shards to read is empty.
    #[error("no shards were given")]
    NoShards,

    /// The shards come from more than one call of [`encode`](super::encode).
    #[error("entry {position} of the list of shards belongs to another set than entry 0")]
    MixedSets {
        /// The place in the list of the first shard that differs.
        position: usize,
    },

    /// Too much of one stripe is lost.
    #[error("stripe {stripe} needs {needed} good blocks, but has only {good}")]
    TooFewBlocks {
        /// The first such stripe, numbered from 0.
        stripe: u64,
        /// The code's data count.
        needed: usize,
        /// How many shards have a good block there.
        good: usize,
    },

    /// Blocks pass their own checksums, but too many are wrong to give the content that was encoded.
    /// Away from the content's start, where the hash cannot be followed, they contradict each other.
    #[error("the blocks of stripe {stripe} pass their checksums, but not the content's hash")]
    HashMismatch {
        /// The first such stripe, numbered from 0.
        stripe: u64,
    },

    /// The content to encode, or a shard being opened, could not be read.
    #[error("cannot read the input")]
    Read(#[source] io::Error),

    /// The decoded content could not be written.
    #[error("cannot write the output")]
    Write(#[source] io::Error),

    /// A shard could not be written.
    #[error("cannot write shard {index}")]
    WriteShard {
        /// The shard's index.
        index: usize,
        /// The writer's error.
        source: io::Error,
    },

    /// The system gave no random bytes for a new [`SetId`](super::SetId).
    #[error("cannot draw a random name for the set")]
    Random(#[source] io::Error),

    /// A stripe needs a shard that is [out of reach](super::ShardReport::out_of_reach). The content
    /// may not be lost.
    #[error("cannot read shard {index}")]
    ReadShard {
        /// The shard's index.
        index: usize,
        /// The reader's error.
        source: io::Error,
    },
}

/// It wraps the error, and keeps the kind of an I/O error. A lost or foreign shard is `InvalidData`.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        use Error::*;
        let kind = match &error {
            Codec(error) => Self::from(error.clone()).kind(),
            Read(source) | Write(source) | Random(source) => source.kind(),
            ReadShard { source, .. } | WriteShard { source, .. } => source.kind(),
            NotAShard | UnsupportedVersion { .. } | MixedSets { .. } => io::ErrorKind::InvalidData,
            TooFewBlocks { .. } | HashMismatch { .. } => io::ErrorKind::InvalidData,
            _ => io::ErrorKind::InvalidInput,
        };
        Self::new(kind, error)
    }
}
