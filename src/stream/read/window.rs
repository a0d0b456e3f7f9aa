//! A view that slides over a shard stream, past whatever cannot be read.

use std::io::{self, Read, Seek, SeekFrom};
use std::mem;

use bytes::{Bytes, BytesMut};

use super::faults::Faults;
use crate::stream::Error;
use crate::stream::format::{HEADER_LEN, Header, MAGIC};

/// After this many outages in a row, the rest of a stream is not asked for.
const MAX_OUTAGES: u32 = 3;

/// Why no more bytes can be added to the window.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stop {
    End,
    ReadError,
}

pub(super) struct Window<R> {
    reader: R,
    /// The means to seek, kept as a value so that code over plain [`Read`] can use it where it exists.
    seek: fn(&mut R, SeekFrom) -> io::Result<u64>,
    /// The length of the stream, if it can seek.
    pub(super) stream_len: Option<u64>,
    /// Its first `filled` bytes are the stream's from `offset` on. While no block shares it, it
    /// converts to a `BytesMut` and back without a copy. With `split`, that allocates nothing either.
    pub(super) buffer: Bytes,
    filled: usize,
    pub(super) offset: u64,
    stop: Option<Stop>,
    pub(super) faults: Faults,
}

impl<R: Read> Window<R> {
    pub(super) fn new(reader: R) -> Self {
        Self {
            reader,
            seek: |_, _| Err(io::ErrorKind::NotSeekable.into()),
            stream_len: None,
            buffer: Bytes::new(),
            filled: 0,
            offset: 0,
            stop: None,
            faults: Faults::default(),
        }
    }

    pub(super) fn seekable(mut reader: R) -> io::Result<Self>
    where
        R: Seek,
    {
        let stream_len = Some(reader.seek(SeekFrom::End(0))?);
        reader.rewind()?;
        Ok(Self {
            seek: R::seek,
            stream_len,
            faults: Faults::remembered(),
            ..Self::new(reader)
        })
    }

    /// Reads until the window holds `len` bytes, or the stream ends or fails.
    pub(super) fn fill(&mut self, len: usize) -> &[u8] {
        self.fill_between(len, len)
    }

    /// Like [`fill`](Self::fill) for `least` bytes, but takes up to `most` if they come at once.
    pub(super) fn fill_between(&mut self, least: usize, most: usize) -> &[u8] {
        if self.filled < least && self.stop.is_none() {
            let mut buffer = BytesMut::from(mem::take(&mut self.buffer));
            buffer.resize(most.max(buffer.len()), 0);
            while self.filled < least && self.stop.is_none() {
                self.stop = self.read_into(&mut buffer[self.filled..most]);
            }
            self.buffer = buffer.split().freeze();
        }
        &self.buffer[..self.filled]
    }

    fn read_into(&mut self, room: &mut [u8]) -> Option<Stop> {
        let offset = self.offset + self.filled as u64;
        if self.faults.outages_in_a_row >= MAX_OUTAGES {
            return Some(Stop::End);
        } else if self.faults.is_unreadable(offset) {
            return Some(Stop::ReadError);
        }
        match self.reader.read(room) {
            Ok(0) => return Some(Stop::End),
            Ok(read) => (self.filled, self.faults.outages_in_a_row) = (self.filled + read, 0),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => {
                self.faults.record(offset, error);
                return Some(Stop::ReadError);
            }
        }
        None
    }

    pub(super) fn consume(&mut self, len: usize) {
        if len < self.filled {
            let mut buffer = BytesMut::from(mem::take(&mut self.buffer));
            buffer.copy_within(len..self.filled, 0);
            self.buffer = buffer.split().freeze();
        }
        self.filled -= len;
        self.offset += len as u64;
    }

    /// Moves to `offset`. Where that cannot be done, the stream has ended.
    pub(super) fn seek(&mut self, offset: u64) {
        (self.offset, self.filled, self.stop) = (offset, 0, Some(Stop::End));
        if self.stream_len.is_some_and(|len| offset < len) {
            match (self.seek)(&mut self.reader, SeekFrom::Start(offset)) {
                Ok(_) => self.stop = None,
                Err(error) => self.faults.record(offset, error),
            }
        }
    }

    /// Goes back to the start, forgetting any error and any room made for another shard's block.
    pub(super) fn restart(&mut self) {
        (self.buffer, self.faults) = (Bytes::new(), Faults::default());
        self.seek(0);
    }

    /// The header of the block that starts here, if it is `wanted` and intact. The window then
    /// holds the whole block. Only a header within the format's limits makes it grow.
    pub(super) fn block(&mut self, wanted: impl FnOnce(Header) -> bool) -> Result<Header, Error> {
        let header = Header::parse(self.fill(HEADER_LEN))?;
        let is_good = wanted(header) && header.is_intact(self.fill(header.len()));
        is_good.then_some(header).ok_or(Error::NotAShard)
    }

    /// Moves forward, no further than the next place where a block may start. It reads `step` bytes
    /// at a time, and after a read error resumes at the next multiple of `stride`. Returns `false`
    /// at the end of the stream.
    pub(super) fn slide(&mut self, step: usize, stride: u64) -> bool {
        let rest = self.fill(step).get(1..).unwrap_or_default();
        match (memchr::memmem::find(rest, &MAGIC), self.stop) {
            (Some(found), _) => self.consume(1 + found),
            // The last few bytes may be the first of a block.
            (None, None) => self.consume(self.filled + 1 - MAGIC.len()),
            (None, Some(Stop::ReadError)) => {
                let failed_at = self.offset + self.filled as u64;
                self.seek((failed_at + 1).next_multiple_of(stride));
            }
            (None, Some(Stop::End)) => return false,
        }
        true
    }
}
