//! Working memory, kept between calls: clearing a new buffer costs a short job a sixth of its time.

use alloc::vec::Vec;
use core::mem;

use crate::Error;
use crate::field::simd::{BLOCK_LEN, Block};

/// As many buffers as were ever in use at once, freed with their owner. Without `std` there is no
/// lock, and so nothing is kept.
///
/// The lock is never held during work: a rayon thread that waits for one job may start another.
#[derive(Default)]
pub(super) struct Scratch {
    #[cfg(feature = "std")]
    idle: std::sync::Mutex<Vec<Vec<Block>>>,
}

/// A buffer that goes back to its [`Scratch`] when dropped.
pub(super) struct Lease<'a> {
    owner: &'a Scratch,
    buffer: Vec<Block>,
    blocks: usize,
}

impl Scratch {
    /// Lends this many blocks, which hold whatever their last user left.
    #[inline]
    pub(super) fn lease(&self, blocks: usize) -> Result<Lease<'_>, Error> {
        Ok(Lease {
            owner: self,
            buffer: if blocks == 0 {
                Vec::new()
            } else {
                self.buffer(blocks)?
            },
            blocks,
        })
    }

    fn buffer(&self, blocks: usize) -> Result<Vec<Block>, Error> {
        let mut buffer = self.with_idle(Vec::pop).flatten().unwrap_or_default();
        if buffer.len() < blocks {
            buffer = Vec::new();
            let (reserved, len) = (buffer.try_reserve_exact(blocks), blocks * BLOCK_LEN);
            reserved.map_err(|_| Error::OutOfMemory { len })?;
            buffer.resize(blocks, Block::ZERO);
        }
        Ok(buffer)
    }

    #[cfg(feature = "std")]
    fn with_idle<R>(&self, action: impl FnOnce(&mut Vec<Vec<Block>>) -> R) -> Option<R> {
        Some(action(&mut *self.idle.lock().ok()?))
    }

    #[cfg(not(feature = "std"))]
    fn with_idle<R>(&self, _: impl FnOnce(&mut Vec<Vec<Block>>) -> R) -> Option<R> {
        None
    }
}

impl Clone for Scratch {
    /// The contents mean nothing, so a clone starts empty.
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Lease<'_> {
    #[inline]
    pub(super) fn blocks(&mut self) -> &mut [Block] {
        &mut self.buffer[..self.blocks]
    }
}

impl Drop for Lease<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.blocks > 0 {
            self.owner.with_idle(|idle| {
                if idle.try_reserve(1).is_ok() {
                    idle.push(mem::take(&mut self.buffer));
                }
            });
        }
    }
}
