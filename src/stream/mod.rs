//! Shards that describe and check themselves, for content of any size.
//!
//! A bare shard does not know its index, the content's true length or whether it is damaged.
//! [`encode`] turns one [`Read`](std::io::Read) into shard streams that know all three. Open what
//! is left of them with [`ShardReader`], in any order, and hand them to [`decode`], [`verify`] or
//! [`repair`].
//!
//! A shard is a row of blocks, and the blocks at one position in all shards form a stripe. Damage
//! costs only the blocks that it touches, and the content comes back as long as each stripe has as
//! many good blocks as the code has data shards. The checksums guard against accidents, not
//! attackers. `docs/stream-format.md` in the repository specifies the bytes.
//!
//! Each function holds at most two stripes, of at most 32 MiB each, and a block for each extra copy
//! of a shard. Shards are read and written on the current rayon pool, up to 32 at a time.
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

mod block;
mod encode;
mod error;
mod format;
mod identify;
mod reader;
mod rebuild;
mod report;
mod restore;
mod stripes;
mod window;

pub use encode::encode;
pub use error::Error;
pub use format::{Format, SetId};
pub use reader::ShardReader;
pub use report::{Content, Encoded, Report, ShardReport};
pub use restore::{decode, repair, verify};
