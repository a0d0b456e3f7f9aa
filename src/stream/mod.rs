//! Shards that describe and check themselves, for content of any size.
//!
//! A bare shard does not know its index, the content's true length or whether it is damaged.
//! [`encode`] turns one [`Read`](std::io::Read) into shard streams that know all three. Open what
//! is left of them with [`ShardReader`], in any order, and hand them to [`decode`], [`verify`] or
//! [`repair`]. Where too much is lost for those, [`salvage`] gives what is left, and
//! [`salvage_shards`] mends the other stripes. Over a network, [`fetch`] decodes from as few shards
//! as it can, and does not wait for stragglers; [`fetch_range`] reads only a part. These functions
//! block. For an async server, [`sans_io`] has the same format without I/O or threads.
//!
//! A shard is a row of blocks, and the blocks at one position in all shards form a stripe. Damage
//! costs only the blocks that it touches, and the content comes back as long as each stripe has as
//! many good blocks as the code has data shards. The checksums guard against accidents, not
//! attackers. `docs/stream-format.md` in the repository specifies the bytes.
//!
//! Each function holds at most two stripes, of at most 32 MiB each, and a block for each extra copy
//! of a shard. Idle threads of the current rayon pool help with the coding, but no call waits for that
//! pool. No reader or writer runs on it, so one that blocks holds up only its own call. The content is
//! read or written on the calling thread, and the shards there and on threads that end with the call,
//! up to 32 at a time. Past 32 shards, open pipes from [`encode`] in the order of their indices. Where
//! no thread can be started, the calling thread does everything.
//!
//! ```
//! use reed_solomon_lch::Code;
//! use reed_solomon_lch::stream::{self, Format, ShardReader};
//!
//! let content = b"Bare shards do not know their index.".repeat(10_000);
//! let mut shards = vec![Vec::new(); 6];
//! stream::encode(Format::new(Code::new(4, 2)?), &content[..], &mut shards)?;
//!
//! shards.remove(1);
//! shards[0][100] ^= 1;
//!
//! let readers = shards.iter().map(|shard| ShardReader::new(&shard[..]));
//! let mut restored = Vec::new();
//! let report = stream::decode(readers.collect::<Result<Vec<_>, _>>()?, &mut restored)?;
//! assert_eq!(restored, content);
//! assert!(!report.shards[0].intact);
//! assert_eq!(report.margin(), Some(0));
//! # Ok::<(), stream::Error>(())
//! ```

pub mod sans_io;

mod error;
mod format;
mod read;
mod report;
mod restore;
mod threads;
mod write;

pub use error::Error;
pub use format::{Format, SetId};
pub use read::ShardReader;
pub use report::{Content, Encoded, Fetched, FetchedRange, Report, Salvaged, ShardReport, Supply};
pub use restore::{decode, fetch, fetch_range, repair, salvage, salvage_shards, verify};
pub use write::{encode, encode_with_id};
