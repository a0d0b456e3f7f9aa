//! Erasure coding on byte shards.
//!
//! The public types check their arguments and put the shards in the order of their points. A
//! [`method`] says how to get the targets from the sources, and the [`engine`] runs it over stripes
//! and threads.

/// Declares a [`List`] of these items. `collect` would build it elsewhere and then move it, which
/// for a list of slices costs more than filling it.
macro_rules! list {
    (let $list:ident: $item:ty = $items:expr) => {
        let items = $items;
        let mut $list = $crate::codec::List::<$item>::new();
        $list.extend(items);
    };
}

mod code;
mod decoder;
mod encoder;
mod engine;
mod locate;
mod method;
mod payload;
mod plan;
mod present;
mod range;
mod recovery;
mod scratch;
mod selected;
mod threads;
mod verify;

use smallvec::SmallVec;

pub use code::{Code, Layout};
pub use decoder::Decoder;
pub use encoder::Encoder;
pub use plan::Plan;

/// A list with an entry for each shard. A small code's stay off the heap, since an allocation takes
/// as long as coding a few hundred bytes.
type List<T> = SmallVec<[T; 32]>;

/// `len` copies of `value`. A short list is filled whole, which takes neither a loop nor a call.
#[inline(always)]
fn filled<T: Copy, const N: usize>(value: T, len: usize) -> SmallVec<[T; N]> {
    if len <= N {
        SmallVec::from_buf_and_len([value; N], len)
    } else {
        SmallVec::from_vec(alloc::vec![value; len])
    }
}
