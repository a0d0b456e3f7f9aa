//! What a run has put in buckets, and must take out again unless it is kept: on a failure, at the
//! end, or after a signal.

use std::collections::BTreeMap;
use std::mem;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use object_store::multipart::MultipartStore;
use object_store::{MultipartId, ObjectStoreExt};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::fault::{Fault, Outlook};
use super::object::Place;
use crate::console::complain;

/// A store that is failing gets only a few tries, even if it has been given up.
const TRIES: u32 = 4;
const PAUSE: Duration = Duration::from_millis(100);
/// Someone may be waiting, after Ctrl-C.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

/// A multipart upload, which is created when it is first needed.
#[derive(Debug, Default)]
pub(super) struct Multipart(Arc<tokio::sync::Mutex<State>>);

#[derive(Debug, Default)]
enum State {
    #[default]
    Unborn,
    Open(MultipartId),
    Aborted,
}

impl Multipart {
    pub(super) async fn id(&self, place: &Place) -> Result<MultipartId, Fault> {
        let (mut state, Place { client, key }) = (self.0.clone().lock_owned().await, place.clone());
        // In a task of its own, so that the id is not lost when the caller is cancelled.
        let task = place.client.runtime.spawn(async move {
            if let State::Unborn = *state {
                *state = State::Open(client.call(|| client.s3().create_multipart(&key)).await?);
            }
            match &*state {
                State::Open(id) => Ok(id.clone()),
                _ => Err(Fault::refusal("the upload was aborted")),
            }
        });
        task.await
            .expect("the task neither panics nor is cancelled")
    }

    /// Aborts it, so that the next use creates another.
    pub(super) async fn start_over(&self, place: &Place) {
        let Place { client, key } = place;
        let mut state = self.0.lock().await;
        if let State::Open(id) = &*state {
            _ = client.call(|| client.s3().abort_multipart(key, id)).await;
            *state = State::Unborn;
        }
    }
}

/// An upload or, without one, an object.
struct Item(Place, Option<Arc<Multipart>>);

struct Heap {
    items: BTreeMap<u64, Item>,
    /// Removals run side by side, so that a dead store is waited for once.
    removals: Vec<(Place, JoinHandle<bool>)>,
}

fn heap() -> MutexGuard<'static, Heap> {
    static HEAP: Mutex<Heap> = Mutex::new(Heap {
        items: BTreeMap::new(),
        removals: Vec::new(),
    });
    HEAP.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Dropping it starts the removal.
#[derive(Debug)]
pub(super) struct Litter(u64);

impl Litter {
    pub(super) fn object(place: &Place) -> Self {
        Self::new(Item(place.clone(), None))
    }

    pub(super) fn upload(place: &Place, multipart: &Arc<Multipart>) -> Self {
        Self::new(Item(place.clone(), Some(multipart.clone())))
    }

    fn new(item: Item) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let number = NEXT.fetch_add(1, Relaxed);
        heap().items.insert(number, item);
        Self(number)
    }

    pub(super) fn keep(&self) {
        heap().items.remove(&self.0);
    }
}

impl Drop for Litter {
    fn drop(&mut self) {
        let mut heap = heap();
        if let Some(item) = heap.items.remove(&self.0) {
            heap.removals.push(item.start_removal());
        }
    }
}

/// Removes all that is left, before the process ends. Any thread that goes on with an upload waits
/// for that end.
pub fn clear_litter() {
    let mut heap = heap();
    let started = mem::take(&mut heap.items)
        .into_values()
        .map(Item::start_removal);
    heap.removals.extend(started);
    for (place, removal) in mem::take(&mut heap.removals) {
        if !place.client.runtime.block_on(removal).unwrap_or(false) {
            complain(format_args!(
                "lch: warning: cannot remove the unfinished {place}"
            ));
        }
    }
    mem::forget(heap);
}

impl Item {
    fn start_removal(self) -> (Place, JoinHandle<bool>) {
        let (place, limit) = (self.0.clone(), LONGEST_WAIT.min(self.0.client.timeout / 2));
        let removal = async move { timeout(limit, self.remove()).await.unwrap_or(false) };
        (place.clone(), place.client.runtime.spawn(removal))
    }

    /// Whether it is gone.
    async fn remove(self) -> bool {
        let Self(Place { client, key }, multipart) = self;
        let id = match multipart {
            None => None,
            Some(multipart) => match mem::replace(&mut *multipart.0.lock().await, State::Aborted) {
                State::Open(id) => Some(id),
                _ => return true,
            },
        };
        for tried in 0..TRIES {
            sleep(PAUSE * tried).await;
            let removed = match &id {
                Some(id) => client.s3().abort_multipart(&key, id).await,
                None => client.s3().delete(&key).await,
            };
            match removed {
                Ok(()) | Err(object_store::Error::NotFound { .. }) => return true,
                Err(error) => {
                    if Fault::from(error).outlook == Outlook::Final {
                        break;
                    }
                }
            }
        }
        false
    }
}
