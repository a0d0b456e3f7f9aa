//! Working memory, kept between calls: clearing a new buffer costs a short job a sixth of its time.

use alloc::vec::Vec;

use crate::field::simd::Block;

/// As many buffers as were ever in use at once, freed with their owner. Without `std` there is no
/// lock, and so nothing is kept.
///
/// The lock is never held during work: a rayon thread that waits for one job may start another.
#[derive(Default)]
pub(super) struct Scratch {
    #[cfg(feature = "std")]
    idle: std::sync::Mutex<Vec<Vec<Block>>>,
}

impl Scratch {
    /// Lends `work` this many blocks, which hold whatever their last user left.
    pub(super) fn with(&self, blocks: usize, work: impl FnOnce(&mut [Block])) {
        if blocks == 0 {
            return work(&mut []);
        }
        let mut buffer = self.with_idle(Vec::pop).flatten().unwrap_or_default();
        if buffer.len() < blocks {
            drop(buffer);
            buffer = alloc::vec![Block::ZERO; blocks];
        }
        work(&mut buffer[..blocks]);
        self.with_idle(|idle| idle.push(buffer));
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
