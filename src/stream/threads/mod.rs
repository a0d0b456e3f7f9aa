//! The threads that read or write shards for the length of one call.
//!
//! A reader or writer may block for ever, so none runs on rayon's pool, which the whole process
//! shares. Files in memory are fastest with a thread for each core. Pipes may need one for each
//! shard, since the other end can take them in any order. So a crew starts with a thread for
//! each core, and grows while they are blocked or slow. The caller is one of them, and does all the
//! work if no other can be started.

mod queue;

use std::panic::{self, AssertUnwindSafe};
use std::thread::{self, Builder, Scope, ScopedJoinHandle};
use std::vec::Vec;

use crate::threads::pool_threads;
pub(crate) use queue::{MAX_THREADS, Queue};

/// The bytes of a stripe that pay for waking a thread.
const BYTES_PER_THREAD: usize = 64 << 10;

type Thread<'a> = ScopedJoinHandle<'a, ()>;

/// Runs `work` with a crew that serves a queue for `shards` blocks of `block_len` bytes, and ends
/// its threads afterwards.
pub(crate) fn with_crew<T: Send, U>(
    block_len: usize,
    shards: usize,
    run: fn(&mut T),
    work: impl FnOnce(&Queue<T>) -> U,
) -> U {
    let most = shards.min(MAX_THREADS);
    let helpers = match most.min(shards * block_len / BYTES_PER_THREAD) {
        0 | 1 => 0,
        worthwhile => worthwhile.min(pool_threads()) - 1,
    };
    let queue = &Queue::new(run);
    thread::scope(|scope| {
        let started = (0..helpers).filter_map(|_| spawn(scope, || queue.serve()));
        let mut started = Vec::from_iter(started);
        // One thread more than the shards can use, since the caller may be blocked on the input.
        let most = MAX_THREADS.min(shards + 1);
        started.extend(spawn(scope, move || watch(scope, queue, 1 + helpers, most)));
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| work(queue)));
        queue.close();
        join(started);
        outcome.unwrap_or_else(|why| panic::resume_unwind(why))
    })
}

/// Doubles the threads whenever they are held up. An added thread ends once it wakes to an empty queue.
fn watch<'a>(scope: &'a Scope<'a, '_>, queue: &'a Queue<impl Send>, threads: usize, most: usize) {
    let stand_in = move || while queue.drain() && queue.sleep() {};
    let mut stand_ins = Vec::<Thread<'_>>::new();
    while queue.sleep_until_stuck() {
        join(stand_ins.extract_if(.., |thread| thread.is_finished()));
        let blocked = threads + stand_ins.len();
        stand_ins.extend((blocked..most.min(2 * blocked)).filter_map(|_| spawn(scope, stand_in)));
    }
    join(stand_ins);
}

/// `None` if no thread could be started.
fn spawn<'a>(scope: &'a Scope<'a, '_>, work: impl FnOnce() + Send + 'a) -> Option<Thread<'a>> {
    Builder::new().spawn_scoped(scope, work).ok()
}

/// A scope waits only for its threads' work. This waits until they have given back their memory.
fn join<'a>(threads: impl IntoIterator<Item = Thread<'a>>) {
    for outcome in threads.into_iter().map(Thread::join) {
        outcome.unwrap_or_else(|why| panic::resume_unwind(why));
    }
}
