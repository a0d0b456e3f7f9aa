//! An object as a file to read.
//!
//! It asks for ranges that start as short as the read and grow as long as the reading goes straight
//! on, so that little is wasted by a seek and few requests by a long shard.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, PoisonError};

use bytes::{Buf, Bytes};
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use object_store::{GetOptions, ObjectStore};

use super::fault::Fault;
use super::object::{Object, Place};
use crate::system::max_kept_open;

const GROWTH: u64 = 8;
const LONGEST_RANGE: u64 = 256 << 20;
/// What all the readers may hold together, if they are too many to keep a connection each.
const HELD_LEN: u64 = 64 << 20;
/// What is kept of one object's start, which is the longest block, and of all objects' together.
const MAX_HEAD_LEN: usize = 1 << 20;
const MAX_HEADS_LEN: usize = 32 << 20;

pub(super) struct Download {
    /// After a fault, which has been tried for long enough, nothing more is asked for.
    found: Result<(Place, Arc<Object>), Fault>,
    files: usize,
    position: u64,
    /// The bytes from `position` up to `received`.
    chunks: VecDeque<Bytes>,
    received: u64,
    /// Where the latest seek led.
    start: u64,
    /// The answer that is coming in, and where its range ends.
    body: Option<(BoxStream<'static, object_store::Result<Bytes>>, u64)>,
}

impl Download {
    /// One of `files` that are in use together.
    pub(super) fn new(found: Result<(Place, Arc<Object>), Fault>, files: usize) -> Self {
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

    fn keeps_connection(&self) -> bool {
        self.files <= max_kept_open()
    }

    async fn receive(&mut self, place: &Place, object: &Object, wanted: u64) -> Result<(), Fault> {
        self.recall(object);
        while self.chunks.is_empty() || self.body.is_some() && !self.keeps_connection() {
            let mut tries = place.client.tries();
            let chunk = loop {
                if let Some(chunk) = tries.attempt(self.pull(place, object, wanted)).await? {
                    break chunk;
                }
            };
            self.remember(object, &chunk);
            self.push(chunk);
        }
        Ok(())
    }

    /// The next bytes. Unless it succeeds it leaves no `body`, so the next call resumes.
    async fn pull(&mut self, place: &Place, object: &Object, wanted: u64) -> Result<Bytes, Fault> {
        let (mut body, end) = match self.body.take() {
            Some(body) => body,
            None => {
                let longest = match self.keeps_connection() {
                    true => LONGEST_RANGE,
                    false => HELD_LEN / self.files as u64,
                };
                let len = (GROWTH * (self.received - self.start)).min(longest);
                let end = object.len.min(self.received + len.max(wanted));
                let options = GetOptions::new().with_range(Some(self.received..end));
                let answer = place.client.s3().get_opts(&place.key, options).await?;
                (answer.into_stream(), end)
            }
        };
        let chunk = body.next().await;
        let chunk = chunk.ok_or_else(|| Fault::silence("its answer was cut short"))??;
        self.body = (self.received + (chunk.len() as u64) < end).then_some((body, end));
        Ok(chunk)
    }

    fn push(&mut self, chunk: Bytes) {
        self.received += chunk.len() as u64;
        self.chunks.extend(Some(chunk).filter(|it| !it.is_empty()));
    }

    /// Keeps the bytes by which an object is recognised, so that they are paid for once.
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

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.chunks.is_empty() {
            let (place, object) = self.found.clone()?;
            if self.position >= object.len || buffer.is_empty() {
                return Ok(0);
            }
            let receiving = self.receive(&place, &object, buffer.len() as u64);
            if let Err(fault) = place.client.runtime.block_on(receiving) {
                self.found = Err(fault.clone());
                return Err(fault.into());
            }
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
