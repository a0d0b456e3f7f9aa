//! The threads that read or write shards for the length of one call.
//!
//! A reader or writer may block for ever, so none runs on rayon's pool, which the whole process
//! shares. Files in memory are fastest with a thread for each core. Pipes may need one for each
//! shard, since the other end can take them in any order. So a crew starts with a thread for
//! each core, and grows while they are blocked or slow. The caller is one of them, and does all the
//! work if no other can be started.

use std::panic;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::{self, Builder, Scope, ScopedJoinHandle};
use std::time::Duration;
use std::vec::Vec;

use super::queue::{MAX_THREADS, Queue};
use crate::threads::pool_threads;

/// The bytes of a stripe that pay for waking a thread.
const BYTES_PER_THREAD: usize = 64 << 10;

type Thread<'scope> = ScopedJoinHandle<'scope, ()>;

pub(crate) struct Crew<'a, T> {
    queue: &'a Queue<T>,
    posted: usize,
}

impl<T: Send> Crew<'_, T> {
    /// Runs `work` with a crew for `shards` blocks of `block_len` bytes, and ends its threads afterwards.
    pub(crate) fn with<U>(
        block_len: usize,
        shards: usize,
        run: fn(&mut T),
        work: impl FnOnce(Crew<'_, T>) -> U,
    ) -> U {
        let most = shards.min(MAX_THREADS);
        let helpers = match most.min(shards * block_len / BYTES_PER_THREAD) {
            0 | 1 => 0,
            worthwhile => worthwhile.min(pool_threads()) - 1,
        };
        let (queue, threads) = (&Queue::new(run), &AtomicUsize::new(1 + helpers));
        thread::scope(|scope| {
            let crew = Crew { queue, posted: 0 };
            let helpers = (0..helpers).filter_map(|_| spawn(scope, || queue.serve()));
            let mut started: Vec<_> = helpers.collect();
            // One thread more than the shards can use, since the caller may be blocked on the input.
            let most = MAX_THREADS.min(shards + 1);
            started.extend(spawn(scope, move || watch(scope, queue, threads, most)));
            let outcome = work(crew);
            join(started);
            outcome
        })
    }

    /// Lets the other threads start on `transfers`.
    pub(crate) fn post(&mut self, transfers: impl IntoIterator<Item = T>) {
        let numbered = (self.posted..).zip(transfers);
        self.queue.post(numbered.inspect(|_| self.posted += 1));
    }

    /// Helps with the posted transfers, and returns them in order when all are done.
    pub(crate) fn finish(&mut self) -> impl Iterator<Item = T> + use<T> {
        self.queue.drain();
        let mut transfers = self.queue.collect(self.posted, Duration::MAX);
        self.posted = 0;
        transfers.sort_unstable_by_key(|&(ticket, _)| ticket);
        transfers.into_iter().map(|(_, transfer)| transfer)
    }
}

impl<T> Drop for Crew<'_, T> {
    fn drop(&mut self) {
        self.queue.close();
    }
}

/// Doubles the threads whenever they are held up. An added thread ends once it wakes to an empty queue.
fn watch<'scope>(
    scope: &'scope Scope<'scope, '_>,
    queue: &'scope Queue<impl Send>,
    threads: &'scope AtomicUsize,
    most: usize,
) {
    let stand_in = move || {
        while queue.drain() && queue.sleep() {}
        threads.fetch_sub(1, Relaxed);
    };
    let mut stand_ins = Vec::<Thread<'_>>::new();
    while queue.sleep_until_stuck() {
        join(stand_ins.extract_if(.., |thread| thread.is_finished()));
        let blocked = threads.load(Relaxed);
        for _ in blocked..most.min(2 * blocked) {
            threads.fetch_add(1, Relaxed);
            match spawn(scope, stand_in) {
                Some(thread) => stand_ins.push(thread),
                None => _ = threads.fetch_sub(1, Relaxed),
            }
        }
    }
    join(stand_ins);
}

/// `None` if no thread could be started.
fn spawn<'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() + Send + 'scope,
) -> Option<Thread<'scope>> {
    Builder::new().spawn_scoped(scope, work).ok()
}

/// A scope waits only for its threads' work. This waits until they have given back their memory.
fn join<'scope>(threads: impl IntoIterator<Item = Thread<'scope>>) {
    for thread in threads {
        thread
            .join()
            .unwrap_or_else(|why| panic::resume_unwind(why));
    }
}
