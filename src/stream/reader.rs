//! The good blocks of one shard stream, in order.

use std::fmt;
use std::io::{self, Read, Seek};

use super::block::{Header, Stripe};
use super::blocks::Block;
use super::format::HEADER_LEN;
use super::identify::{Extent, Sighting, identify};
use super::window::Window;
use super::{Error, Format, SetId, ShardReport};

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
    /// How many blocks have passed their checksum, and how many of those proved wrong.
    blocks_read: u64,
    blocks_rejected: u64,
    /// Whether `latest` is one of those.
    is_rejected: bool,
    /// The most bytes known to have been cut out of the stream.
    moved_by: u64,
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

    fn open(mut window: Window<R>, extent: Extent) -> Result<Self, Error> {
        let latest = identify(&mut window, extent)?;
        Ok(Self {
            window,
            latest,
            moved_by: latest.moved_by(),
            holds_block: false,
            blocks_read: 0,
            blocks_rejected: 0,
            is_rejected: false,
        })
    }

    /// Reads the shard to its end, and checks every block.
    pub fn inspect(mut self) -> ShardReport {
        self.advance();
        while self.holds_block {
            self.advance();
        }
        self.into_report()
    }

    /// Moves to the first good block from stripe `number` on, unless it is there or has ended.
    pub(super) fn advance_to(&mut self, number: u64) {
        if self.blocks_read == 0 {
            self.advance();
        }
        while self.stripe().is_some_and(|stripe| stripe.number() < number) {
            self.advance();
        }
    }

    /// Moves to the next good block. Call it again only while [`stripe`](Self::stripe) is `Some`.
    fn advance(&mut self) {
        if self.holds_block {
            self.window.consume(self.latest.header.len());
            self.holds_block = false;
            if self.latest.header.stripe.is_last && !self.is_rejected {
                return;
            }
        }
        let block_len = self.format().block_len();
        loop {
            let (latest, offset) = (self.latest, self.window.offset());
            let earliest = match self.blocks_read {
                0 => 0,
                _ => latest.header.stripe.number() + 1,
            };
            // Blocks may have moved up by less than a block more, as when a copy drops unreadable
            // sectors. One from further on was written to the wrong place, and taking it would
            // skip the good blocks in between.
            let allowed = earliest..=(offset + self.moved_by).div_ceil(block_len as u64);
            // A short last block must not wait for more: its writer may be busy with another shard.
            self.window.fill_between(HEADER_LEN, block_len);
            let found = self.window.block(|header| {
                header.is_of_same_shard(latest.header) && allowed.contains(&header.stripe.number())
            });
            if let Ok(header) = found {
                self.latest = Sighting { header, offset };
                self.moved_by = self.moved_by.max(self.latest.moved_by());
                (self.holds_block, self.is_rejected) = (true, false);
                self.blocks_read += 1;
                return;
            }
            if !self.window.slide(block_len, block_len as u64) {
                return;
            }
        }
    }

    /// The stripe of the current block, or `None` past the last good one.
    pub(super) fn stripe(&self) -> Option<Stripe> {
        self.holds_block.then_some(self.latest.header.stripe)
    }

    /// The current block, if it is of stripe `number`.
    pub(super) fn block_of(&self, number: u64) -> Option<Block<'_>> {
        let stripe = self.stripe().filter(|stripe| stripe.number() == number)?;
        Some(Block {
            stripe,
            index: self.index(),
            payload: &self.window.bytes()[HEADER_LEN..self.latest.header.len()],
        })
    }

    /// The first error that put some of the shard [out of reach](ShardReport::out_of_reach).
    pub(super) fn outage(&self) -> Option<io::Error> {
        self.window.faults.outage()
    }

    /// Counts the current block as lost, despite its checksum.
    pub(super) fn reject(&mut self) {
        self.blocks_rejected += 1;
        self.is_rejected = true;
    }

    /// The state of a shard that has been advanced past its last good block.
    pub(super) fn into_report(mut self) -> ShardReport {
        let Header { stripe, index } = self.latest.header;
        let good_blocks = self.blocks_read - self.blocks_rejected;
        let reached_last = self.blocks_read > 0 && stripe.is_last && !self.is_rejected;
        let intact = reached_last
            && good_blocks == stripe.number() + 1
            && self.latest.is_in_place()
            && self.window.fill(1).is_empty()
            && self.window.faults.first.is_none();
        ShardReport {
            index,
            intact,
            good_blocks,
            content: reached_last.then_some(stripe.so_far),
            out_of_reach: self.outage().is_some(),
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
