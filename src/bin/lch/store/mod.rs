//! Where bytes are kept. Nothing outside this folder knows a path from a URL.
//!
//! A [`Store`] holds named files side by side, and an [`Entry`] is one name in it. A file is never
//! written in place: it starts as a [`Draft`], which is published when it is whole.

mod access;
mod attempt;
#[cfg(feature = "remote")]
mod bucket;
mod concurrent;
mod entry;
mod folder;
mod input;
mod location;
mod output;
mod producer;
mod sparse;
mod staging;

use std::any::Any;
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fmt::Debug;
use std::io::{self, Read, Seek, Write};
use std::sync::Arc;
use std::time::Duration;

pub use access::{Access, Grant};
pub use attempt::Attempt;
pub use concurrent::{concurrently, for_all};
pub use entry::{Entry, Stage};
pub use input::Input;
pub use location::{Discreet, LocalFile, Location};
pub use output::Output;
pub use staging::{Staged, Target, commit_each, commit_together, publish_each, sync_all};

use crate::console::Console;
use crate::system::max_kept_open;

/// The kind of error for an object that is kept in an archive, and must be restored to be read.
pub const ARCHIVED: io::ErrorKind = io::ErrorKind::WouldBlock;

pub trait Store: Debug + Send + Sync {
    fn id(&self) -> Id;

    /// How the user would spell the file of this name.
    fn label(&self, name: &OsStr) -> OsString;

    /// How the user would spell the store itself.
    fn name(&self) -> OsString;

    /// Across a network, how long a reader is waited for while others could take its place.
    fn patience(&self) -> Option<Duration> {
        None
    }

    /// Whether [`create`](Self::create) has something to do.
    fn is_missing(&self) -> bool {
        false
    }

    /// Brings the store itself into being, unless it is there.
    fn create(&self, _: Durability) -> io::Result<()> {
        Ok(())
    }

    fn list(&self) -> io::Result<Vec<OsString>>;

    /// A remote store describes its files from its latest listing. This brings that up to date.
    fn refresh(&self) {}

    /// Describes the file, or the one that it links to.
    fn stat(&self, name: &OsStr) -> io::Result<Stat>;

    /// Describes whatever has the name, even a link that leads nowhere, or `None` if it is free.
    fn occupant(&self, name: &OsStr) -> io::Result<Option<Stat>>;

    /// Where the name leads, if it is a link.
    fn link_target(&self, _: &OsStr) -> Option<Entry> {
        None
    }

    /// A file to read, as one of `files` that are in use together. Errors come with the first use.
    fn open(&self, name: &OsStr, files: usize) -> Box<dyn Source>;

    /// Makes the next read of the file come from the disk, where the system allows.
    fn drop_cache(&self, _: &OsStr) {}

    /// Fails if the files would pass a limit.
    fn check_group(&self, _: FileGroup) -> io::Result<()> {
        Ok(())
    }

    /// Starts a file of this name.
    fn draft(&self, name: &OsStr, grant: &Grant, group: FileGroup) -> io::Result<Box<dyn Draft>>;

    /// It is no error if the file is gone already.
    fn remove(&self, name: &OsStr) -> io::Result<()>;

    /// Where there are never locks, leaves an empty file of this name until the result is dropped.
    fn mark(&self, _: &OsStr) -> io::Result<Option<Box<dyn Mark>>> {
        Ok(None)
    }

    /// Makes the names published so far outlast a power cut.
    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    /// Keeps other writers out until the result is dropped, and calls `waiting` if one came first.
    /// It is `None` where there are no locks.
    fn lock(&self, _waiting: &dyn Fn()) -> Option<Box<dyn Any>> {
        None
    }
}

/// What sets buckets apart from folders.
impl dyn Store {
    fn is_remote(&self) -> bool {
        self.patience().is_some()
    }

    pub fn can_rename(&self) -> bool {
        !self.is_remote()
    }

    /// Whether a name may hold control characters, and bytes that are not UTF-8.
    pub fn takes_any_name(&self) -> bool {
        !self.is_remote()
    }

    pub fn charges_for_reads(&self) -> bool {
        self.is_remote()
    }

    /// Whether a failed read is most likely the network's fault, and says nothing about the file.
    pub fn has_outages(&self) -> bool {
        self.is_remote()
    }
}

/// An empty file, which is removed when this is dropped.
pub trait Mark: Send + Sync {
    /// Calls that removal off.
    fn keep(&self);
}

pub trait Source: Read + Seek + Send {}

impl<T: Read + Seek + Send> Source for T {}

/// A file being written, which does not have its name yet. Dropped unpublished, it leaves nothing.
pub trait Draft: Write + Send {
    /// Adds `len` zeros without writing them, and returns whether it could.
    fn leave_hole(&mut self, _len: u64) -> io::Result<bool> {
        Ok(false)
    }

    /// Ends the writing, and reports any error that was put off.
    fn finish(&mut self, how: Durability) -> io::Result<()>;

    /// Gives the file its name in one step, if what has that name now is `old`.
    fn publish(&mut self, old: &Old) -> io::Result<()>;

    /// Whether a `publish` that failed may still take effect, since its request got no answer.
    fn may_yet_arrive(&self) -> bool {
        false
    }

    /// Like `publish`, but the old file stays readable under another name until [`settle`](Self::settle).
    /// That takes a store that can rename.
    fn publish_on_trial(&mut self, _: &Old) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Ends a trial, even one that failed: removes the old file or, unless `keep_new`, puts it back.
    fn settle(&mut self, _keep_new: bool) {}
}

/// Files that are written together.
#[derive(Clone, Copy, Debug)]
pub struct FileGroup {
    pub files: usize,
    /// How long each is expected to be.
    #[cfg_attr(not(feature = "remote"), allow(dead_code))]
    pub len: Option<u64>,
    /// For shards, the tag of the file that they protect.
    pub tag: Option<u64>,
    /// The id of the new set that they make up, for other runs to see from the start.
    pub set: Option<[u8; 16]>,
}

impl FileGroup {
    pub fn new(files: usize, len: Option<u64>) -> Self {
        let (tag, set) = (None, None);
        Self {
            files,
            len,
            tag,
            set,
        }
    }
}

/// What a new file may take the place of.
#[derive(Clone, Debug)]
pub enum Old {
    Nothing,
    Anything,
    Exactly(Revision),
}

#[derive(Clone, Debug)]
pub struct Stat {
    pub id: Id,
    pub kind: Kind,
    pub len: u64,
    pub revision: Revision,
    pub access: Access,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    Folder,
    Other,
}

/// The same for every spelling of one file or store.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(OsString);

/// Changes when a file is written to or replaced.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Revision(String);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Durability {
    Synced,
    Unsynced,
}

/// The right to change the names in some stores.
#[derive(Debug)]
pub struct Lock(Vec<Option<Box<dyn Any>>>);

impl Lock {
    /// Waits for other writers. All take their locks in one order, so none waits for another in a
    /// circle, and two writers of one set meet even if they cannot afford a lock for every store.
    pub fn acquire(stores: impl IntoIterator<Item = Arc<dyn Store>>, console: &Console) -> Self {
        let stores = stores.into_iter().filter(|store| !store.is_remote());
        let stores: BTreeMap<Id, _> = stores.map(|at| (at.id(), at)).collect();
        let waiting = || console.remark(&["waiting for another writer of these folders".into()]);
        let affordable = max_kept_open().max(1);
        let lock = |(position, store): (usize, &Arc<dyn Store>)| {
            (position < affordable).then(|| store.lock(&waiting))?
        };
        Self(stores.values().enumerate().map(lock).collect())
    }

    /// Locks the stores of these locations, and those that links in them lead to.
    pub fn around(locations: &[Location], console: &Console) -> Self {
        let stores = locations
            .iter()
            .filter(|location| !location.is_remote())
            .flat_map(Location::expand)
            .flat_map(|(store, entries)| {
                let stores = entries.into_iter().flat_map(|it| [it.through_links(), it]);
                stores.map(|file| file.store).chain(store)
            });
        Self::acquire(stores, console)
    }

    /// Whether every store is locked.
    pub fn is_complete(&self) -> bool {
        self.0.iter().all(Option::is_some)
    }
}

/// Waits until nothing unfinished is left in any bucket. Only the end of the process may follow.
pub fn clear_buckets() {
    #[cfg(feature = "remote")]
    bucket::finish_cleanup();
}

/// The error for a file that is no longer the one that was read.
pub fn changed() -> io::Error {
    io::Error::new(io::ErrorKind::ResourceBusy, "it changed while in use")
}
