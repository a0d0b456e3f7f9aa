//! Marks and multipart uploads, which must be removed unless they are kept: after a failure, after a
//! signal, or at the end.

use std::sync::{Mutex, Once, PoisonError};
use std::time::Duration;

use futures_util::future::{BoxFuture, OptionFuture, Shared};
use object_store::{MultipartId, ObjectStoreExt, multipart::MultipartStore};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::fault::Fault;
use super::object::ObjectKey;
use super::runtime::runtime;
use crate::console::complain;
use crate::store::Mark;

/// A store that is failing gets only a few tries, even if it has been given up.
const PAUSES_IN_MS: [u64; 4] = [0, 100, 200, 300];
/// Someone may be waiting, after Ctrl-C.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

/// A `CreateMultipartUpload`. It is shared so that its id is not lost if the upload is cancelled.
type Creation = Shared<BoxFuture<'static, Result<MultipartId, Fault>>>;
type Task = (PendingCleanup, JoinHandle<()>);

/// The tasks that wait to remove something, or `None` once the process is ending.
static TASKS: Mutex<Option<Vec<Task>>> = Mutex::new(Some(Vec::new()));

/// Tells its task whether to remove. Only the first message counts, and dropping it sends `true`.
#[derive(Debug)]
pub(super) struct PendingCleanup(UnboundedSender<bool>);

impl PendingCleanup {
    /// For the multipart upload of this `creation` or, without one, for the object.
    pub(super) fn new(key: ObjectKey, creation: Option<Creation>) -> Result<Self, Fault> {
        let (sender, mut receiver) = unbounded_channel();
        let task = async move {
            if receiver.recv().await == Some(true) {
                let limit = key.client.account.timeout / key.client.outage.get().map_or(2, |_| 5);
                if timeout(limit.min(LONGEST_WAIT), remove(&key, creation)).await != Ok(true) {
                    complain(format!("lch: warning: cannot remove the unfinished {key}"));
                }
            }
        };
        let mut tasks = TASKS.lock().unwrap_or_else(PoisonError::into_inner);
        let tasks = tasks.as_mut().ok_or_else(Fault::interrupt)?;
        tasks.push((Self(sender.clone()), runtime()?.spawn(task)));
        Ok(Self(sender))
    }
}

impl Mark for PendingCleanup {
    fn keep(&self) {
        _ = self.0.send(false);
    }
}

impl Drop for PendingCleanup {
    fn drop(&mut self) {
        _ = self.0.send(true);
    }
}

/// Whether it is gone.
async fn remove(ObjectKey { client, path }: &ObjectKey, creation: Option<Creation>) -> bool {
    let upload = OptionFuture::from(creation).await;
    for pause in PAUSES_IN_MS {
        sleep(Duration::from_millis(pause)).await;
        let removed = match &upload {
            None => client.s3.delete(path).await,
            Some(Ok(id)) => client.s3.abort_multipart(path, id).await,
            Some(Err(_)) => Ok(()),
        };
        match removed.map_err(Fault::from) {
            Err(fault) if !fault.is_final() => {}
            outcome => return outcome.is_ok(),
        }
    }
    false
}

/// Removes all that is left, side by side, so that a dead store is waited for once. Only the end of
/// the process may follow.
pub fn finish_cleanup() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let tasks = TASKS.lock().unwrap_or_else(PoisonError::into_inner).take();
        let started: Vec<_> = tasks.into_iter().flatten().map(|(_, task)| task).collect();
        for task in started {
            _ = runtime().map(|runtime| runtime.block_on(task));
        }
    });
}
