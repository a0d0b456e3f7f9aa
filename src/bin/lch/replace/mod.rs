//! How a new set takes the place of the earlier sets of its file, and of no later one.
//!
//! A run stamps its set with its start, and later than all that it finds. That includes the runs
//! under way, whose stamps are in the names of their temporary files and marks. In folders, it then
//! renames its files into place under a lock.
//!
//! A bucket has no rename and no lock, so there no name is ever given to two sets. The new set is
//! written beside the old one as a new version, and the old one is removed last. Writers find each
//! other by writing first and listing afterwards, so that of two, at least one sees the other:
//!
//! 1. Each leaves a mark before it chooses its names. Only one that finds no shard and no other mark
//!    takes the plain names; the rest draw theirs at random.
//! 2. Each publishes its shards before it removes any. If it then finds a later set, it takes its own
//!    back; otherwise it removes all the others. So a set is removed only by a later one that is whole.

mod survey;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::sync::Arc;

use survey::{Label, Survey};

use crate::cleanup;
use crate::console::Console;
use crate::failure::Failure;
use crate::find::{Stamp, names};
use crate::store::{
    Batch, Durability, Entry, Id, Lock, Mark, Staged, Store, Target, commit_together, for_all,
    publish_each, sync_all,
};

const OVERTAKEN: &str = "it changed while in use; a later run wrote it, and that set is kept";

/// A set that is being written.
pub struct Succession {
    pub stamp: Stamp,
    pub stem: OsString,
    stores: Vec<Arc<dyn Store>>,
    /// What the shards of the first version are named after.
    file: OsString,
    force: bool,
    /// Whether it is written beside the old set: any store is a bucket, or holds a copy from one.
    is_versioned: bool,
    start: Survey,
    _marks: Vec<Mark>,
}

impl Succession {
    pub fn begin(
        stores: &[Arc<dyn Store>],
        name: &OsStr,
        force: bool,
        batch: Batch,
    ) -> Result<Self, Failure> {
        let now = Stamp::now().map_err(Failure::other)?;
        let by_id: BTreeMap<_, _> = stores.iter().map(|it| (it.id(), it.clone())).collect();
        let stores: Vec<_> = by_id.into_values().collect();
        for store in &stores {
            store.check_batch(batch).map_err(Failure::usage)?;
        }
        let is_remote = stores.iter().any(|store| store.is_remote());
        let file = names::first_stem(name, is_remote);
        let listed = survey::list(&stores, &file, is_remote)?;
        let is_versioned = is_remote || listed.iter().any(|(_, it)| it.version() > Some(1));
        if is_versioned && !force {
            refuse_to_replace(&listed)?;
        }
        let start = Survey::new(listed, &Survey::default());
        let mut succession = Self {
            stamp: stamp_after(&start, now, force)?,
            stem: file.clone(),
            stores,
            file,
            force,
            is_versioned,
            start,
            _marks: Vec::new(),
        };
        if is_versioned {
            succession.claim_names()?;
        }
        Ok(succession)
    }

    fn claim_names(&mut self) -> Result<(), Failure> {
        let own = self.stamp.to_id();
        let mark = names::mark(&self.file, own);
        let leave_mark = |store: &Arc<dyn Store>| {
            (store.mark(&mark)).map_err(|error| Failure::cannot("write to", store.name(), error))
        };
        let marks = for_all(&self.stores, |store| store.is_remote(), leave_mark);
        self._marks = marks.into_iter().collect::<Result<_, _>>()?;

        let listed = self.list()?;
        if !self.force {
            refuse_to_replace(&listed)?;
        }
        let latest = listed.iter().filter_map(|(_, it)| it.version()).max();
        let rivals = listed.iter().filter_map(|(_, label)| match label {
            Label::Mark(set) if *set != own => Some(set),
            _ => None,
        });
        // Each of those takes a number too, so that names keep to the order of time.
        let rivals = rivals.collect::<BTreeSet<_>>().len() as u64;
        let number = latest.unwrap_or(0).saturating_add(1 + rivals);
        if number > 1 {
            self.stem = names::later_stem(&self.file, number, self.stamp.nonce);
        }
        Ok(())
    }

    pub fn target(&self, entry: Entry) -> Result<Target, Failure> {
        match self.is_versioned {
            true => Ok(Target::replacing(entry, None)),
            false => Target::checked(entry, self.force),
        }
    }

    /// The shards of the file that were there at the start.
    pub fn first_found(&self) -> impl Iterator<Item = &Entry> {
        self.start.shards().map(|it| &it.entry)
    }

    /// Those that are there now, if this run may replace any.
    pub fn at_stake(&self) -> Result<Vec<Entry>, Failure> {
        let shards = self.list()?.into_iter();
        let shards = shards.filter(|(_, label)| self.force && label.version().is_some());
        Ok(shards.map(|(entry, _)| entry).collect())
    }

    /// Publishes all the files and removes what they replace, or does neither. The lock is taken
    /// only now, so that a slow input holds nobody up.
    pub fn commit(
        self,
        files: Vec<Staged>,
        shard_len: u64,
        how: Durability,
        console: &Console,
    ) -> Result<(), Failure> {
        let lock = Lock::acquire(self.stores.iter().cloned(), console);
        match self.is_versioned {
            true => self.commit_beside(files, shard_len, how),
            false => self.commit_in_place(files, how, &lock),
        }
    }

    /// Under the lock, `--force` replaces what an earlier run has left meanwhile; without the lock,
    /// only the files seen at the start.
    fn commit_in_place(
        &self,
        mut files: Vec<Staged>,
        how: Durability,
        lock: &Lock,
    ) -> Result<(), Failure> {
        if lock.is_complete() {
            for file in &mut files {
                file.target = self.target(file.target.entry.clone())?;
            }
        }
        let mut variants = Vec::new();
        if self.force {
            let now = Survey::new(self.list()?, &self.start);
            self.give_way(&now)?;
            let targets: BTreeSet<_> = files.iter().map(|it| place(&it.target.entry)).collect();
            let replaced = now
                .shards()
                .filter(|it| targets.contains(&place(&it.entry)));
            variants = now.variants_of(replaced);
        }
        commit_together(files, how)?;
        remove_superseded(&[variants])
    }

    fn commit_beside(
        &self,
        mut files: Vec<Staged>,
        shard_len: u64,
        how: Durability,
    ) -> Result<(), Failure> {
        let _uninterrupted = cleanup::postpone();
        let outcomes = publish_each(&mut files);
        let published = files.iter().zip(&outcomes).filter(|(_, it)| it.is_ok());
        let published: Vec<_> = published.map(|(it, _)| it.target.entry.clone()).collect();
        // Short shards are uploaded only now, so an interrupt still takes the set back.
        let outcome = match cleanup::is_interrupted() {
            true => Err(Failure::other("the run was interrupted")),
            false => outcomes.into_iter().collect(),
        };
        let outcome = outcome.and_then(|()| sync_all(&files, how));
        match outcome.and_then(|()| self.superseded(&published, shard_len)) {
            Ok(old) => remove_superseded(&old),
            Err(failure) => {
                _ = remove_all(&published);
                Err(failure)
            }
        }
    }

    /// What to remove now that the set is `published`: first the variants, which only their
    /// siblings give away, then the other versions and the marks that were there at the start.
    fn superseded(&self, published: &[Entry], shard_len: u64) -> Result<[Vec<Entry>; 2], Failure> {
        let is_own = |(entry, _): &(Entry, Label)| names::stem(&entry.name) == Some(&self.stem);
        let (own, others): (Vec<_>, _) = self.list()?.into_iter().partition(is_own);
        let now = Survey::new(others, &self.start);
        self.give_way(&now)?;

        let is_whole = |it: &&Entry| it.stat().is_ok_and(|it| it.len >= shard_len);
        let shown = own.iter().map(|(entry, _)| entry).filter(is_whole);
        let shown: BTreeSet<_> = shown.map(place).collect();
        let is_hidden = |it: &&Entry| it.is_remote() && !shown.contains(&place(it));
        if let Some(hidden) = published.iter().find(is_hidden) {
            let cause =
                "it was accepted, but the listing does not show it whole; check the endpoint";
            return Err(Failure::cannot("write", hidden, cause));
        }
        let marks = (now.0.iter()).filter(|it| it.is_old && matches!(it.label, Label::Mark(_)));
        let old = now.shards().chain(marks).map(|it| it.entry.clone());
        Ok([now.variants_of(now.shards()), old.collect()])
    }

    /// Fails if another run has brought a set that this one may not replace.
    fn give_way(&self, now: &Survey) -> Result<(), Failure> {
        let old_sets: BTreeSet<_> = self.start.shards().filter_map(|it| it.set).collect();
        let is_earlier =
            |set| old_sets.contains(&set) || Stamp::of(set).is_some_and(|it| it < self.stamp);
        for file in now.shards().filter(|it| !it.is_old) {
            let cause = if !self.force {
                "another run wrote it meanwhile, so this one's shards were taken back"
            } else if let Some(obstacle) = &file.obstacle {
                return Err(obstacle.clone());
            } else if file.set.is_none_or(is_earlier) {
                continue;
            } else {
                OVERTAKEN
            };
            return Err(Failure::cannot("replace", &file.entry, cause));
        }
        Ok(())
    }

    /// Temporary files are left out: only their times matter, and only at the start.
    fn list(&self) -> Result<Vec<(Entry, Label)>, Failure> {
        let mut listed = survey::list(&self.stores, &self.file, self.is_versioned)?;
        listed.retain(|(_, label)| *label != Label::Draft);
        Ok(listed)
    }
}

/// The stamp of a run that `started` before this survey. A time that lies ahead is that of a wrong
/// clock, and is passed. But one that fell during the survey is that of a later run.
fn stamp_after(survey: &Survey, started: Stamp, force: bool) -> Result<Stamp, Failure> {
    let now = Stamp::now().map_err(Failure::other)?;
    let is_later = |set| Stamp::of(set).is_some_and(|it| it.began_between(started, now));
    let later = survey.shards().find(|it| it.set.is_some_and(is_later));
    if let Some(later) = later.filter(|_| force) {
        return Err(Failure::cannot("replace", &later.entry, OVERTAKEN));
    }
    let earlier = (survey.stamps()).filter(|(it, _)| !it.began_between(started, now));
    let Some((latest, file)) = earlier.max_by_key(|&(it, _)| it) else {
        return Ok(started);
    };
    latest.warn_if_ahead(file);
    Ok(started.after(latest))
}

fn place(entry: &Entry) -> (Id, OsString) {
    (entry.store.id(), entry.name.clone())
}

fn refuse_to_replace(listed: &[(Entry, Label)]) -> Result<(), Failure> {
    let Some((old, _)) = listed.iter().find(|(_, it)| it.version().is_some()) else {
        return Ok(());
    };
    let cause = "it exists; use --force to replace it";
    Err(Failure::cannot("write", old, cause))
}

/// Removes one group after another.
fn remove_superseded(groups: &[Vec<Entry>]) -> Result<(), Failure> {
    let removed = groups.iter().try_for_each(|files| remove_all(files));
    removed.map_err(|failure| Failure::other(format!("wrote the new set, but {}", failure.message)))
}

fn remove_all(files: &[Entry]) -> Result<(), Failure> {
    let remove = |file: &Entry| {
        (file.store.remove(&file.name)).map_err(|error| Failure::cannot("remove", file, error))
    };
    let outcomes = for_all(files, |file| file.is_remote(), remove);
    outcomes.into_iter().collect()
}
