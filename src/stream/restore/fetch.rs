//! From shard streams that are slow or costly to read back to the content.

use std::io::{Read, Write};
use std::ops::Range;
use std::time::Duration;
use std::vec::Vec;

use super::suppliers::Suppliers;
use super::walk::{cause_of_loss, common_set};
use crate::Decoder;
use crate::stream::format::block::StripeInfo;
use crate::stream::sans_io::joiner::Joiner;
use crate::stream::sans_io::suspects::MAX_TRIALS;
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
    let mut shards: Vec<_> = shards.into_iter().collect();
    let (_, format) = common_set(&shards)?;
    let (decoder, mut stripes) = (Decoder::new(format.code()), format.stripes_of(&range));
    let mut joiner = Joiner::new(format, range.clone(), MAX_TRIALS);
    let horizon = stripes.end.saturating_mul(format.block_len() as u64);
    shards.iter_mut().for_each(|shard| shard.horizon = horizon);
    // The last stripe has shorter payloads. A wrong guess of where it is costs only extra reads.
    let mut guesses = Vec::from_iter(shards.iter().filter_map(ShardReader::guess_content_len));
    guesses.sort_unstable();
    let guess = guesses.get(guesses.len() / 2).copied();
    let mut suppliers = Suppliers::new(format.code(), shards, patience);

    let (mut len, mut content) = (0, None);
    while content.is_none()
        && let Some(number) = stripes.next()
    {
        joiner.start(number, guess.unwrap_or(u64::MAX));
        let info = loop {
            suppliers.gather(number, &joiner.need);
            let (found, end) = (suppliers.blocks(), suppliers.agreed_end());
            // The hash does not cover the flag that ends the content, so on a full stripe one
            // shard's word for it is taken only if no other answers.
            let is_doubtful = end.is_some_and(|(end, votes)| {
                let is_full = end.content_len() == format.stripe_capacity();
                votes == 1 && is_full && range.end > end.so_far.len
            });
            if is_doubtful && (joiner.need_more() || suppliers.wait()) {
                continue;
            } else if let Some(mut stripe) = joiner.join(&decoder, &found)? {
                // An end that won the vote is still wrong if the shards are longer than it says.
                let end = stripe.info.so_far;
                let goes_on = |info: StripeInfo| !info.is_last && info.so_far == end;
                if guess > Some(end.len) && found.iter().any(|it| goes_on(it.header.stripe)) {
                    stripe.info.is_last = false;
                }
                for (_, _, piece) in stripe.pieces(range.clone()) {
                    output.write_all(piece).map_err(Error::Write)?;
                    len += piece.len() as u64;
                }
                suppliers.confirm(&stripe);
                break stripe.info;
            } else if let Some((end, _)) = end.filter(|_| len == 0 && found.is_empty()) {
                // The range starts past the content's end.
                break end;
            } else if !joiner.need_more() && !suppliers.wait() {
                return Err(cause_of_loss(format, number, suppliers.readers()));
            }
        };
        content = info.is_last.then_some(info.so_far);
    }
    output.flush().map_err(Error::Write)?;
    let shards = suppliers.finish();
    Ok(FetchedRange {
        len,
        content,
        shards,
    })
}
