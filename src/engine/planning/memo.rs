//! Each thread's last loss pattern, since a degraded store meets the same one again and again.

use alloc::boxed::Box;

use crate::Error;
use crate::engine::lists::{fill, filled};
use crate::engine::{AnyCode, Engine, List, QuickPlanner, Recovery, Reuse};
use crate::field::simd::{AddressList, StackList};

/// A fixed number of slots, which threads take by their number. A thread that finds its slot busy
/// plans afresh, so none ever waits. Without `std` nothing is kept.
pub(crate) struct Memo {
    quick: Option<QuickPlanner>,
    #[cfg(feature = "std")]
    slots: once_cell::race::OnceBox<[Slot; SLOTS]>,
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
    pub(crate) fn new(quick: Option<QuickPlanner>) -> Self {
        Self {
            quick,
            #[cfg(feature = "std")]
            slots: Default::default(),
        }
    }

    /// Fills `wanted` from `present`. A new pattern gets a quick plan, and a better one if it repeats.
    #[inline(always)]
    pub(crate) fn decode(
        &self,
        code: &dyn AnyCode,
        engine: &Engine,
        present: &[(usize, impl AsRef<[u8]>)],
        wanted: &mut [(usize, impl AsMut<[u8]>)],
    ) -> Result<(), Error> {
        let mut list = StackList::new();
        let sources = list.sources(present.iter().map(|(_, shard)| shard.as_ref()));
        self.with(
            #[inline(always)]
            |last| {
                let present = present.iter().map(|&(index, _)| index);
                let indices = wanted.iter().map(|&(index, _)| index);
                let repeated = last
                    .as_deref()
                    .filter(|last| last.is_for(present.clone(), indices.clone()));
                let recovery = match repeated {
                    Some(recovery) if recovery.reuse == Reuse::Often => recovery,
                    _ => {
                        let once = Reuse::for_len(sources.map_or(0, |sources| sources.len()));
                        let reuse = repeated.map_or(once, |_| Reuse::Often);
                        let count = present.len();
                        let mut all: List<usize> = filled(0, count + indices.len());
                        let (first, second) = all.split_at_mut(count);
                        fill(first, present);
                        fill(second, indices);
                        self.replace(last, code, engine, &all, count, reuse)?
                    }
                };
                let outputs = wanted.iter_mut().map(|(_, buffer)| buffer.as_mut());
                recovery.run(engine, sources, outputs)
            },
        )
    }

    /// Calls `work` with the recovery that this thread last left here, if there is one.
    #[inline(always)]
    fn with<R>(&self, work: impl FnOnce(&mut Option<Box<Recovery>>) -> R) -> R {
        let mut unkept = None;
        #[cfg(feature = "std")]
        let mut claim = self.slots.get_or_init(Box::default)[slot_number()]
            .0
            .try_lock();
        #[cfg(feature = "std")]
        let last = claim.as_deref_mut().unwrap_or(&mut unkept);
        #[cfg(not(feature = "std"))]
        let last = &mut unkept;
        let result = work(last);
        // Left to itself, this drop would be a call even when there is nothing to drop.
        if let Some(recovery) = unkept {
            drop(recovery);
        }
        result
    }

    /// Puts a new recovery into the memory of the last.
    fn replace<'a>(
        &self,
        last: &'a mut Option<Box<Recovery>>,
        code: &dyn AnyCode,
        engine: &Engine,
        indices: &[usize],
        present: usize,
        reuse: Reuse,
    ) -> Result<&'a Recovery, Error> {
        let quick = self.quick.as_ref().filter(|_| reuse == Reuse::Once);
        let recovery =
            match quick.and_then(|quick| Recovery::quick(quick, engine, indices, present)) {
                Some(recovery) => recovery,
                None => code.recovery(engine, indices, present, reuse)?,
            };
        Ok(match last {
            Some(last) => {
                **last = recovery;
                last
            }
            None => last.insert(Box::new(recovery)),
        })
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
    /// It remembers no plan.
    fn clone(&self) -> Self {
        Self::new(self.quick.clone())
    }
}
