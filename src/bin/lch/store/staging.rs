//! Files that get their names only when they are complete and synced, in any kind of store.

use std::collections::BTreeMap;
use std::io::{self, IoSlice, Write};

use super::{
    Draft, Durability, Entry, FileGroup, Grant, Id, Kind, Old, Stat, concurrently, for_all,
};
use crate::cleanup;
use crate::failure::Failure;

/// Where a file is to appear.
#[derive(Clone, Debug)]
pub struct Target {
    pub entry: Entry,
    pub old: Old,
}

impl Target {
    /// In place of exactly this file, or of none.
    pub fn replacing(entry: Entry, file: Option<&Stat>) -> Self {
        let old = file.map_or(Old::Nothing, |file| Old::Exactly(file.revision.clone()));
        Self { entry, old }
    }

    /// Checks early what publishing checks for certain.
    pub fn checked(entry: Entry, force: bool) -> Result<Self, Failure> {
        let refuse = |cause: &str| Err(Failure::cannot("write", &entry, cause));
        match entry.occupant() {
            Ok(Some(old)) if old.kind == Kind::Folder => refuse("it is a folder"),
            Ok(Some(_)) if !force => refuse("it exists; use --force to replace it"),
            Ok(old) => Ok(Self::replacing(entry, old.as_ref())),
            Err(error) => refuse(&error.to_string()),
        }
    }

    /// Starts the file.
    pub fn stage(self, grant: &Grant, group: FileGroup) -> Result<Staged, Failure> {
        match self.entry.store.draft(&self.entry.name, grant, group) {
            Ok(draft) => Ok(Staged {
                target: self,
                draft,
            }),
            Err(error) => Err(self.failure(error)),
        }
    }

    pub fn failure(&self, error: io::Error) -> Failure {
        Failure::cannot("write", &self.entry, error)
    }
}

/// A file on its way to a target. Dropping it leaves the target as it was.
pub struct Staged {
    pub target: Target,
    draft: Box<dyn Draft>,
}

impl Staged {
    /// Ends the writing of all the files, which must come before a commit.
    pub fn finish_all(files: &mut [Self], how: Durability) -> Vec<Result<(), Failure>> {
        let finish = |file: &mut Self| file.with(|draft, _| draft.finish(how));
        match how {
            Durability::Synced => concurrently(files.iter_mut().collect(), usize::MAX, finish),
            Durability::Unsynced => for_all(files, |file| &file.target.entry.store, finish),
        }
    }

    /// Whether it may still get its name, although publishing it failed.
    pub fn may_yet_arrive(&self) -> bool {
        self.draft.may_yet_arrive()
    }

    pub(super) fn leave_hole(&mut self, len: u64) -> io::Result<bool> {
        self.draft.leave_hole(len)
    }

    fn with(
        &mut self,
        step: impl FnOnce(&mut dyn Draft, &Old) -> io::Result<()>,
    ) -> Result<(), Failure> {
        step(&mut *self.draft, &self.target.old).map_err(|error| self.target.failure(error))
    }
}

impl Write for Staged {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.draft.write(bytes)
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        self.draft.write_vectored(slices)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.flush()
    }
}

/// Publishes each file that it can, and says how each fared. Use it where each file is
/// useful without the others, as in a repair.
pub fn commit_each(mut files: Vec<Staged>, how: Durability) -> Vec<Result<(), Failure>> {
    let _uninterrupted = cleanup::postpone();
    let published = publish_each(&mut files);
    let outcomes = published.into_iter().zip(sync_stores(&files, how));
    outcomes.map(|(named, synced)| named.and(synced)).collect()
}

/// Gives each file its name, without syncing that.
pub fn publish_each(files: &mut [Staged]) -> Vec<Result<(), Failure>> {
    let publish = |file: &mut Staged| file.with(|draft, old| draft.publish(old));
    for_all(files, |file| &file.target.entry.store, publish)
}

/// Publishes all the files, or none. The old ones go last, so that a kill at any moment leaves both
/// the old set and the new one whole. After a success, it calls `tidy` before it heeds an interrupt.
pub fn commit_together(
    mut files: Vec<Staged>,
    how: Durability,
    tidy: impl FnOnce() -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut uninterrupted = cleanup::postpone();
    uninterrupted.keep_if_killed();
    let publish = |file: &mut Staged| file.with(|draft, old| draft.publish_on_trial(old));
    let outcome = files.iter_mut().try_for_each(publish);
    let outcome = outcome.and_then(|()| sync_all(&files, how));
    let outcome = outcome.and_then(|()| cleanup::check());
    // Where there are no locks, the first shard's name acts as one, so release it last.
    for mut file in files.into_iter().rev() {
        file.draft.settle(outcome.is_ok());
    }
    outcome.and_then(|()| tidy())
}

/// Makes the files' names outlast a power cut.
pub fn sync_all(files: &[Staged], how: Durability) -> Result<(), Failure> {
    sync_stores(files, how).into_iter().collect()
}

/// Syncs each store once, and gives the outcome for each file.
fn sync_stores(files: &[Staged], how: Durability) -> Vec<Result<(), Failure>> {
    let mut done = BTreeMap::<Id, io::Result<()>>::new();
    let sync = |file: &Staged| {
        let entry = &file.target.entry;
        if how == Durability::Synced
            && let Err(error) = done
                .entry(entry.store.id())
                .or_insert_with(|| entry.store.sync())
        {
            return Err(Failure::cannot("sync the folder of", entry, error));
        }
        Ok(())
    };
    files.iter().map(sync).collect()
}
