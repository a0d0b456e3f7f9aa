//! Finding out which shard a stream holds, when any part of it may be damaged.
//!
//! Any good block names its shard. But content may itself hold shards, and a block may have been
//! written to the wrong file, so a block at its own offset is believed before any other, and where
//! the stream can seek, only if the blocks further on do not outvote it.

use std::io::Read;
use std::mem;

use super::faults::Faults;
use super::window::Window;
use crate::stream::format::Header;
use crate::stream::{Error, Format};

/// Every block length divides this, so a block starts at each multiple of it.
const ALIGNMENT: u64 = Format::MAX_BLOCK_LEN as u64;
/// How much of each end of a stream is searched byte by byte. It holds a whole block of any length.
const SEARCHED_LEN: u64 = 2 * ALIGNMENT;
/// Between the ends, each probe skips this fraction of the way so far, so that turning down a huge
/// file that is no shard takes a few hundred reads.
const PROBE_FRACTION: u64 = 16;
/// How much a full search reads at a time. More takes fewer calls, but skips more at a read error.
const FULL_SEARCH_STEP: usize = 64 << 10;
/// The fewest places that are tried in a short stream that cannot be read.
const MIN_TRIES: u64 = 4;

/// How much of a stream that can seek is searched before it is turned down.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    /// Both ends, and samples of the rest.
    Sampled,
    Full,
}

/// A good block, and where in the stream it starts.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub(super) header: Header,
    pub(super) offset: u64,
}

impl Sighting {
    /// Whether the block is where it was written.
    pub(super) fn is_in_place(self) -> bool {
        self.offset == self.header.offset()
    }

    /// How many bytes were cut out of the stream before the block.
    pub(super) fn moved_by(self) -> u64 {
        self.header.offset().saturating_sub(self.offset)
    }
}

/// Finds a good block of the stream's shard: of those seen, the one with the most bytes cut out
/// before it. It leaves the window at or before the first good block.
pub(super) fn identify(window: &mut Window<impl Read>, extent: Extent) -> Result<Sighting, Error> {
    let mut first = search(window, Extent::Sampled);
    if first.is_err() && extent == Extent::Full && window.stream_len.is_some() {
        window.seek(0);
        first = search(window, Extent::Full);
    }
    let first = first.or_else(|refusal| {
        let Some(error) = window.faults.first.take() else {
            return Err(refusal);
        };
        search_backward(window).ok_or(Error::Read(window.faults.outage().unwrap_or(error)))
    })?;
    let Some(stream_len) = window.stream_len else {
        return Ok(first);
    };

    let block_len = first.header.stripe.format.block_len() as u64;
    let blocks = stream_len.div_ceil(block_len);
    let mut search_from = |block: u64| {
        window.seek(block * block_len);
        search(window, Extent::Sampled).ok()
    };
    let middle = search_from(blocks / 2);
    // A cut spoils up to two blocks, and the ones after it no longer start at multiples.
    let last = (blocks.saturating_sub(3)..blocks)
        .rev()
        .find_map(search_from);
    window.restart();

    let agree = |a: Sighting, b: Sighting| a.header.is_of_same_shard(b.header);
    let confirmed = last.is_some_and(|last| last.offset > first.offset && agree(first, last));
    let winner = middle.filter(|middle| middle.is_in_place() && !confirmed);
    let winner = winner.unwrap_or(first);
    let moved = last.filter(|&last| agree(winner, last) && last.moved_by() > winner.moved_by());
    Ok(moved.unwrap_or(winner))
}

/// How many bytes were cut out of a stream that can seek, if it proves to hold `header`'s shard. The
/// window stays where it is.
pub(super) fn measure_cuts(window: &mut Window<impl Read>, header: Header) -> u64 {
    let offset = window.offset;
    let faults = mem::replace(&mut window.faults, Faults::remembered());
    window.seek(0);
    let found = identify(window, Extent::Sampled).ok();
    window.faults = faults;
    window.seek(offset);
    let found = found.filter(|found| found.header.is_of_same_shard(header));
    found.map_or(0, Sighting::moved_by)
}

/// The next good block that is in place. Failing that, in a stream that can seek back to it, one
/// that has moved because bytes were cut out or inserted before it. Of those it takes the first of
/// the longest, since a block inside the content is shorter than the block around it.
fn search(window: &mut Window<impl Read>, extent: Extent) -> Result<Sighting, Error> {
    let stream_len = window.stream_len;
    let (sampled_len, step) = match extent {
        Extent::Sampled => (stream_len, Format::MIN_BLOCK_LEN),
        Extent::Full => (None, FULL_SEARCH_STEP),
    };
    let mut refusal = Error::NotAShard;
    let mut moved: Option<Sighting> = None;
    loop {
        let offset = window.offset;
        let improves = |header: Header| moved.is_none_or(|best| header.len() > best.header.len());
        let found = window
            .block(|header| offset == header.offset() || stream_len.is_some() && improves(header));
        match found.map(|header| Sighting { header, offset }) {
            Ok(sighting) if sighting.is_in_place() => return Ok(sighting),
            Ok(sighting) => moved = Some(sighting),
            Err(error) if offset == 0 => refusal = error,
            Err(_) => {}
        }
        let stride = stride(extent, offset, stream_len);
        match sampled_len.and_then(|len| next_probe(offset, len)) {
            Some(probe) => window.seek(probe),
            None if window.slide(step, stride) => {}
            None => return moved.ok_or(refusal),
        }
    }
}

/// How far apart the tries are where a stream cannot be read. The block length is not known yet,
/// and small steps would ask a failing disk for one block hundreds of times.
fn stride(extent: Extent, offset: u64, stream_len: Option<u64>) -> u64 {
    let longest = match extent {
        Extent::Sampled => (offset + 1).clamp(FULL_SEARCH_STEP as u64, ALIGNMENT),
        Extent::Full => FULL_SEARCH_STEP as u64,
    };
    let share = stream_len.unwrap_or(u64::MAX) / MIN_TRIES;
    let stride = longest.min(share).max(Format::MIN_BLOCK_LEN as u64);
    stride.next_power_of_two()
}

/// A good block in the readable end of the stream, which [`stride`] may have stepped over.
fn search_backward(window: &mut Window<impl Read>) -> Option<Sighting> {
    let last_byte = window.stream_len?.checked_sub(1)?;
    for log_len in Format::MIN_BLOCK_LEN.ilog2()..=FULL_SEARCH_STEP.ilog2() {
        window.seek(last_byte >> log_len << log_len);
        if window.fill(1).is_empty() {
            break;
        } else if let Ok(sighting) = search(window, Extent::Sampled) {
            return Some(sighting);
        }
    }
    None
}

/// Where to look after `offset`, or `None` near the ends, where nothing is skipped.
fn next_probe(offset: u64, stream_len: u64) -> Option<u64> {
    let tail = stream_len.saturating_sub(SEARCHED_LEN);
    (SEARCHED_LEN..tail).contains(&offset).then(|| {
        let probe = (offset + offset / PROBE_FRACTION).next_multiple_of(ALIGNMENT);
        probe.min(tail)
    })
}
