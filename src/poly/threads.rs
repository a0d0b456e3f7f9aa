//! What a batch needs of rayon. Jobs are trait objects, so that its functions are compiled once.

#[cfg(feature = "rayon")]
pub(super) use with_rayon::{enter, join};

#[cfg(not(feature = "rayon"))]
pub(super) fn enter(_: &mut (dyn FnMut(usize) + Send)) {}

#[cfg(not(feature = "rayon"))]
pub(super) fn join(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    first();
    second();
}

#[cfg(feature = "rayon")]
mod with_rayon {
    use core::cell::Cell;
    use core::error::Error;
    use std::sync::LazyLock;

    std::thread_local!(static IS_WAITING: Cell<bool> = const { Cell::new(false) });

    /// Whether the global pool has threads. Left to itself, rayon would panic if they were refused.
    static HAS_GLOBAL_POOL: LazyLock<bool> = LazyLock::new(|| {
        let start = || rayon_core::ThreadPoolBuilder::new().build_global();
        !cfg!(target_family = "wasm")
            && !start().is_err_and(|refusal| refusal.source().is_some())
            && std::panic::catch_unwind(rayon_core::current_num_threads).is_ok()
    });

    /// Runs `job` in the current pool with its number of threads, or not at all if none is spare.
    ///
    /// A thread that waits in a join runs the caller's other jobs. Those must not wait in turn, or
    /// they would pile up on its stack.
    pub fn enter(job: &mut (dyn FnMut(usize) + Send)) {
        let has_pool = rayon_core::current_thread_index().is_some() || *HAS_GLOBAL_POOL;
        if has_pool && !IS_WAITING.get() && rayon_core::current_num_threads() > 1 {
            rayon_core::scope(|_| job(rayon_core::current_num_threads()));
        }
    }

    pub fn join(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        struct Restore(bool);
        impl Drop for Restore {
            fn drop(&mut self) {
                IS_WAITING.set(self.0);
            }
        }
        let _restore = Restore(IS_WAITING.replace(true));
        rayon_core::join(first, second);
    }
}
