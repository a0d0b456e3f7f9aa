//! From shard streams that are slow or costly to read back to the content.

use std::io::{Read, Write};
use std::ops::Range;
use std::time::Duration;

use super::set::Set;
use super::suppliers::Suppliers;
use crate::Decoder;
use crate::stream::{Error, Fetched, FetchedRange, ShardReader};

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
    output: impl Write,
    patience: Duration,
) -> Result<Fetched, Error> {
    let all = fetch_range(shards, 0..u64::MAX, output, patience)?;
    let content = all.content.expect("only the last stripe ends such a range");
    let shards = all.shards;
    Ok(Fetched { content, shards })
}

/// Like [`fetch`], for the part of `range` that lies within the content.
///
/// Shards that can seek give only the blocks that hold the range, or k blocks of a stripe where one
/// of those is bad. Damage elsewhere does no harm. The content's hash can be followed only from its
/// start, so other ranges are [checked less](crate::stream::sans_io#what-is-checked).
///
/// # Errors
///
/// Those of [`fetch`]. One stale shard gives [`Error::MixedSets`], so filter by [`ShardReader::set`]
/// first. Shards that are cut short give [`Error::TooFewBlocks`], and never pass for the content's end.
pub fn fetch_range<R: Read + Send + 'static>(
    shards: impl IntoIterator<Item = ShardReader<R>>,
    range: Range<u64>,
    mut output: impl Write,
    patience: Duration,
) -> Result<FetchedRange, Error> {
    let mut set = Set::new(shards, range.clone())?;
    let (format, mut stripes) = (set.joiner.format, set.joiner.stripes.clone());
    let horizon = stripes.end.saturating_mul(format.block_len() as u64);
    set.readers.iter_mut().for_each(|it| it.horizon = horizon);
    // The last stripe has shorter payloads, so the shards that hold a range depend on where it is.
    let guesses = set.readers.iter().filter_map(|it| it.guess_content_len());
    set.joiner.content_len = guesses.max().unwrap_or(u64::MAX);

    let (decoder, mut suppliers) = (Decoder::new(format.code()), Suppliers::new(set, patience));
    let (mut len, mut content) = (0, None);
    while content.is_none() && stripes.next().is_some() {
        let stripe = suppliers.next_stripe(&decoder)?;
        for (_, _, piece) in stripe.pieces(range.clone()) {
            output.write_all(piece).map_err(Error::Write)?;
            len += piece.len() as u64;
        }
        content = stripe.info.is_last.then_some(stripe.info.so_far);
    }
    output.flush().map_err(Error::Write)?;
    let shards = suppliers.finish();
    Ok(FetchedRange {
        len,
        content,
        shards,
    })
}
