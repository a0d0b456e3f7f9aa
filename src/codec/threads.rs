//! The one place that knows about rayon.

/// Whether work may be shared with the caller's current rayon pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Threads {
    One,
    Pool,
}

impl Threads {
    /// How many threads there are. Asking a pool starts it.
    pub(super) fn count(self) -> usize {
        #[cfg(feature = "rayon")]
        if self == Self::Pool {
            return rayon::current_num_threads();
        }
        1
    }

    /// These threads if `worthwhile`, else one.
    pub(super) fn when(self, worthwhile: bool) -> Self {
        if worthwhile { self } else { Self::One }
    }

    /// Runs `work` on one of the threads. From outside a pool, each of its joins would otherwise
    /// wait for a thread to wake, and then to be woken.
    pub(super) fn enter(self, work: impl FnOnce() + Send) {
        #[cfg(feature = "rayon")]
        if self == Self::Pool {
            return rayon::scope(|_| work());
        }
        work();
    }

    /// Runs both, side by side if there are threads to spare.
    pub(super) fn join(self, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
        #[cfg(feature = "rayon")]
        if self == Self::Pool {
            rayon::join(first, second);
            return;
        }
        first();
        second();
    }
}
