//! The buffers that every codec reads and writes.

use std::sync::atomic::{AtomicBool, Ordering};

const CACHE_LINE: usize = 64;

static ALIGNED: AtomicBool = AtomicBool::new(false);

/// One allocation, which starts wherever a user's `Vec<u8>` would unless [`Shard::align_all`] ran.
pub struct Shard {
    buffer: Vec<u8>,
    start: usize,
}

impl Shard {
    /// Starts every later shard on a cache line.
    pub fn align_all() {
        ALIGNED.store(true, Ordering::Relaxed);
    }

    /// An output buffer. It is not zero, so that a codec must overwrite it to pass the check.
    pub fn blank(len: usize) -> Self {
        if !ALIGNED.load(Ordering::Relaxed) {
            let buffer = vec![0xA5; len];
            return Self { buffer, start: 0 };
        }
        let mut buffer = vec![0xA5; len + CACHE_LINE];
        let start = buffer.as_ptr().align_offset(CACHE_LINE);
        buffer.truncate(start + len);
        Self { buffer, start }
    }

    pub fn blanks(count: usize, len: usize) -> Vec<Self> {
        (0..count).map(|_| Self::blank(len)).collect()
    }

    pub fn random(count: usize, len: usize, rng: &mut fastrand::Rng) -> Vec<Self> {
        let mut shards = Self::blanks(count, len);
        shards.iter_mut().for_each(|shard| rng.fill(shard.as_mut()));
        shards
    }

    pub fn copies(shards: &[Self]) -> Vec<Self> {
        shards.iter().map(Self::copy_of).collect()
    }

    pub fn copy_of(bytes: impl AsRef<[u8]>) -> Self {
        let mut shard = Self::blank(bytes.as_ref().len());
        shard.as_mut().copy_from_slice(bytes.as_ref());
        shard
    }
}

impl PartialEq for Shard {
    fn eq(&self, other: &Self) -> bool {
        self.as_ref() == other.as_ref()
    }
}

impl AsRef<[u8]> for Shard {
    fn as_ref(&self) -> &[u8] {
        &self.buffer[self.start..]
    }
}

impl AsMut<[u8]> for Shard {
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.buffer[self.start..]
    }
}
