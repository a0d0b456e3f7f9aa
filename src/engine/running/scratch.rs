//! Working memory, kept between calls: clearing a new buffer costs a short job a sixth of its time.

use alloc::vec::Vec;
use core::mem;

use crate::Error;
use crate::field::simd::{BLOCK_LEN, Block};

/// The lock is held only for a push or a pop, so a holder that can run lets go long before this.
#[cfg(feature = "std")]
const LOCK_TRIES: usize = 100;

/// As many buffers as were ever in use at once, freed with their owner. Without `std` there is no
/// lock, and so nothing is kept.
///
/// The lock is never held during work: a rayon thread that waits for one job may start another.
#[derive(Default)]
pub(crate) struct Scratch {
    #[cfg(feature = "std")]
    idle: std::sync::Mutex<Idle>,
}

#[derive(Default)]
struct Idle {
    /// It has room for all that are lent too, so that no job allocates after it has written.
    buffers: Vec<Vec<Block>>,
    made: usize,
}

impl Idle {
    fn take(&mut self) -> Vec<Block> {
        self.buffers.pop().unwrap_or_else(|| {
            self.made += usize::from(self.buffers.try_reserve(self.made + 1).is_ok());
            Vec::new()
        })
    }
}

/// A buffer that goes back to its [`Scratch`] when dropped.
pub(crate) struct Lease<'a> {
    owner: &'a Scratch,
    buffer: Vec<Block>,
    blocks: usize,
}

impl Scratch {
    /// Lends this many blocks, which hold whatever their last user left.
    #[inline]
    pub(crate) fn lease(&self, blocks: usize) -> Result<Lease<'_>, Error> {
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
        let mut buffer = self.with_idle(Idle::take).unwrap_or_default();
        if buffer.len() < blocks {
            buffer = Vec::new();
            let (reserved, len) = (buffer.try_reserve_exact(blocks), blocks * BLOCK_LEN);
            reserved.map_err(|_| Error::OutOfMemory { len })?;
            buffer.resize(blocks, Block::ZERO);
        }
        Ok(buffer)
    }

    /// It soon gives up on the lock, since in the child of a `fork` the holder may be gone.
    #[cfg(feature = "std")]
    fn with_idle<R>(&self, action: impl FnOnce(&mut Idle) -> R) -> Option<R> {
        for _ in 0..LOCK_TRIES {
            if let Ok(mut idle) = self.idle.try_lock() {
                return Some(action(&mut idle));
            }
            std::thread::yield_now();
        }
        None
    }

    #[cfg(not(feature = "std"))]
    fn with_idle<R>(&self, _: impl FnOnce(&mut Idle) -> R) -> Option<R> {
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
    pub(crate) fn blocks(&mut self) -> &mut [Block] {
        &mut self.buffer[..self.blocks]
    }
}

impl Drop for Lease<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.blocks > 0 {
            self.owner.with_idle(|idle| {
                if idle.buffers.len() < idle.buffers.capacity() {
                    idle.buffers.push(mem::take(&mut self.buffer));
                }
            });
        }
    }
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use crate::engine::Scratch;

    #[test]
    fn a_lock_that_is_never_let_go_stops_no_lease() {
        let scratch = Scratch::default();
        let _held = scratch.idle.lock().unwrap();
        assert_eq!(scratch.lease(3).unwrap().blocks().len(), 3);
    }
}
