//! The good blocks of one shard stream, in order.

mod faults;
mod identify;
mod window;

use std::io::{self, Read, Seek};
use std::ops::Range;
use std::vec::Vec;
use std::{fmt, mem};

use crate::stream::format::{GoodBlock, HEADER_LEN, Header, StripeInfo};
use crate::stream::report::append_range;
use crate::stream::sans_io::joiner::Answer;
use crate::stream::{Error, Format, SetId, ShardReport};
use faults::Faults;
use identify::{Extent, Sighting, identify, measure_cuts};
use window::Window;

/// One shard stream, recognised by its content.
///
/// It reads whole blocks, so the reader needs no buffering.
///
/// ```
/// use std::io::Cursor;
///
/// use reed_solomon_lch::Code;
/// use reed_solomon_lch::stream::{self, Format, ShardReader};
///
/// let mut shards = vec![Vec::new(); 3];
/// let encoded = stream::encode(Format::new(Code::new(2, 1)?), &b"hello"[..], &mut shards)?;
///
/// let shard = ShardReader::seekable(Cursor::new(&shards[2]))?;
/// assert_eq!((shard.set(), shard.index()), (encoded.set, 2));
/// assert_eq!(shard.inspect().content, Some(encoded.content));
/// # Ok::<(), stream::Error>(())
/// ```
pub struct ShardReader<R> {
    window: Window<R>,
    /// The latest good block; before the first, the one that named the shard.
    latest: Sighting,
    /// Whether `latest` is at the start of the window.
    holds_block: bool,
    /// Whether there is no good block after `latest`.
    has_ended: bool,
    /// The number of the block after the latest good one.
    next_number: u64,
    /// The blocks up to `latest` that were not found, or proved wrong.
    lost_blocks: Vec<Range<u64>>,
    /// The most bytes known to have been cut out of the stream.
    moved_by: u64,
    /// Whether `moved_by` is still to be measured.
    may_have_cuts: bool,
    /// The offset at which to give up the search for a good block, until it is raised.
    pub(crate) horizon: u64,
    /// The header that [`Self::peek`] last found after a block.
    pub(crate) peeked: Option<Header>,
}

impl<R: Read> ShardReader<R> {
    /// Opens a stream that cannot seek, such as a socket, reading up to its first good block.
    ///
    /// A read error later on ends the shard there, and so may bytes that were cut out or inserted.
    /// For a file, prefer [`seekable`](Self::seekable).
    ///
    /// # Errors
    ///
    /// If no good block is found: [`Error::Read`] when reading failed, else whatever is wrong with
    /// the first header, such as [`Error::UnsupportedVersion`] or [`Error::StripeTooLarge`], else
    /// [`Error::NotAShard`].
    pub fn new(reader: R) -> Result<Self, Error> {
        Self::open(Window::new(reader), Extent::Full)
    }

    /// Opens a stream that can seek, such as a file, and holds the shard from offset 0.
    ///
    /// A read error later on costs only the block where it occurs. An intact shard is
    /// recognised from three blocks; a stream that holds none is read in full.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new).
    pub fn seekable(reader: R) -> Result<Self, Error>
    where
        R: Seek,
    {
        Self::open(Window::seekable(reader).map_err(Error::Read)?, Extent::Full)
    }

    /// Like [`seekable`](Self::seekable), but quick to turn down a large file that is no shard.
    ///
    /// It searches the first and last 2 MiB for a good block and only samples the rest, so it may
    /// also turn down a shard that is wrecked at both ends. Use it to sort through unknown files.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new).
    pub fn probe(reader: R) -> Result<Self, Error>
    where
        R: Seek,
    {
        let window = Window::seekable(reader).map_err(Error::Read)?;
        Self::open(window, Extent::Sampled)
    }

    /// Like [`seekable`](Self::seekable), but reads only the first 64 bytes, and believes them.
    ///
    /// Use it where each read costs time or money. A header cannot be checked without its block. If
    /// it is damaged, the stream may be turned down, or taken for another shard and then yield no
    /// good block. So if it does not fit with the others, open it again with `seekable`.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new), whenever the stream does not start with a shard's first header.
    pub fn by_header(reader: R) -> Result<Self, Error>
    where
        R: Seek,
    {
        let mut window = Window::seekable(reader).map_err(Error::Read)?;
        window.faults = Faults::default();
        let header = Header::parse(window.fill(HEADER_LEN));
        match (header, window.faults.first.take()) {
            (Ok(header), _) if header.offset() == 0 => Ok(Self {
                may_have_cuts: true,
                ..Self::starting(window, Sighting { header, offset: 0 })
            }),
            (_, Some(error)) => Err(Error::Read(error)),
            (header, None) => header.and(Err(Error::NotAShard)),
        }
    }

    fn open(mut window: Window<R>, extent: Extent) -> Result<Self, Error> {
        let latest = identify(&mut window, extent)?;
        Ok(Self::starting(window, latest))
    }

    fn starting(window: Window<R>, latest: Sighting) -> Self {
        Self {
            window,
            latest,
            holds_block: false,
            has_ended: false,
            next_number: 0,
            lost_blocks: Vec::new(),
            moved_by: latest.moved_by(),
            may_have_cuts: false,
            horizon: u64::MAX,
            peeked: None,
        }
    }

    /// Reads the shard to its end, and checks every block.
    pub fn inspect(mut self) -> ShardReport {
        self.advance_to(u64::MAX);
        self.into_report(0)
    }

    /// Whether reading on may still bring a block of stripe `number`.
    fn is_before(&self, number: u64) -> bool {
        let can_read = !self.has_ended && !self.is_at_horizon();
        can_read && self.held().is_none_or(|held| held < number)
    }

    fn is_at_horizon(&self) -> bool {
        self.window.offset + HEADER_LEN as u64 > self.horizon
    }

    /// Moves to the first good block from stripe `number` on, unless it is there or has ended.
    pub(crate) fn advance_to(&mut self, number: u64) {
        while self.is_before(number) {
            self.advance();
            self.has_ended = !self.holds_block && !self.is_at_horizon();
        }
    }

    /// Like [`advance_to`](Self::advance_to), but seeks past the blocks on the way if it can. Short
    /// of stripe `number`, it reads its final block, which may say that the content ends there.
    pub(crate) fn skip_to(&mut self, number: u64) {
        let block_len = self.format().block_len() as u64;
        let next = self.window.offset + if self.holds_block { block_len } else { 0 };
        let last_byte = self.window.stream_len.unwrap_or(0).saturating_sub(1);
        let target = |moved_by: u64| number.min((last_byte + moved_by) / block_len);
        let start = |moved_by| next.max((target(moved_by) * block_len).saturating_sub(moved_by));
        if start(self.moved_by) > next {
            self.holds_block = false;
            self.window.seek(start(self.moved_by));
            let header = Header::parse(self.window.fill_between(HEADER_LEN, block_len as usize));
            let has_arrived = header.is_ok_and(|it| it.stripe.number() == target(self.moved_by));
            if !has_arrived && self.look_for_cuts() {
                self.window.seek(start(self.moved_by));
            }
        }
        self.advance_to(number);
    }

    /// Measures how many bytes were cut out of the stream. Returns `false` if that was known already.
    fn look_for_cuts(&mut self) -> bool {
        if self.may_have_cuts {
            self.moved_by = measure_cuts(&mut self.window, self.latest.header).max(self.moved_by);
        }
        mem::take(&mut self.may_have_cuts)
    }

    /// Moves to the next good block, if there is one.
    fn advance(&mut self) {
        if self.holds_block {
            self.window.consume(self.latest.header.len());
            self.holds_block = false;
            if self.end().is_some() {
                return;
            }
        }
        let block_len = self.format().block_len();
        loop {
            let (latest, earliest, offset) = (self.latest, self.next_number, self.window.offset);
            // Blocks may have moved up by less than a block more, as when a copy drops unreadable
            // sectors. One from further on was written to the wrong place, and taking it would
            // skip the good blocks in between.
            let allowed = earliest..=(offset + self.moved_by).div_ceil(block_len as u64);
            // A short last block must not wait for more: its writer may be busy with another shard.
            self.window.fill_between(HEADER_LEN, block_len);
            let mut is_early = false;
            let found = self.window.block(|header| {
                let is_ours = header.is_of_same_shard(latest.header);
                let number = header.stripe.number();
                is_early = is_ours && number > *allowed.end();
                is_ours && allowed.contains(&number)
            });
            if is_early && self.look_for_cuts() {
                continue;
            }
            if let Ok(header) = found {
                append_range(&mut self.lost_blocks, earliest..header.stripe.number());
                self.latest = Sighting { header, offset };
                self.moved_by = self.moved_by.max(self.latest.moved_by());
                (self.holds_block, self.next_number) = (true, header.stripe.number() + 1);
                return;
            }
            if !self.window.slide(block_len, block_len as u64) || self.is_at_horizon() {
                return;
            }
        }
    }

    /// The number of the current block, or `None` past the last good one.
    pub(crate) fn held(&self) -> Option<u64> {
        self.holds_block.then(|| self.next_number - 1)
    }

    /// The last stripe, if its block has been read and has not proved wrong.
    fn end(&self) -> Option<StripeInfo> {
        let lost_until = self.lost_blocks.last().map_or(0, |lost| lost.end);
        Some(self.latest.header.stripe).filter(|it| it.is_last && self.next_number > lost_until)
    }

    /// What it has for stripe `number`, without reading on.
    pub(crate) fn answer(&self, number: u64) -> Answer {
        if self.held() == Some(number) {
            let header = self.latest.header;
            let payload = self.window.buffer.slice(HEADER_LEN..header.len());
            return Answer::Block(GoodBlock { header, payload });
        }
        match self.end() {
            Some(end) if self.next_number <= number => Answer::Ended(end),
            _ if self.is_before(number) => Answer::Pending,
            _ => Answer::Missing,
        }
    }

    /// Counts the current block as lost, despite its checksum.
    pub(crate) fn reject(&mut self) {
        let number = self.next_number - 1;
        append_range(&mut self.lost_blocks, number..number + 1);
    }

    pub(crate) fn peek(&mut self) {
        let (header, len) = (self.latest.header, self.latest.header.len());
        let next = Header::parse(&self.window.fill(len + HEADER_LEN)[len..]).ok();
        self.peeked = next.filter(|next| next.is_of_same_shard(header));
    }

    /// The content's length with its padding, if the stream can seek and is as long as it was.
    pub(crate) fn guess_content_len(&self) -> Option<u64> {
        let (len, format) = (self.window.stream_len?, self.format());
        let headers = len.div_ceil(format.block_len() as u64) * HEADER_LEN as u64;
        (len.checked_sub(headers)?).checked_mul(format.code().data_shards() as u64)
    }

    /// The length of the first block, which is all of a short shard.
    pub(crate) fn first_block_len(&self) -> usize {
        let (format, len) = (self.format(), self.latest.header.stripe.so_far.len);
        format.shard_len(len).min(format.block_len() as u64) as usize
    }

    /// The first error that put some of the shard [out of reach](ShardReport::out_of_reach).
    pub(crate) fn outage(&self) -> Option<io::Error> {
        self.window.faults.outage()
    }

    /// The first error from the reader.
    pub(crate) fn take_error(&mut self) -> Option<io::Error> {
        self.window.faults.first.take()
    }

    /// The state of a shard that has been advanced past its last good block, in a set of at least
    /// this many `stripes`.
    pub(crate) fn into_report(mut self, stripes: u64) -> ShardReport {
        let (end, lost) = (self.end(), self.lost_blocks.iter());
        let good_blocks = self.next_number - lost.map(|it| it.end - it.start).sum::<u64>();
        let intact = end.is_some()
            && self.lost_blocks.is_empty()
            && self.latest.is_in_place()
            && self.window.fill(1).is_empty()
            && self.window.faults.first.is_none();
        append_range(&mut self.lost_blocks, self.next_number..stripes);
        ShardReport {
            index: self.index(),
            intact,
            good_blocks,
            content: end.map(|stripe| stripe.so_far),
            out_of_reach: self.outage().is_some(),
            lost_blocks: self.lost_blocks,
            read_error: self.window.faults.first,
        }
    }
}

impl<R> ShardReader<R> {
    /// The set that the shard belongs to.
    pub fn set(&self) -> SetId {
        self.latest.header.stripe.set
    }

    /// The set's code and block length.
    pub fn format(&self) -> Format {
        self.latest.header.stripe.format
    }

    /// Which shard of the code it is.
    pub fn index(&self) -> usize {
        self.latest.header.index
    }
}

impl<R> fmt::Debug for ShardReader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShardReader")
            .field("set", &self.set())
            .field("format", &self.format())
            .field("index", &self.index())
            .finish_non_exhaustive()
    }
}
