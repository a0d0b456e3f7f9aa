//! Erasure coding on byte shards.
//!
//! The public types check their arguments and put the shards in the order of their points. A
//! [`method`] says how to get the targets from the sources, and the [`engine`] runs it over stripes
//! and threads.

mod code;
mod decoder;
mod encoder;
mod engine;
mod method;
mod plan;
mod recovery;
mod scratch;
mod threads;

pub use code::{Code, Layout};
pub use decoder::Decoder;
pub use encoder::Encoder;
pub use plan::Plan;

/// A list with an entry for each shard. A small code's stay off the heap, since an allocation takes
/// as long as coding a few hundred bytes.
type List<T> = smallvec::SmallVec<[T; 32]>;
