//! Doing the same to many files, where each may take a network's time to answer.

use std::sync::{Mutex, PoisonError};
use std::thread;

use crate::system::max_kept_open;

/// Each holds a connection.
const MAX_THREADS: usize = 64;

/// The results of `errand` for all the items, in order. If any item `is_remote`, the errands run
/// side by side, so that a dead store is waited for once.
pub fn for_all<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    is_remote: impl Fn(&T) -> bool,
    errand: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let items: Vec<T> = items.into_iter().collect();
    let remote = items.iter().filter(|item| is_remote(item)).count();
    let mut results: Vec<Option<R>> = items.iter().map(|_| None).collect();
    let left = Mutex::new(items.into_iter().zip(&mut results));
    let next = || left.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || {
        while let Some((item, result)) = next() {
            *result = Some(errand(item));
        }
    };
    thread::scope(|scope| {
        for _ in 1..remote.min(MAX_THREADS).min(max_kept_open()) {
            _ = thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    drop(left);
    results.into_iter().flatten().collect()
}
