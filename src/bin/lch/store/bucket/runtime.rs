//! The threads that do the network's I/O. They are started here, each with a runtime of its own,
//! because tokio panics or hangs where a limit on tasks keeps it from starting one.

use std::net::ToSocketAddrs;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{future, io, thread};

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use tokio::runtime::{Builder, Handle};
use tokio::sync::oneshot;

use super::fault::Fault;
use crate::system::{max_kept_open, open_files_per_list};

/// Enough to sign and encrypt for a fast network.
const MAX_THREADS: usize = 8;

/// Each call gives the next runtime, to spread the work.
pub(super) fn runtime() -> Result<&'static Handle, Fault> {
    static RUNTIMES: LazyLock<io::Result<Vec<Handle>>> = LazyLock::new(|| {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        // A runtime uses three file descriptors: one unit of the open-file budget.
        let affordable = 1 + open_files_per_list() - max_kept_open();
        let (first, count) = (start()?, cores.min(affordable).min(MAX_THREADS));
        Ok((1..count).flat_map(|_| start()).chain([first]).collect())
    });
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let refuse = |error| Fault::refusal(format!("cannot start the network's threads: {error}"));
    let runtimes = RUNTIMES.as_ref().map_err(refuse)?;
    Ok(&runtimes[NEXT.fetch_add(1, Relaxed) % runtimes.len()])
}

fn start() -> io::Result<Handle> {
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let handle = runtime.handle().clone();
    thread::Builder::new().spawn(move || runtime.block_on(future::pending::<()>()))?;
    Ok(handle)
}

/// Looks up a host's name on a new thread or, if none can be started, on the caller's.
pub(super) struct Resolver;

impl Resolve for Resolver {
    fn resolve(&self, name: Name) -> Resolving {
        let (host, (sender, receiver)) = (name.as_str().to_owned(), oneshot::channel());
        let look_up = move || (host.as_str(), 0).to_socket_addrs();
        let on_thread = look_up.clone();
        _ = thread::Builder::new().spawn(move || sender.send(on_thread()));
        Box::pin(async move {
            let addresses = receiver.await.unwrap_or_else(|_| look_up())?;
            Ok(Box::new(addresses) as Addrs)
        })
    }
}
