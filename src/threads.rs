//! Sharing work with rayon's pool, without ever waiting for the pool.
//!
//! The caller offers its work to the pool, starts on it, and withdraws the offer when none is left.
//! So it waits only for helpers that are at work, and runs no task but its own. The state
//! shared between calls is all atomics, since a `fork` could leave a lock held for ever.

#[cfg(feature = "rayon")]
pub(crate) use pool::Claim;
#[cfg(feature = "stream")]
pub(crate) use pool::pool_threads;

/// The most threads that may work on one loop, the caller's among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Threads(pub(crate) usize);

impl Threads {
    pub(crate) const ONE: Self = Self(1);

    /// Calls `each` on every item, and returns when all are done. Threads take the items in turn.
    /// A panic on a helper goes on in the caller. With one thread, nothing is allocated.
    #[inline]
    pub(crate) fn for_each<I: Iterator + Send>(self, items: I, each: impl Fn(I::Item) + Sync) {
        self.for_each_with((), || Some(()), items, |(), item| each(item));
    }

    /// Likewise with a state for each thread, such as scratch. The caller's is `own`. A helper
    /// calls `new_state`, and stays out if that gives none.
    #[inline]
    #[cfg_attr(not(feature = "rayon"), expect(unused_variables))]
    pub(crate) fn for_each_with<S, I: Iterator + Send>(
        self,
        mut own: S,
        new_state: impl Fn() -> Option<S> + Sync,
        items: I,
        each: impl Fn(&mut S, I::Item) + Sync,
    ) {
        #[cfg(feature = "rayon")]
        if let threads @ 2.. = self.0.min(items.size_hint().1.unwrap_or(usize::MAX)) {
            let items = std::sync::Mutex::new(items.fuse());
            let next = || items.lock().ok()?.next();
            let work = |state: &mut S| core::iter::from_fn(next).for_each(|item| each(state, item));
            let help = || new_state().iter_mut().for_each(work);
            return pool::offer(threads - 1, &help, &mut || work(&mut own));
        }
        items.for_each(|item| each(&mut own, item));
    }
}

/// Without a pool there is nothing to claim.
#[cfg(not(feature = "rayon"))]
pub(crate) struct Claim {
    pub(crate) threads: Threads,
}

#[cfg(not(feature = "rayon"))]
impl Claim {
    pub(crate) fn new(_wanted: usize) -> Option<Self> {
        None
    }
}

/// The cores that the system gives this process. Unlike asking the pool, this starts no thread.
#[cfg(feature = "std")]
pub(crate) fn cores() -> usize {
    use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    static CORES: AtomicUsize = AtomicUsize::new(0);
    if CORES.load(Relaxed) == 0 && heap_has_room() {
        let cores = std::thread::available_parallelism();
        CORES.store(cores.map_or(1, usize::from), Relaxed);
    }
    CORES.load(Relaxed).max(1)
}

/// Offers and `available_parallelism` abort if they cannot allocate, and a job can do without them.
#[cfg(feature = "std")]
fn heap_has_room() -> bool {
    let mut probe = alloc::vec::Vec::<u8>::new();
    _ = probe.try_reserve(16 << 10);
    core::hint::black_box(probe).capacity() > 0
}

#[cfg(feature = "rayon")]
mod pool {
    use core::cell::Cell;
    use core::error::Error as _;
    use core::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::Relaxed};
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
    use std::sync::{Arc, Mutex, RwLock};
    use std::time::{Duration, Instant};

    use super::{Threads, cores};

    /// The most offers that may lie in the queues of a stalled pool.
    const MAX_QUEUED: usize = 1024;

    /// A helper's last item is often done before a sleeping caller could be woken. So the caller
    /// spins for a few microseconds, then yields, and only then sleeps.
    const SPINS: usize = 100;
    const YIELDS: usize = 200;

    type Work<'a> = &'a (dyn Fn() + Sync + 'a);

    /// An idle helper soon falls asleep, and waking it costs the caller some 10 µs. Jobs that want
    /// under `FEW_THREADS` may be too brief to repay that, unless they come in a burst.
    const FEW_THREADS: usize = 16;
    const BRIEF: Duration = Duration::from_micros(50);
    const BURST_GAP: Duration = Duration::from_micros(10);

    /// The live claims in this process. A forked child also counts those of its parent's other
    /// threads, and so asks for less help.
    static JOBS: AtomicUsize = AtomicUsize::new(0);

    // When this thread's last job ended, if it was brief.
    std::thread_local!(static BRIEF_JOB_END: Cell<Option<Instant>> = const { Cell::new(None) });

    /// A large job's share of the cores, for as long as it runs. Help from a busy core only costs
    /// time, so the more jobs are under way, the fewer threads each gets.
    pub(crate) struct Claim {
        pub(crate) threads: Threads,
        start: Option<Instant>,
    }

    impl Claim {
        /// At most `wanted` threads. It starts the pool, and is `None` if there is none.
        pub(crate) fn new(wanted: usize) -> Option<Self> {
            let pool = Some(pool_threads()).filter(|&pool| pool > 1)?;
            let share = cores().max(pool) / (JOBS.fetch_add(1, Relaxed) + 1);
            // Wasm may have no clock.
            let start = (wanted < FEW_THREADS && !cfg!(target_family = "wasm")).then(Instant::now);
            let threads = match start.zip(BRIEF_JOB_END.get()) {
                Some((start, last_end)) if start - last_end > BURST_GAP => Threads::ONE,
                _ => Threads(share.min(wanted).clamp(1, pool)),
            };
            Some(Self { threads, start })
        }
    }

    impl Drop for Claim {
        fn drop(&mut self) {
            JOBS.fetch_sub(1, Relaxed);
            let times = self.start.map(|start| (start, Instant::now()));
            BRIEF_JOB_END.set(times.and_then(|(start, end)| (end - start < BRIEF).then_some(end)));
        }
    }

    /// The threads of the caller's current pool, or 1 if it has none. It starts the global pool as
    /// rayon would, but without a panic if threads are refused.
    pub(crate) fn pool_threads() -> usize {
        static PROCESS: AtomicU32 = AtomicU32::new(0);
        static RUNS: AtomicBool = AtomicBool::new(false);
        // On wasm, rayon falls back to the current thread, but not after a failed `build_global`.
        if cfg!(target_family = "wasm") || rayon_core::current_thread_index().is_some() {
            return rayon_core::current_num_threads();
        }
        let process = std::process::id();
        match PROCESS.compare_exchange(0, process, Relaxed, Relaxed) {
            Ok(_) => {
                let refusal = rayon_core::ThreadPoolBuilder::new().build_global().err();
                // "Already initialized" may hide an earlier failure, which shows only as a panic.
                let runs = refusal.is_none_or(|refusal| refusal.source().is_none())
                    && catch_unwind(rayon_core::current_num_threads).is_ok();
                RUNS.store(runs, Relaxed);
            }
            // A forked child has none of the pool's threads, and any of its locks may be held.
            Err(first) if first != process => return 1,
            Err(_) => {}
        }
        match RUNS.load(Relaxed) {
            true => rayon_core::current_num_threads(),
            false => 1,
        }
    }

    /// Runs `own` here, while up to `helpers` of the pool's threads may each run `help`.
    #[expect(unsafe_code, reason = "rayon can borrow work only by waiting")]
    pub(super) fn offer(helpers: usize, help: Work, own: &mut dyn FnMut()) {
        // Offers to the global pool from outside have their own count, so that its stalling does
        // not stop callers inside other pools from getting help.
        static QUEUED: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];
        let queued = &QUEUED[usize::from(rayon_core::current_thread_index().is_some())];
        if queued.load(Relaxed) >= MAX_QUEUED || !super::heap_has_room() {
            return own();
        }
        // SAFETY: `help` is never called after its borrow ends. Helpers call it only while they hold
        // the read lock. Before this function returns or unwinds, it takes the write lock, which
        // waits for them, and replaces `help` with `None`.
        let help = unsafe { core::mem::transmute::<Work, Work<'static>>(help) };
        let offer = Arc::new((RwLock::new(Some(help)), Mutex::new(None)));
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            for offer in core::iter::repeat_n(&offer, helpers).cloned() {
                queued.fetch_add(1, Relaxed);
                rayon_core::spawn(move || {
                    queued.fetch_sub(1, Relaxed);
                    if let Ok(work) = offer.0.try_read()
                        && let Some(Err(panic)) = work.map(AssertUnwindSafe).map(catch_unwind)
                    {
                        offer.1.lock().unwrap().get_or_insert(panic);
                    }
                });
            }
            own();
        }));
        let (work, panic) = &*offer;
        let soon = (0..SPINS + YIELDS).find_map(|tries| {
            let pause =
                [core::hint::spin_loop, std::thread::yield_now][usize::from(tries >= SPINS)];
            work.try_write().inspect_err(|_| pause()).ok()
        });
        *soon.unwrap_or_else(|| work.write().expect("no writer panics")) = None;
        if let Some(panic) = outcome.err().or(panic.lock().unwrap().take()) {
            resume_unwind(panic);
        }
    }
}
