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
        #[cfg(feature = "std")]
        let mut claim = self.slots.get_or_init(Box::default)[slot_number()]
            .0
            .try_lock();
        #[cfg(not(feature = "std"))]
        let mut claim = None::<Box<Option<Box<Recovery>>>>;

        let is_repeat = |last: &&Recovery| last.is_for(indices(present), indices(wanted));
        let repeated = claim
            .as_deref()
            .and_then(Option::as_deref)
            .filter(is_repeat);
        let Some(recovery) = repeated.filter(|last| last.reuse == Reuse::Often) else {
            let (is_repeat, mut unkept) = (repeated.is_some(), None);
            let last = claim.as_deref_mut().unwrap_or(&mut unkept);
            return self.plan_and_decode(code, engine, (last, is_repeat), present, wanted);
        };
        let mut list = StackList::new();
        let sources = list.sources(present.iter().map(|(_, shard)| shard.as_ref()));
        recovery.run(
            engine,
            sources,
            wanted.iter_mut().map(|(_, shard)| shard.as_mut()),
        )
    }

    /// Puts the new recovery into the memory of the `last`.
    #[inline(never)]
    fn plan_and_decode(
        &self,
        code: &dyn AnyCode,
        engine: &Engine,
        (last, is_repeat): (&mut Option<Box<Recovery>>, bool),
        present: &[(usize, impl AsRef<[u8]>)],
        wanted: &mut [(usize, impl AsMut<[u8]>)],
    ) -> Result<(), Error> {
        let (mut list, count) = (StackList::new(), present.len());
        let sources = list.sources(present.iter().map(|(_, shard)| shard.as_ref()));
        let once = Reuse::for_len(sources.map_or(0, |sources| sources.len()));
        let reuse = if is_repeat { Reuse::Often } else { once };
        let mut all: List<usize> = filled(0, count + wanted.len());
        fill(&mut all[..count], indices(present));
        fill(&mut all[count..], indices(wanted));
        // With cheap products, a longer search would find the direct method too.
        let is_direct =
            || reuse == Reuse::Long && engine.arithmetic.kernels.traits().has_cheap_products;
        let quick = self
            .quick
            .as_ref()
            .filter(|_| reuse == Reuse::Once || is_direct());
        let recovery = last.get_or_insert_with(|| Box::new(Recovery::empty()));
        if !quick.is_some_and(|quick| recovery.replan(quick, engine, &all, count)) {
            **recovery = code.recovery(engine, &all, count, reuse)?;
        }
        recovery.run(
            engine,
            sources,
            wanted.iter_mut().map(|(_, shard)| shard.as_mut()),
        )
    }
}

#[inline(always)]
fn indices<T>(shards: &[(usize, T)]) -> impl ExactSizeIterator<Item = usize> {
    shards.iter().map(|&(index, _)| index)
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
