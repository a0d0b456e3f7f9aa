//! The line that all uploads share, to whichever store they go.
//!
//! How much of a request has been sent cannot be seen, and the others on the line slow it down. So an
//! upload is overdue only when none at all has ended in the time that all of them together may take.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tokio::sync::{Semaphore, SemaphorePermit};

use crate::system::max_kept_open;

/// The slowest line that is waited for at first: 175 kB/s with the usual timeout.
const BYTES_PER_TIMEOUT: u64 = (5 << 20) / 3;
/// What a store may take over an upload, however short.
const FEWEST_TIMEOUTS: u64 = 3;

/// One for each upload that may be on its way, since each holds a connection.
static PLACES: LazyLock<Semaphore> = LazyLock::new(|| Semaphore::new(max_kept_open().max(1)));
static BYTES_UNDER_WAY: AtomicU64 = AtomicU64::new(0);
static ENDED: AtomicU64 = AtomicU64::new(0);

/// An upload's place on the line, for all its tries.
pub(super) struct Share {
    len: u64,
    _place: Option<SemaphorePermit<'static>>,
}

impl Share {
    pub(super) async fn take(len: usize) -> Self {
        let (len, _place) = (len as u64, PLACES.acquire().await.ok());
        BYTES_UNDER_WAY.fetch_add(len, Relaxed);
        Self { len, _place }
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        ENDED.fetch_add(1, Relaxed);
        BYTES_UNDER_WAY.fetch_sub(self.len, Relaxed);
    }
}

/// Changes whenever an upload ends.
pub(super) fn progress() -> u64 {
    ENDED.load(Relaxed)
}

/// How many timeouts the uploads under way may take until that.
pub(super) fn timeouts() -> u64 {
    (1 + BYTES_UNDER_WAY.load(Relaxed) / BYTES_PER_TIMEOUT).max(FEWEST_TIMEOUTS)
}
