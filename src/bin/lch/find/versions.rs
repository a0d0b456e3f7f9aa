//! Replacing a set where there is no rename and no lock.
//!
//! No name is ever given to two sets. A new set is written beside the old one as a new version, and
//! the old one is removed last. So a kill leaves one of them whole, and two writers cannot mix.
//!
//! Writers find each other by writing first and listing afterwards, so that of two, at least one
//! sees the other. That is done twice:
//!
//! 1. Each leaves a mark before it chooses its names. Only one that finds no shard and no other mark
//!    takes the plain names; the rest draw theirs at random.
//! 2. Each publishes its shards before it removes any. If it then finds a version that outranks its
//!    own, it takes its own back; otherwise it removes all the others. So a set is removed only by a
//!    higher one that is whole, and that is never taken back.

use std::any::Any;
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::sync::Arc;

use super::names;
use crate::cleanup;
use crate::failure::Failure;
use crate::store::{Batch, Durability, Entry, Staged, Store, for_all, publish_each, sync_all};

/// A version that is being written.
pub struct Succession {
    stores: Vec<Arc<dyn Store>>,
    /// What the shards of the first version are named after.
    file: OsString,
    pub stem: OsString,
    force: bool,
    /// The shards of earlier versions, and the marks of other runs, as found at the start.
    pub old: Vec<Entry>,
    /// They are removed when they are dropped.
    _marks: Vec<Option<Box<dyn Any + Send>>>,
}

impl Succession {
    /// `None` if the shards of `file` can simply be renamed into place: all the stores are folders,
    /// and none holds a later version, which would outrank them.
    pub fn begin(
        stores: &[Arc<dyn Store>],
        file: &OsStr,
        force: bool,
        batch: Batch,
    ) -> Result<Option<Self>, Failure> {
        let is_remote = stores.iter().any(|store| store.is_remote());
        let file = names::first_stem(file, is_remote);
        let is_later = |name: &OsString| version_of(&file, name).is_some_and(|it| it > 1);
        let has_later =
            |store: &Arc<dyn Store>| store.list().is_ok_and(|it| it.iter().any(is_later));
        if !is_remote && !stores.iter().any(has_later) {
            return Ok(None);
        }
        let by_id: BTreeMap<_, _> = stores.iter().map(|it| (it.id(), it.clone())).collect();
        let stores: Vec<_> = by_id.into_values().collect();
        for store in &stores {
            store.check_batch(batch).map_err(Failure::usage)?;
        }
        let refuse_to_replace = |found: &[Entry]| match found.iter().find(|it| !it.is_temporary()) {
            Some(old) if !force => {
                let cause = "it exists; use --force to replace it";
                Err(Failure::cannot("write", old, cause))
            }
            _ => Ok(()),
        };
        refuse_to_replace(&survey(&stores, &file)?)?;

        let nonce = getrandom::u64().map_err(Failure::other)?;
        let mark = names::mark(&file, nonce);
        let leave_mark = |store: &Arc<dyn Store>| {
            (store.mark(&mark)).map_err(|error| Failure::cannot("write to", store.name(), error))
        };
        let marks = for_all(&stores, |store| store.is_remote(), leave_mark);
        let _marks = marks.into_iter().collect::<Result<_, _>>()?;
        let mut old = survey(&stores, &file)?;
        old.retain(|entry| entry.name != mark);
        refuse_to_replace(&old)?;

        let version = |entry: &Entry| version_of(&file, &entry.name).unwrap_or(1);
        let stem = match old.iter().map(version).max() {
            Some(latest) => names::later_stem(&file, latest.saturating_add(1), nonce),
            None => file.clone(),
        };
        Ok(Some(Self {
            stores,
            file,
            stem,
            force,
            old,
            _marks,
        }))
    }

    /// Publishes all the files and removes the earlier versions, or does neither.
    pub fn commit(self, mut files: Vec<Staged>, how: Durability) -> Result<(), Failure> {
        let _uninterrupted = cleanup::postpone();
        let outcomes = publish_each(&mut files);
        let published = files.iter().zip(&outcomes).filter(|(_, it)| it.is_ok());
        let published: Vec<_> = published.map(|(it, _)| it.target.entry.clone()).collect();
        let outcome = outcomes.into_iter().collect::<Result<(), _>>();
        let outcome = outcome.and_then(|()| sync_all(&files, how));
        match outcome.and_then(|()| self.superseded()) {
            Ok(old) => remove_all(&old).map_err(|Failure { message, .. }| {
                Failure::other(format!("wrote the new set, but {message}"))
            }),
            Err(failure) => {
                _ = remove_all(&published);
                Err(failure)
            }
        }
    }

    /// The shards of all other versions, and the marks that were there at the start. It fails if
    /// another writer has brought a version that this one may not replace.
    fn superseded(&self) -> Result<Vec<Entry>, Failure> {
        let mut superseded = Vec::new();
        for entry in survey(&self.stores, &self.file)? {
            match names::stem(&entry.name) {
                None if self.old.iter().any(|old| old.name == entry.name) => superseded.push(entry),
                None => {}
                Some(stem) if stem == self.stem => {}
                Some(stem) if self.force && names::outranks(&self.stem, stem) => {
                    superseded.push(entry)
                }
                Some(_) => {
                    let cause =
                        "another run wrote it meanwhile, so this one's shards were taken back";
                    return Err(Failure::cannot("replace", entry, cause));
                }
            }
        }
        Ok(superseded)
    }
}

/// The version of `file` that a shard of this name belongs to.
fn version_of(file: &OsStr, name: &OsStr) -> Option<u64> {
    let (of_file, version) = names::version(names::stem(name)?);
    (of_file == file).then_some(version)
}

/// The shards of every version of `file`, and the marks of its writers.
fn survey(stores: &[Arc<dyn Store>], file: &OsStr) -> Result<Vec<Entry>, Failure> {
    let list = |store: &Arc<dyn Store>| match store.list() {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        listed => listed.map_err(|error| Failure::cannot("read", store.name(), error)),
    };
    let mut found = Vec::new();
    for (store, listed) in stores
        .iter()
        .zip(for_all(stores, |it| it.is_remote(), list))
    {
        let is_ours =
            |name: &OsString| version_of(file, name).is_some() || names::is_mark(file, name);
        let ours = listed?.into_iter().filter(is_ours);
        found.extend(ours.map(|name| Entry::new(store, name)));
    }
    Ok(found)
}

pub fn remove_all(files: &[Entry]) -> Result<(), Failure> {
    let remove = |file: &Entry| {
        (file.store.remove(&file.name)).map_err(|error| Failure::cannot("remove", file, error))
    };
    let outcomes = for_all(files, |file| file.is_remote(), remove);
    outcomes.into_iter().collect()
}
