//! Working memory, kept between calls: clearing a new buffer costs a short job a sixth of its time.

use alloc::vec::Vec;

use crate::Error;
use crate::field::simd::{BLOCK_LEN, Block};

/// The lock is held only for a push or a pop, so a holder that can run lets go long before this.
#[cfg(feature = "std")]
const LOCK_TRIES: usize = 100;

/// At most one idle buffer for each core, freed with their owner. Without `std` there is no lock,
/// and so nothing is kept.
#[derive(Default)]
pub(crate) struct Scratch {
    #[cfg(feature = "std")]
    idle: std::sync::Mutex<Vec<Vec<Block>>>,
}

/// A buffer that goes back to its [`Scratch`] when dropped.
pub(crate) struct Lease<'a> {
    #[cfg_attr(not(feature = "std"), expect(dead_code))]
    owner: &'a Scratch,
    pub(crate) buffer: Vec<Block>,
}

impl Scratch {
    /// Lends at least this many blocks, which hold whatever their last user left.
    #[inline]
    pub(crate) fn lease(&self, blocks: usize) -> Result<Lease<'_>, Error> {
        let mut buffer = Vec::new();
        #[cfg(feature = "std")]
        if blocks > 0 {
            buffer = self
                .idle()
                .and_then(|mut idle| idle.pop())
                .unwrap_or(buffer);
        }
        if buffer.len() < blocks {
            buffer = Vec::new();
            let (reserved, len) = (buffer.try_reserve_exact(blocks), blocks * BLOCK_LEN);
            reserved.map_err(|_| Error::OutOfMemory { len })?;
            buffer.resize(blocks, Block::ZERO);
        }
        Ok(Lease {
            owner: self,
            buffer,
        })
    }

    /// It soon gives up on the lock, since in the child of a `fork` the holder may be gone.
    #[cfg(feature = "std")]
    fn idle(&self) -> Option<std::sync::MutexGuard<'_, Vec<Vec<Block>>>> {
        let yield_now = |_: &_| std::thread::yield_now();
        (0..LOCK_TRIES).find_map(|_| self.idle.try_lock().inspect_err(yield_now).ok())
    }
}

impl Clone for Scratch {
    /// The contents mean nothing, so a clone starts empty.
    fn clone(&self) -> Self {
        Self::default()
    }
}

#[cfg(feature = "std")]
impl Drop for Lease<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.buffer.is_empty()
            && let Some(mut idle) = self.owner.idle()
            && (idle.is_empty() || idle.len() < crate::threads::cores())
            && idle.try_reserve(1).is_ok()
        {
            idle.push(core::mem::take(&mut self.buffer));
        }
    }
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use crate::engine::Scratch;

    #[test]
    fn a_burst_leaves_one_idle_buffer_for_each_core() {
        let (scratch, cores) = (Scratch::default(), crate::threads::cores());
        drop(super::Vec::from_iter(
            (0..cores + 48).map(|_| scratch.lease(3)),
        ));
        assert_eq!(scratch.idle.lock().unwrap().len(), cores);
    }

    #[test]
    fn a_lock_that_is_never_let_go_stops_no_lease() {
        let scratch = Scratch::default();
        let _held = scratch.idle.lock().unwrap();
        assert_eq!(scratch.lease(3).unwrap().buffer.len(), 3);
    }
}
