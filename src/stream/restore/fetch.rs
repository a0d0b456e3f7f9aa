//! From shard streams that are slow or costly to read back to the content.

use std::io::{Read, Write};
use std::time::Duration;
use std::vec::Vec;

use super::rebuild::{Parity, Rebuilder};
use super::stripes::{cause_of_loss, common_set};
use super::suppliers::Suppliers;
use crate::stream::format::block::Block;
use crate::stream::{Error, Fetched, ShardReader};

/// Like [`decode`](super::decode), but reads no more than it needs, and waits for no straggler.
///
/// It reads the data shards side by side, and turns to another shard only where a block is bad, or
/// a reader fails or stalls. A reader has stalled when it keeps the others waiting for `patience`,
/// which is noticed within twice that time. It is then used only where no other will do. If it is
/// still blocked at the end, it is left behind on its thread, hence the `'static`.
///
/// A shard that can seek skips what is not needed of it. To read little when opening it too, use
/// [`ShardReader::by_header`].
///
/// ```
/// use std::io::Cursor;
/// use std::time::Duration;
///
/// use reed_solomon_lch::Code;
/// use reed_solomon_lch::stream::{self, Format, ShardReader, Supply};
///
/// let mut shards = vec![Vec::new(); 3];
/// stream::encode(Format::new(Code::new(2, 1)?), &b"hello"[..], &mut shards)?;
///
/// let readers = shards.into_iter().map(|shard| ShardReader::by_header(Cursor::new(shard)));
/// let readers = readers.collect::<Result<Vec<_>, _>>()?;
/// let mut content = Vec::new();
/// let fetched = stream::fetch(readers, &mut content, Duration::from_secs(3600))?;
/// assert_eq!(content, b"hello");
/// assert!(matches!(fetched.shards[..], [Supply::Good, Supply::Good, Supply::Unused]));
/// # Ok::<(), stream::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`decode`](crate::stream::decode). A stalled reader that is needed is waited for without limit,
/// so give readers a timeout of their own.
pub fn fetch<R: Read + Send + 'static>(
    shards: impl IntoIterator<Item = ShardReader<R>>,
    mut output: impl Write,
    patience: Duration,
) -> Result<Fetched, Error> {
    let shards: Vec<_> = shards.into_iter().collect();
    let (_, format) = common_set(&shards)?;
    let mut suppliers = Suppliers::new(format.code(), shards, patience);
    let mut rebuilder = Rebuilder::new(format.code(), Parity::IfInDoubt);
    let mut number = 0;
    loop {
        suppliers.gather(number);
        if is_doubtful_end(&suppliers.blocks().1) {
            suppliers.gather_more();
        }
        let (stripe, wrong) = loop {
            let (places, found) = suppliers.blocks();
            if let Some(truth) = rebuilder.complete(&found)? {
                let mut content = truth.content();
                (content.try_for_each(|piece| output.write_all(piece))).map_err(Error::Write)?;
                let wrong = places.into_iter().zip(&found);
                let wrong = wrong.filter_map(|(at, block)| truth.refutes(block).then_some(at));
                break (truth.stripe, wrong.collect::<Vec<_>>());
            } else if !suppliers.gather_more() {
                return Err(cause_of_loss(format, number, suppliers.readers()));
            }
        };
        suppliers.reject(&wrong);
        if stripe.is_last {
            output.flush().map_err(Error::Write)?;
            let (content, shards) = (stripe.so_far, suppliers.finish());
            return Ok(Fetched { content, shards });
        }
        number += 1;
    }
}

/// Whether one block alone says that a full stripe is the last. The hash does not vouch for that.
fn is_doubtful_end(found: &[Block<'_>]) -> bool {
    let [Block { stripe, .. }] = found else {
        return false;
    };
    stripe.is_last && stripe.content_len() == stripe.format.stripe_capacity()
}
