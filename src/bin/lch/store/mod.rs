//! Where bytes are kept. Nothing outside this folder knows what a path is.
//!
//! A [`Store`] holds named files side by side, and an [`Entry`] is one name in it. A file is never
//! written in place: it starts as a [`Draft`], which is published when it is whole.

mod access;
mod attempt;
pub mod cleanup;
mod entry;
mod folder;
mod input;
mod output;
mod staging;

use std::any::Any;
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fmt::Debug;
use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

pub use access::{Access, Grant};
pub use attempt::Attempt;
pub use entry::{Entry, Location};
pub use input::Input;
pub use output::Output;
pub use staging::{Staged, Target, commit_each, commit_together};

use crate::console::Console;

pub trait Store: Debug + Send + Sync {
    fn id(&self) -> Id;

    /// How the user would spell the file of this name.
    fn label(&self, name: &OsStr) -> OsString;

    /// Brings the store itself into being, unless it is there.
    fn create(&self, how: Durability) -> io::Result<()>;

    fn list(&self) -> io::Result<Vec<OsString>>;

    /// Describes the file, or the one that it links to.
    fn stat(&self, name: &OsStr) -> io::Result<Stat>;

    /// Describes whatever has the name, even a link that leads nowhere, or `None` if it is free.
    fn occupant(&self, name: &OsStr) -> io::Result<Option<Stat>>;

    /// Where the name leads, if it is a link.
    fn link_target(&self, name: &OsStr) -> Option<Entry>;

    /// A file to read, as one of `files` that are in use together. Errors come with the first use.
    fn open(&self, name: &OsStr, files: usize) -> Box<dyn Source>;

    /// Starts a file of this name, as one of `files` that are in use together.
    fn draft(&self, name: &OsStr, grant: &Grant, files: usize) -> io::Result<Box<dyn Draft>>;

    /// Makes the names published so far outlast a power cut.
    fn sync(&self) -> io::Result<()>;

    /// Keeps other writers out until the result is dropped, and calls `waiting` if one came first.
    /// It is `None` where there are no locks.
    fn lock(&self, waiting: &dyn Fn()) -> Option<Box<dyn Any>>;
}

pub trait Source: Read + Seek + Send {}

impl<T: Read + Seek + Send> Source for T {}

/// A file being written, which does not have its name yet. Dropped unpublished, it leaves nothing.
pub trait Draft: Write + Send {
    /// Ends the writing, and reports any error that was put off.
    fn finish(&mut self, how: Durability) -> io::Result<()>;

    /// Gives the file its name in one step, if what has that name now is `old`.
    fn publish(&mut self, old: &Old) -> io::Result<()>;

    /// The same, but the old file stays readable under another name until [`settle`](Self::settle).
    fn publish_on_trial(&mut self, old: &Old) -> io::Result<()>;

    /// Ends a trial, even one that failed: removes the old file or, unless `keep_new`, puts it back.
    fn settle(&mut self, keep_new: bool);
}

/// What a new file may take the place of.
#[derive(Clone, Debug)]
pub enum Old {
    Nothing,
    Anything,
    Exactly(Version),
}

#[derive(Clone, Debug)]
pub struct Stat {
    pub id: Id,
    pub kind: Kind,
    pub len: u64,
    pub version: Version,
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
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Version(String);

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
        let stores: BTreeMap<Id, _> = stores.into_iter().map(|at| (at.id(), at)).collect();
        let waiting = || console.remark(&["waiting for another writer of these folders".into()]);
        let affordable = folder::max_kept_open().max(1);
        let lock = |(position, store): (usize, &Arc<dyn Store>)| {
            (position < affordable).then(|| store.lock(&waiting))?
        };
        Self(stores.values().enumerate().map(lock).collect())
    }

    /// Locks the stores of these locations, and those that links in them lead to.
    pub fn around(locations: &[Location], console: &Console) -> Self {
        let stores = locations
            .iter()
            .flat_map(Location::expand)
            .flat_map(|(store, entries)| {
                let linked = entries
                    .into_iter()
                    .filter_map(|file| file.store.link_target(&file.name));
                linked.map(|file| file.store).chain([store])
            });
        Self::acquire(stores, console)
    }

    /// Whether every store is locked.
    pub fn is_complete(&self) -> bool {
        self.0.iter().all(Option::is_some)
    }
}

/// The error for a file that is no longer the one that was read.
pub fn changed() -> io::Error {
    io::Error::new(io::ErrorKind::ResourceBusy, "it changed while in use")
}
