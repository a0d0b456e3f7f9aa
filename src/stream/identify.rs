//! Finding out which shard a stream holds, when any part of it may be damaged.
//!
//! Any good block names its shard. But content may itself hold shards, and a block may have been
//! written to the wrong file, so a block is believed only at its own offset, and where the stream
//! can seek, only if the blocks further on do not outvote it.

use std::io::Read;

use super::block::Header;
use super::window::Window;
use super::{Error, Format};

/// Every block length divides this, so a block starts at each multiple of it.
const ALIGNMENT: u64 = Format::MAX_BLOCK_LEN as u64;
/// How much of each end of a stream is searched byte by byte. It holds a whole block of any length.
const SEARCHED_LEN: u64 = 2 * ALIGNMENT;
/// Between the ends, each probe skips this fraction of the way so far, so that turning down a huge
/// file that is no shard takes a few hundred reads.
const PROBE_FRACTION: u64 = 16;

/// A good block, and where in the stream it starts.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub(super) header: Header,
    pub(super) offset: u64,
}

impl Sighting {
    /// How many bytes were cut out of the stream before the block.
    pub(super) fn moved_by(self) -> u64 {
        self.header.offset().saturating_sub(self.offset)
    }
}

/// Finds a block of the stream's shard, the one that has moved most of those seen, and leaves the
/// window at or before the first good one.
pub(super) fn identify(window: &mut Window<impl Read>) -> Result<Sighting, Error> {
    let first = search(window).map_err(|refusal| match window.first_error.take() {
        Some(error) => Error::Read(error),
        None => refusal,
    })?;
    let Some(stream_len) = window.stream_len() else {
        return Ok(first);
    };

    let block_len = first.header.stripe.format.block_len() as u64;
    let blocks = stream_len.div_ceil(block_len);
    let mut search_from = |block: u64| {
        window.seek(block * block_len);
        search(window).ok()
    };
    let middle = search_from(blocks / 2);
    // A cut spoils up to two blocks, and the ones after it no longer start at multiples.
    let last = (blocks.saturating_sub(3)..blocks)
        .rev()
        .find_map(search_from);
    window.seek(0);
    window.first_error = None;

    let agree = |a: Sighting, b: Sighting| a.header.is_of_same_shard(b.header);
    let confirmed = last.is_some_and(|last| last.offset > first.offset && agree(first, last));
    let winner = middle.filter(|middle| middle.moved_by() == 0 && !confirmed);
    let winner = winner.unwrap_or(first);
    let moved = last.filter(|&last| agree(winner, last) && last.moved_by() > winner.moved_by());
    Ok(moved.unwrap_or(winner))
}

/// The next good block that lies at its own offset. Failing that, in a stream that can seek back to
/// it, the first that has moved towards the start because bytes before it were cut out.
fn search(window: &mut Window<impl Read>) -> Result<Sighting, Error> {
    let mut refusal = Error::NotAShard;
    let mut moved = None;
    loop {
        let offset = window.offset();
        match window.block(|header| offset <= header.offset()) {
            Ok(header) if offset == header.offset() => return Ok(Sighting { header, offset }),
            Ok(header) => _ = moved.get_or_insert(Sighting { header, offset }),
            Err(error) if offset == 0 => refusal = error,
            Err(_) => {}
        }
        match window.stream_len().and_then(|len| next_probe(offset, len)) {
            Some(probe) => window.seek(probe),
            None if window.slide(Format::MIN_BLOCK_LEN) => {}
            None => return window.stream_len().and(moved).ok_or(refusal),
        }
    }
}

/// Where to look after `offset`, or `None` near the ends, where nothing is skipped.
fn next_probe(offset: u64, stream_len: u64) -> Option<u64> {
    let tail = stream_len.saturating_sub(SEARCHED_LEN);
    (SEARCHED_LEN..tail).contains(&offset).then(|| {
        let probe = (offset + offset / PROBE_FRACTION).next_multiple_of(ALIGNMENT);
        probe.min(tail)
    })
}
