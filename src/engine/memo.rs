//! Each thread's last loss pattern, since a degraded store meets the same one again and again.

use super::Recovery;
use crate::Error;

/// A fixed number of slots, which threads take by their number. A thread that finds its slot busy
/// plans afresh, so none ever waits. Without `std` nothing is kept.
#[derive(Default)]
pub(crate) struct Memo {
    #[cfg(feature = "std")]
    slots: slots::Slots,
}

impl Memo {
    /// Calls `work` with the recovery for these indices, which `plan` makes if it is not at hand.
    /// When they come a second time, it is told so and asked for a better one.
    #[inline]
    pub(crate) fn with(
        &self,
        present: impl ExactSizeIterator<Item = usize> + Clone,
        wanted: &[usize],
        plan: impl FnOnce(bool) -> Result<Recovery, Error>,
        work: impl FnOnce(&Recovery) -> Result<(), Error>,
    ) -> Result<(), Error> {
        #[cfg(feature = "std")]
        if let Some(mut slot) = self.slots.claim() {
            return work(slot.recall(present, wanted, plan)?);
        }
        let _ = (present, wanted);
        work(&plan(false)?)
    }
}

impl Clone for Memo {
    fn clone(&self) -> Self {
        Self::default()
    }
}

#[cfg(feature = "std")]
mod slots {
    use alloc::boxed::Box;
    use alloc::vec::Vec;
    use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    use std::sync::{Mutex, MutexGuard, OnceLock};

    use super::{Error, Recovery};

    /// More keep more threads apart, and take longer to set up.
    const SLOTS: usize = 32;

    #[derive(Default)]
    pub(super) struct Slots(OnceLock<Box<[Line; SLOTS]>>);

    /// A cache line of its own.
    #[derive(Default)]
    #[repr(align(64))]
    struct Line(Mutex<Slot>);

    #[derive(Default)]
    pub(super) struct Slot {
        /// The present indices, then the wanted ones.
        indices: Vec<usize>,
        present: usize,
        has_repeated: bool,
        recovery: Option<Box<Recovery>>,
    }

    impl Slots {
        /// This thread's slot, unless it is in use.
        #[inline]
        pub(super) fn claim(&self) -> Option<MutexGuard<'_, Slot>> {
            static THREADS: AtomicUsize = AtomicUsize::new(0);
            std::thread_local!(static NUMBER: usize = THREADS.fetch_add(1, Relaxed));
            let lines = self.0.get_or_init(Box::default);
            lines[NUMBER.with(|number| number % SLOTS)]
                .0
                .try_lock()
                .ok()
        }
    }

    impl Slot {
        #[inline]
        pub(super) fn recall(
            &mut self,
            present: impl ExactSizeIterator<Item = usize> + Clone,
            wanted: &[usize],
            plan: impl FnOnce(bool) -> Result<Recovery, Error>,
        ) -> Result<&Recovery, Error> {
            let (last_present, last_wanted) = self.indices.split_at(self.present);
            let is_same = (last_present.len(), last_wanted.len()) == (present.len(), wanted.len())
                && agree(last_present, present.clone())
                && agree(last_wanted, wanted.iter().copied());
            if !(is_same && self.has_repeated) {
                let recovery = plan(is_same)?;
                self.has_repeated = is_same;
                match &mut self.recovery {
                    Some(last) => **last = recovery,
                    None => self.recovery = Some(Box::new(recovery)),
                }
                self.present = present.len();
                self.indices.clear();
                self.indices.extend(present);
                self.indices.extend(wanted);
            }
            Ok(self
                .recovery
                .as_ref()
                .expect("it was there, or has been made"))
        }
    }

    #[inline]
    fn agree(last: &[usize], indices: impl Iterator<Item = usize>) -> bool {
        indices.zip(last).fold(0, |bits, (a, b)| bits | (a ^ b)) == 0
    }
}
