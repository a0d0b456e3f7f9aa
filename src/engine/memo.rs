//! Each thread's last loss pattern, since a degraded store meets the same one again and again.

use alloc::boxed::Box;

use super::Recovery;

/// A fixed number of slots, which threads take by their number. A thread that finds its slot busy
/// plans afresh, so none ever waits. Without `std` nothing is kept.
#[derive(Default)]
pub(crate) struct Memo {
    #[cfg(feature = "std")]
    slots: std::sync::OnceLock<Box<[Slot; SLOTS]>>,
}

/// More keep more threads apart, and take longer to set up.
#[cfg(feature = "std")]
const SLOTS: usize = 32;

/// A cache line of its own. Its lock never waits, so letting go is a plain store, which unlike a
/// mutex's does not wait for the shards to be written. A panic leaves a whole recovery, or none.
#[cfg(feature = "std")]
#[derive(Default)]
#[repr(align(64))]
struct Slot(core::panic::AssertUnwindSafe<try_lock::TryLock<Option<Box<Recovery>>>>);

impl Memo {
    /// Calls `work` with the recovery that this thread last left here, if there is one.
    #[inline(always)]
    pub(crate) fn with<R>(&self, work: impl FnOnce(&mut Option<Box<Recovery>>) -> R) -> R {
        let mut unkept = None;
        #[cfg(feature = "std")]
        let mut claim = self.slots.get_or_init(Box::default)[slot_number()]
            .0
            .try_lock();
        #[cfg(not(feature = "std"))]
        let mut claim = None::<&mut _>;
        let result = work(claim.as_deref_mut().unwrap_or(&mut unkept));
        // Left to itself, this drop would be a call even when there is nothing to drop.
        if let Some(recovery) = unkept {
            drop(recovery);
        }
        result
    }
}

#[cfg(feature = "std")]
#[inline]
fn slot_number() -> usize {
    use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    static THREADS: AtomicUsize = AtomicUsize::new(0);
    std::thread_local!(static NUMBER: usize = THREADS.fetch_add(1, Relaxed));
    NUMBER.with(|number| number % SLOTS)
}

impl Clone for Memo {
    fn clone(&self) -> Self {
        Self::default()
    }
}
