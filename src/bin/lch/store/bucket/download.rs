//! An object as a file to read.
//!
//! It asks for ranges that start as short as the read and grow as long as the reading goes straight
//! on, so that little is wasted by a seek and few requests by a long shard.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, PoisonError};

use bytes::{Buf, Bytes};
use futures_util::stream::{BoxStream, StreamExt};
use object_store::{GetOptions, ObjectStore};

use super::fault::Fault;
use super::object::{Object, ObjectKey};
use super::runtime::runtime;
use crate::system::max_kept_open;

/// Reading from the start, each range is this many times as long as all before it.
const GROWTH: u64 = 8;
const LONGEST_RANGE: u64 = 256 << 20;
/// What all the readers may hold together, if they are too many to keep a connection each.
const HELD_LEN: u64 = 64 << 20;
/// What is kept of one object's start, which is the longest block, and of all objects' together.
const MAX_HEAD_LEN: usize = 1 << 20;
const MAX_HEADS_LEN: usize = 32 << 20;

/// A response that is coming in, and where its range ends.
type Body = (BoxStream<'static, object_store::Result<Bytes>>, u64);
type Pulled = (Bytes, Body);

pub(super) struct Download {
    /// A fault has already been retried, so no request follows one.
    found: Result<(ObjectKey, Arc<Object>), Fault>,
    files: usize,
    position: u64,
    /// The bytes from `position` up to `received`.
    chunks: VecDeque<Bytes>,
    received: u64,
    /// Where the latest seek led.
    start: u64,
    body: Option<Body>,
}

impl Download {
    /// One of `files` that are in use together.
    pub(super) fn new(found: Result<(ObjectKey, Arc<Object>), Fault>, files: usize) -> Self {
        Self {
            found,
            files,
            position: 0,
            chunks: VecDeque::new(),
            received: 0,
            start: 0,
            body: None,
        }
    }

    fn receive(&mut self, key: &ObjectKey, object: &Object, wanted: u64) -> Result<(), Fault> {
        self.recall(object);
        let (keeps_connection, longest) = match self.files <= max_kept_open() {
            true => (true, LONGEST_RANGE),
            false => (false, HELD_LEN / self.files as u64),
        };
        while self.chunks.is_empty() || self.body.is_some() && !keeps_connection {
            let len = match self.start {
                0 => GROWTH * self.received,
                // A reader that seeks may stop anywhere, and wastes at most a third.
                start => (self.received - start) / 2,
            };
            let end = object.len.min(self.received + len.min(longest).max(wanted));
            let (mut body, range) = (self.body.take(), self.received..end);
            // Only the first attempt has the old body, so a later one resumes with a new request.
            let pull = key.client.call(|| pull(key, body.take(), &range));
            let (chunk, body) = runtime()?.block_on(pull)?;
            self.remember(object, &chunk);
            self.push(chunk);
            self.body = Some(body).filter(|&(_, end)| self.received < end);
        }
        Ok(())
    }

    fn push(&mut self, chunk: Bytes) {
        self.received += chunk.len() as u64;
        self.chunks.extend(Some(chunk).filter(|it| !it.is_empty()));
    }

    /// Caches the object's first bytes, so that identifying and decoding download them once.
    fn remember(&self, object: &Object, chunk: &[u8]) {
        static HELD: AtomicUsize = AtomicUsize::new(0);
        let mut head = object.head.lock().unwrap_or_else(PoisonError::into_inner);
        let fits = head.len() as u64 == self.received && head.len() + chunk.len() <= MAX_HEAD_LEN;
        if self.files == 1 && fits && HELD.fetch_add(chunk.len(), Relaxed) < MAX_HEADS_LEN {
            head.extend_from_slice(chunk);
        }
    }

    fn recall(&mut self, object: &Object) {
        let head = object.head.lock().unwrap_or_else(PoisonError::into_inner);
        if self.body.is_none() && self.received < head.len() as u64 {
            self.push(Bytes::copy_from_slice(&head[self.received as usize..]));
        }
    }
}

/// The next bytes of `body` or, without one, the first of `range`.
async fn pull(key: &ObjectKey, body: Option<Body>, range: &Range<u64>) -> Result<Pulled, Fault> {
    let options = GetOptions::new().with_range(Some(range.clone()));
    let get = || key.client.s3.get_opts(&key.path, options);
    let mut body = match body {
        Some(body) => body,
        None => (get().await?.into_stream(), range.end),
    };
    let cut_short = || Fault::silence("its answer was cut short");
    Ok((body.0.next().await.ok_or_else(cut_short)??, body))
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.chunks.is_empty() {
            let (key, object) = self.found.clone()?;
            if self.position >= object.len || buffer.is_empty() {
                return Ok(0);
            }
            let received = self.receive(&key, &object, buffer.len() as u64);
            received.inspect_err(|fault| self.found = Err(fault.clone()))?;
        }
        let chunk = &mut self.chunks[0];
        let len = chunk.len().min(buffer.len());
        chunk.copy_to_slice(&mut buffer[..len]);
        if chunk.is_empty() {
            self.chunks.pop_front();
        }
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for Download {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.found.clone()?.1.len.checked_add_signed(step),
        };
        let position = position.ok_or(io::ErrorKind::InvalidInput)?;
        if position != self.position {
            (self.position, self.received, self.start) = (position, position, position);
            (self.chunks, self.body) = (VecDeque::new(), None);
        }
        Ok(position)
    }
}
