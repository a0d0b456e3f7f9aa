//! What can go wrong in the codec.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use crate::{Backend, Layout};

/// Why a call was refused. Nothing has been written when one is returned.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A code was asked for with no data shards.
    #[error("a code needs at least 1 data shard")]
    NoDataShards,

    /// A code was asked for with more than 65536 shards.
    #[error(
        "{data_shards} data and {parity_shards} parity shards are too many; the limit is 65536 in all"
    )]
    TooManyShards {
        /// The data count asked for.
        data_shards: usize,
        /// The parity count asked for.
        parity_shards: usize,
    },

    /// The shards and the layout's padding need more points than its field has: 65536, or 256.
    #[error(
        "{data_shards} data and {parity_shards} parity shards do not fit the {layout:?} layout, \
         which {}", .layout.limit()
    )]
    LayoutDoesNotFit {
        /// The data count asked for.
        data_shards: usize,
        /// The parity count asked for.
        parity_shards: usize,
        /// The layout asked for.
        layout: Layout,
    },

    /// The list of data shards has the wrong length.
    #[error("the code has {expected} data shards, but {actual} were given")]
    WrongDataCount {
        /// The code's data count.
        expected: usize,
        /// The length of the list.
        actual: usize,
    },

    /// The list of parity shards has the wrong length.
    #[error("the code has {expected} parity shards, but {actual} were given")]
    WrongParityCount {
        /// The code's parity count.
        expected: usize,
        /// The length of the list.
        actual: usize,
    },

    /// Another list of shards has the wrong length: all of a code's, or a plan's sources or outputs.
    #[error("expected a list of {expected} shards, but it has {actual}")]
    WrongShardCount {
        /// The length that the list must have.
        expected: usize,
        /// The length of the list.
        actual: usize,
    },

    /// Two shards or output buffers differ in length.
    #[error(
        "shard {index} is {len} bytes, but shard {first_index} is {first_len}; \
         all shards must have one length"
    )]
    UnevenLength {
        /// The shard that differs.
        index: usize,
        /// Its length.
        len: usize,
        /// The first shard given.
        first_index: usize,
        /// Its length.
        first_len: usize,
    },

    /// The shards have an odd length, and the code has a point above 255.
    #[error(
        "shards of {len} bytes have an odd length, which only codes within 256 points allow; \
         pad them to {} bytes", .len.saturating_add(1)
    )]
    OddLength {
        /// The length of the shards.
        len: usize,
    },

    /// Fewer shards are present than the code has data shards.
    #[error("need {needed} shards to decode, but only {present} are present")]
    TooFewShards {
        /// The code's data count.
        needed: usize,
        /// How many shards were given.
        present: usize,
    },

    /// An index names no shard of the code.
    #[error("there is no shard {index}; the code has {total_shards} shards, numbered from 0")]
    IndexOutOfRange {
        /// The index given.
        index: usize,
        /// The code's data and parity counts together.
        total_shards: usize,
    },

    /// One list names a shard twice.
    #[error("shard {index} is listed twice")]
    RepeatedIndex {
        /// The index that is repeated.
        index: usize,
    },

    /// An index must name a data shard, and does not.
    #[error("shard {index} is not a data shard; the code has {data_shards}, numbered from 0")]
    NotDataShard {
        /// The index given.
        index: usize,
        /// The code's data count.
        data_shards: usize,
    },

    /// An index must name a parity shard, and names a data shard.
    #[error("shard {index} is not a parity shard; those are numbered from {data_shards}")]
    NotParityShard {
        /// The index given.
        index: usize,
        /// The code's data count, which is the index of its first parity shard.
        data_shards: usize,
    },

    /// The shards were not split from a payload of this length.
    #[error(
        "a payload of {payload_len} bytes has shards of {expected} bytes, but these have {actual}"
    )]
    WrongPayloadLength {
        /// The payload length given.
        payload_len: usize,
        /// The shard length for such a payload.
        expected: usize,
        /// The length of the shards.
        actual: usize,
    },

    /// A byte range runs backwards, or past the end of the shards.
    #[error("bytes {start}..{end} are not a range within a shard of {shard_len} bytes")]
    RangeOutOfBounds {
        /// The start of the range.
        start: usize,
        /// The end of the range.
        end: usize,
        /// The length of the shards.
        shard_len: usize,
    },

    /// Another parity count would change the bytes of the parity shards that exist.
    #[error(
        "going from {from} to {to} parity shards would change the stored parity, since in the \
         HighRate and Leopard8 layouts both must round up to one power of two; encode afresh with a new code"
    )]
    ParityWouldChange {
        /// The code's parity count.
        from: usize,
        /// The parity count asked for.
        to: usize,
    },

    /// No present shard follows from the others, as with exactly k, so they cannot disagree.
    #[error(
        "nothing can be checked without a spare shard; beyond the {data_shards} that a decode \
         needs, it takes one to notice a corrupt shard, and two for each one to locate"
    )]
    NoSpareShards {
        /// The code's data count.
        data_shards: usize,
    },

    /// The shards disagree, and too many are corrupt to tell which.
    #[error(fmt = too_many_errors)]
    TooManyErrors {
        /// How many shards are present beyond the code's data count.
        spare_shards: usize,
    },

    /// A buffer for shards, for a payload or for scratch cannot be allocated. Any call that codes
    /// shards can return this.
    #[error(
        "cannot allocate {len} bytes; free some memory, or code fewer bytes or shards at a time"
    )]
    OutOfMemory {
        /// The bytes needed, or `usize::MAX` if they are more than that.
        len: usize,
    },

    /// The back end cannot run here.
    #[error("the {backend} back end is not available on this processor")]
    BackendUnavailable {
        /// The back end asked for.
        backend: Backend,
    },

    /// A matrix code was asked for with more than 256 shards.
    #[error(
        "{data_shards} data and {parity_shards} parity shards are too many for a matrix code; \
         the limit is 256 in all"
    )]
    MatrixTooLarge {
        /// The data count asked for.
        data_shards: usize,
        /// The parity count asked for.
        parity_shards: usize,
    },

    /// A row of a matrix does not have one weight for each data shard.
    #[error(
        "parity row {row} has {actual} weights, but needs one for each of {expected} data shards"
    )]
    WrongRowLength {
        /// The row, counted from 0.
        row: usize,
        /// The code's data count.
        expected: usize,
        /// The length of the row.
        actual: usize,
    },

    /// A matrix code cannot compute a wanted shard from the shards that are available.
    #[error(
        "this matrix cannot give shard {index} from the shards that are available; it needs others"
    )]
    Unrepairable {
        /// The first wanted shard that it cannot compute.
        index: usize,
    },

    /// The shards of a matrix code disagree, and it cannot tell which are corrupt.
    #[error("the shards disagree, and no one set of up to {most} corrupt shards explains that")]
    Unlocatable {
        /// The size of the largest sets that were tried.
        most: usize,
    },

    /// Part of a plan's sources names a shard that the plan does not read.
    #[error("shard {index} is not one of the plan's sources")]
    NotSource {
        /// The index given.
        index: usize,
    },

    /// Some present shards of a matrix code do not follow from the others, so damage to them would
    /// not show.
    #[error(fmt = unverifiable)]
    Unverifiable {
        /// The shards that cannot be checked, in ascending order.
        indices: Vec<usize>,
    },

    /// A string is not the name of a [`Layout`].
    #[error(
        "{name:?} is not a layout; the layouts are high-rate, low-rate, sequential, backblaze, \
         cauchy and leopard8"
    )]
    UnknownLayout {
        /// The string given.
        name: String,
    },

    /// A string is not the name of a [`Packing`](crate::Packing).
    #[error("{name:?} is not a packing; the packings are split, little-endian and big-endian")]
    UnknownPacking {
        /// The string given.
        name: String,
    },
}

fn too_many_errors(spare_shards: &usize, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match spare_shards / 2 {
        0 => f.write_str("the shards disagree; naming the corrupt one takes another spare shard"),
        most => write!(
            f,
            "the shards disagree, and more than {most} are corrupt, which is the most that \
             {spare_shards} spare can locate"
        ),
    }
}

fn unverifiable(indices: &[usize], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let (named, rest) = indices.split_at(indices.len().min(24));
    write!(f, "cannot check shards {named:?}")?;
    if !rest.is_empty() {
        write!(f, " and {} more", rest.len())?;
    }
    f.write_str(", since no spare shard covers them; add shards that do, or leave them out")
}

/// The kind is `InvalidData` if the shards are too few or corrupt, `OutOfMemory` or `Unsupported`
/// where those apply, and otherwise `InvalidInput`. `downcast` gives the [`Error`] back.
#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        use std::io::ErrorKind;

        let kind = match error {
            Error::TooFewShards { .. }
            | Error::Unrepairable { .. }
            | Error::NoSpareShards { .. }
            | Error::Unverifiable { .. }
            | Error::TooManyErrors { .. }
            | Error::Unlocatable { .. } => ErrorKind::InvalidData,
            Error::OutOfMemory { .. } => ErrorKind::OutOfMemory,
            Error::BackendUnavailable { .. } => ErrorKind::Unsupported,
            _ => ErrorKind::InvalidInput,
        };
        Self::new(kind, error)
    }
}
