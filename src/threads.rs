//! The one place that knows about rayon.

use crate::Error;

/// Whether work may be shared with the caller's current rayon pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Threads {
    One,
    Pool,
}

impl Threads {
    /// How many threads there are. Asking a pool starts it, and one that cannot start counts as
    /// the calling thread, as does any pool during a [`Joining`]. So ask before sharing any work.
    pub(crate) fn count(self) -> usize {
        #[cfg(feature = "rayon")]
        if self == Self::Pool
            && !IS_JOINING.get()
            && (rayon_core::current_thread_index().is_some() || global_pool_runs())
        {
            return rayon_core::current_num_threads();
        }
        1
    }

    /// These threads if `worthwhile`, else one.
    #[inline]
    pub(crate) fn when(self, worthwhile: bool) -> Self {
        if worthwhile { self } else { Self::One }
    }

    /// Runs `work` within the pool if there are threads, so that its jobs need not each enter it.
    pub(crate) fn within(
        self,
        work: &mut (dyn FnMut() -> Result<(), Error> + Send),
    ) -> Result<(), Error> {
        if self.count() == 1 {
            return work();
        }
        let mut outcome = Ok(());
        enter_pool(&mut || outcome = work());
        outcome
    }

    /// Runs both, side by side if there are threads to spare.
    pub(crate) fn join<R: Send>(
        self,
        first: impl FnOnce() -> R + Send,
        second: impl FnOnce() -> R + Send,
    ) -> (R, R) {
        #[cfg(feature = "rayon")]
        if self == Self::Pool {
            return join_in_pool(first, second);
        }
        (first(), second())
    }
}

/// Runs `work` this many times, side by side in the pool.
pub(crate) fn on_each(
    threads: usize,
    work: &(dyn Fn() -> Result<(), Error> + Sync),
) -> Result<(), Error> {
    if threads == 1 {
        return work();
    }
    let (first, second) = Threads::Pool.join(
        || on_each(threads / 2, work),
        || on_each(threads - threads / 2, work),
    );
    first.and(second)
}

/// Runs `work` on one of the pool's threads. From outside a pool, each of its joins would otherwise
/// wait for a thread to wake, and then to be woken.
pub(crate) fn enter_pool(work: &mut (dyn FnMut() + Send)) {
    #[cfg(feature = "rayon")]
    rayon_core::scope(|_| work());
    #[cfg(not(feature = "rayon"))]
    work();
}

/// Through trait objects, so that rayon's `join` is compiled once.
#[cfg(feature = "rayon")]
fn join_in_pool<R: Send>(
    first: impl FnOnce() -> R + Send,
    second: impl FnOnce() -> R + Send,
) -> (R, R) {
    fn join(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        let _joining = Joining(IS_JOINING.replace(true));
        rayon_core::join(first, second);
    }
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    join(&mut || a = first.take().map(|work| work()), &mut || {
        b = second.take().map(|work| work())
    });
    a.zip(b).expect("both have run")
}

/// A thread that waits in a join runs the caller's other tasks. If their jobs were shared too, they
/// would wait in turn, and pile up stack and scratch without bound. This marks the thread meanwhile,
/// and holds the mark that it had before.
#[cfg(feature = "rayon")]
struct Joining(bool);

#[cfg(feature = "rayon")]
std::thread_local!(static IS_JOINING: core::cell::Cell<bool> = const { core::cell::Cell::new(false) });

#[cfg(feature = "rayon")]
impl Drop for Joining {
    fn drop(&mut self) {
        IS_JOINING.set(self.0);
    }
}

/// Starts rayon's global pool as its first use would, but without a panic if threads are refused.
#[cfg(feature = "rayon")]
fn global_pool_runs() -> bool {
    use core::error::Error as _;

    static RUNS: std::sync::OnceLock<bool> = std::sync::OnceLock::new();
    // Where a platform has no threads at all, rayon has a fallback that building would spoil.
    cfg!(target_family = "wasm")
        || *RUNS.get_or_init(
            || match rayon_core::ThreadPoolBuilder::new().build_global() {
                Ok(()) => true,
                Err(refusal) if refusal.source().is_some() => false,
                // Someone has tried before, and only a panic tells that they failed.
                Err(_) => std::panic::catch_unwind(rayon_core::current_num_threads).is_ok(),
            },
        )
}
