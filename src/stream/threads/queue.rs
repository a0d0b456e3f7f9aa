//! Jobs that may block, on their way to other threads and back.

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
/// stripe in memory, so that threads which are merely busy get no company.
const TICK: Duration = Duration::from_millis(50);

/// A read or write of one shard, with all that it needs.
pub(crate) trait Job: Send {
    fn run(&mut self);
}

/// Each job goes with a ticket, by which its owner knows it again.
pub(crate) struct Queue<J> {
    state: Mutex<State<J>>,
    posted: Condvar,
    finished: Condvar,
    closed: Condvar,
}

struct State<J> {
    waiting: VecDeque<(usize, J)>,
    finished: Vec<thread::Result<(usize, J)>>,
    /// How many jobs have ever been started.
    started: u64,
    /// How many finished jobs the owner is waiting for.
    awaited: usize,
    is_closed: bool,
}

type Guard<'a, J> = MutexGuard<'a, State<J>>;

impl<J: Job> Queue<J> {
    pub(crate) fn new() -> Self {
        Self {
            state: Mutex::new(State {
                waiting: VecDeque::new(),
                finished: Vec::new(),
                started: 0,
                awaited: usize::MAX,
                is_closed: false,
            }),
            posted: Condvar::new(),
            finished: Condvar::new(),
            closed: Condvar::new(),
        }
    }

    /// No job runs under the lock, so nothing can poison it.
    fn lock(&self) -> Guard<'_, J> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn post(&self, jobs: impl IntoIterator<Item = (usize, J)>) {
        self.lock().waiting.extend(jobs);
        self.posted.notify_all();
    }

    /// Runs jobs in the order of posting until none waits, and returns whether there were any.
    pub(crate) fn drain(&self) -> bool {
        let (mut state, mut ran) = (self.lock(), false);
        while let Some((ticket, mut job)) = state.waiting.pop_front() {
            state.started += 1;
            drop(state);
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| job.run()));
            (state, ran) = (self.lock(), true);
            state.finished.push(outcome.map(|()| (ticket, job)));
            if state.finished.len() == state.awaited {
                self.finished.notify_one();
            }
        }
        ran
    }

    /// Sleeps until jobs have been posted, though others may take them first. Returns `false` once
    /// the queue is closed.
    pub(crate) fn sleep(&self) -> bool {
        let mut state = self.lock();
        if state.waiting.is_empty() && !state.is_closed {
            state = (self.posted.wait(state)).unwrap_or_else(PoisonError::into_inner);
        }
        !state.is_closed
    }

    /// Runs jobs until the queue is closed.
    pub(crate) fn serve(&self) {
        while self.sleep() {
            self.drain();
        }
    }

    /// Sleeps until a job has waited for a whole tick in which few were started. Returns `false` once
    /// the queue is closed.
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

    /// The finished jobs, once there are `count` or `patience` has run out. A job's panic goes on
    /// from here.
    pub(crate) fn collect(&self, count: usize, patience: Duration) -> Vec<(usize, J)> {
        let mut state = self.lock();
        state.awaited = count;
        let too_few = |state: &mut State<J>| state.finished.len() < count;
        let woken = self.finished.wait_timeout_while(state, patience, too_few);
        let mut state = woken.unwrap_or_else(PoisonError::into_inner).0;
        state.awaited = usize::MAX;
        let finished = mem::take(&mut state.finished);
        drop(state);
        let resume = |job: thread::Result<_>| job.unwrap_or_else(|why| panic::resume_unwind(why));
        finished.into_iter().map(resume).collect()
    }

    /// Takes back the jobs that have not been started.
    pub(crate) fn recall(&self) -> VecDeque<(usize, J)> {
        mem::take(&mut self.lock().waiting)
    }

    /// Drops the jobs that wait, and lets each thread go when it has finished its own.
    pub(crate) fn close(&self) {
        self.recall();
        self.lock().is_closed = true;
        self.posted.notify_all();
        self.closed.notify_all();
    }
}
