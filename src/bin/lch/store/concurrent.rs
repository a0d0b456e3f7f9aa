//! Doing the same to many files, where each may take a network's or a disk's time to answer.

use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use super::Store;
use crate::system::max_kept_open;

/// Each holds a connection or a file.
const MAX_THREADS: usize = 64;

/// The results of `task` for all the items, in order. Those in buckets run side by side, so that a
/// dead store is waited for once.
pub fn for_all<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    store_of: impl Fn(&T) -> &Arc<dyn Store>,
    task: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let items: Vec<T> = items.into_iter().collect();
    let remote = items.iter().filter(|it| store_of(it).is_remote()).count();
    concurrently(items, remote, task)
}

/// The results of `task` for all the items, in order, from up to this many `threads`.
pub fn concurrently<T: Send, R: Send>(
    items: Vec<T>,
    threads: usize,
    task: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let threads = threads.min(items.len()).min(MAX_THREADS);
    let mut results: Vec<Option<R>> = items.iter().map(|_| None).collect();
    let left = Mutex::new(items.into_iter().zip(&mut results));
    let next = || left.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || {
        while let Some((item, result)) = next() {
            *result = Some(task(item));
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads.min(max_kept_open()) {
            _ = thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    drop(left);
    results.into_iter().flatten().collect()
}
