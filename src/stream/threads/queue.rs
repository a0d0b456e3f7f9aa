//! Transfers that may block, on their way to other threads and back.

use std::collections::VecDeque;
use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;
use std::vec::Vec;

/// The most shards in use at once, which keeps the number of open files small.
pub(crate) const MAX_THREADS: usize = 32;
/// How long the threads must be held up before more are started. It is longer than the work on a
/// stripe in memory, so that threads which are merely busy are not taken for blocked.
const TICK: Duration = Duration::from_millis(50);

/// A transfer is a read or write of one shard, with all that it needs. It carries a number, its
/// ticket, by which the owner identifies it afterwards.
pub(crate) struct Queue<T> {
    run: fn(&mut T),
    state: Mutex<State<T>>,
    posted: Condvar,
    finished: Condvar,
    closed: Condvar,
}

struct State<T> {
    waiting: VecDeque<(usize, T)>,
    finished: Vec<thread::Result<(usize, T)>>,
    /// How many transfers have ever been started.
    started: u64,
    /// How many finished transfers the owner is waiting for.
    awaited: usize,
    /// How many threads wait for a transfer. Waking none would still cost a system call.
    sleepers: usize,
    is_closed: bool,
}

impl<T> Queue<T> {
    pub(crate) fn new(run: fn(&mut T)) -> Self {
        Self {
            run,
            state: Mutex::new(State {
                waiting: VecDeque::new(),
                finished: Vec::new(),
                started: 0,
                awaited: usize::MAX,
                sleepers: 0,
                is_closed: false,
            }),
            posted: Condvar::new(),
            finished: Condvar::new(),
            closed: Condvar::new(),
        }
    }

    /// No transfer runs under the lock, so nothing can poison it.
    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn post(&self, transfers: impl IntoIterator<Item = (usize, T)>) {
        let mut state = self.lock();
        state.waiting.extend(transfers);
        if state.sleepers > 0 {
            drop(state);
            self.posted.notify_all();
        }
    }

    /// Runs transfers in the order of posting until none waits, and returns whether there were any.
    pub(crate) fn drain(&self) -> bool {
        let (mut state, mut ran) = (self.lock(), false);
        while let Some((ticket, mut transfer)) = state.waiting.pop_front() {
            state.started += 1;
            drop(state);
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| (self.run)(&mut transfer)));
            (state, ran) = (self.lock(), true);
            state.finished.push(outcome.map(|()| (ticket, transfer)));
            if state.finished.len() == state.awaited {
                self.finished.notify_one();
            }
        }
        ran
    }

    /// Sleeps until transfers have been posted, though others may take them first. Returns `false`
    /// once the queue is closed.
    pub(crate) fn sleep(&self) -> bool {
        let mut state = self.lock();
        if state.waiting.is_empty() && !state.is_closed {
            state.sleepers += 1;
            state = (self.posted.wait(state)).unwrap_or_else(PoisonError::into_inner);
            state.sleepers -= 1;
        }
        !state.is_closed
    }

    /// Runs transfers until the queue is closed.
    pub(crate) fn serve(&self) {
        while self.sleep() {
            self.drain();
        }
    }

    /// Sleeps until a transfer has waited for a whole tick in which few were started. Returns
    /// `false` once the queue is closed.
    pub(crate) fn sleep_until_stuck(&self) -> bool {
        let mut state = self.lock();
        while !state.is_closed {
            let (waiting, started) = (state.waiting.len(), state.started);
            let woken = self.closed.wait_timeout(state, TICK);
            state = woken.unwrap_or_else(PoisonError::into_inner).0;
            if state.started - started < waiting.min(MAX_THREADS) as u64 {
                break;
            }
        }
        !state.is_closed
    }

    /// Helps with the `count` transfers that were posted, and returns them all, by ticket.
    pub(crate) fn finish(&self, count: usize) -> Vec<(usize, T)> {
        self.drain();
        let mut transfers = self.collect(count, Duration::MAX);
        transfers.sort_unstable_by_key(|&(ticket, _)| ticket);
        transfers
    }

    /// The finished transfers, once there are `count` or `patience` has run out. If one has
    /// panicked, this resumes the panic.
    pub(crate) fn collect(&self, count: usize, patience: Duration) -> Vec<(usize, T)> {
        let mut state = self.lock();
        state.awaited = count;
        let too_few = |state: &mut State<T>| state.finished.len() < count;
        let woken = self.finished.wait_timeout_while(state, patience, too_few);
        let mut state = woken.unwrap_or_else(PoisonError::into_inner).0;
        state.awaited = usize::MAX;
        let finished = mem::take(&mut state.finished);
        drop(state);
        let finished: thread::Result<_> = finished.into_iter().collect();
        finished.unwrap_or_else(|why| panic::resume_unwind(why))
    }

    /// Takes back the transfers that have not been started.
    pub(crate) fn recall(&self) -> VecDeque<(usize, T)> {
        mem::take(&mut self.lock().waiting)
    }

    /// Drops the transfers that wait, and lets each thread go when it has finished its own.
    pub(crate) fn close(&self) {
        self.recall();
        self.lock().is_closed = true;
        self.posted.notify_all();
        self.closed.notify_all();
    }
}
