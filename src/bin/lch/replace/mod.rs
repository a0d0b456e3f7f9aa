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
//! 3. Just before that, it removes its marks or, without permission, adds one that says "finished".
//!    Readers skip a partial set whose marks remain, so a run that fails and cannot delete its
//!    shards only has to leave its marks.

mod obsolete;
mod survey;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::sync::Arc;

use obsolete::obsolete;
use survey::{Contents, Found, Label, Survey};

use crate::cleanup;
use crate::console::Console;
use crate::failure::Failure;
use crate::find::{Age, Recency, Stamp, names};
use crate::store::{
    Durability, Entry, FileGroup, Id, Lock, Mark, Stage, Staged, Store, Target, commit_together,
    for_all, publish_each, sync_all,
};

const OVERTAKEN: &str = "it changed while in use; a later run wrote it, and that set is kept";
const MAYBE_UNMOUNTED: &str = "it is missing, but the other locations hold a set of this file; \
                               mount its disk, create the folder, or drop it from the list";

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
    marks: Vec<(Entry, Box<dyn Mark>)>,
}

impl Succession {
    pub fn begin(
        stores: &[Arc<dyn Store>],
        name: &OsStr,
        force: bool,
        group: FileGroup,
    ) -> Result<Self, Failure> {
        let now = Stamp::now().map_err(Failure::other)?;
        let by_id: BTreeMap<_, _> = stores.iter().map(|it| (it.id(), it.clone())).collect();
        let stores: Vec<_> = by_id.into_values().collect();
        for store in &stores {
            store.check_group(group).map_err(Failure::usage)?;
        }
        let can_rename = stores.iter().all(|store| store.can_rename());
        let file = names::first_stem(name, !stores.iter().all(|it| it.takes_any_name()));
        let listed = survey::list(&stores, &file, !can_rename)?;
        let has_set = shards_among(&listed).next().is_some();
        if let Some(missing) = stores.iter().find(|it| has_set && it.is_missing()) {
            return Err(Failure::cannot("write to", missing.name(), MAYBE_UNMOUNTED));
        }
        let is_versioned = !can_rename || listed.iter().any(|(_, it)| it.version() > Some(1));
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
            marks: Vec::new(),
        };
        if is_versioned {
            succession.claim_names()?;
        }
        Ok(succession)
    }

    fn mark_name(&self, stage: Stage) -> OsString {
        stage.mark_name(names::tag(&self.file), self.stamp.to_id())
    }

    fn claim_names(&mut self) -> Result<(), Failure> {
        let mark = self.mark_name(Stage::Started);
        let leave_mark = |store: &Arc<dyn Store>| {
            let left = store.mark(&mark);
            let left = left.map_err(|error| Failure::cannot("write to", store.name(), error))?;
            Ok::<_, Failure>(left.map(|it| (Entry::new(store, mark.clone()), it)))
        };
        for left in for_all(&self.stores, |store| store, leave_mark) {
            self.marks.extend(left?);
        }

        let listed = self.list()?;
        if !self.force {
            refuse_to_replace(&listed)?;
        }
        let latest = listed.iter().filter_map(|(_, it)| it.version()).max();
        let rivals = listed.iter().filter_map(|(it, _)| Some(it.as_mark()?.0));
        // Each concurrent run takes a version number too, so that numbers follow start times.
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

    /// Whether committing these `files` would replace any that is longer than `len`.
    pub fn would_replace_more_than(&self, len: u64, files: &[Staged]) -> Result<bool, Failure> {
        let listed = self.list()?;
        let shards = shards_among(&listed).filter(|_| self.force);
        let mut old = shards.chain(files.iter().map(|file| &file.target.entry));
        Ok(old.any(|file| file.stat().is_ok_and(|it| it.len > len)))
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
        let listed = if self.force { self.list()? } else { Vec::new() };
        let now = Survey::new(listed, &self.start);
        self.check_for_rivals(&now)?;
        let targets: BTreeSet<_> = files.iter().map(|it| place(&it.target.entry)).collect();
        let mut old = obsolete(&now, |it| self.is_earlier(it), false);
        commit_together(files, how, || {
            // A folder that is listed through two mounts shows the new files under other paths too.
            for files in &mut old {
                files.retain(|it| !targets.contains(&place(&it.entry)) && it.is_unchanged());
            }
            remove_obsolete(&old)
        })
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
        let published: Vec<_> = published.map(|(it, _)| &it.target.entry).collect();
        let roll_back = |_: &Failure| {
            if remove_all(published.clone()).is_err() || files.iter().any(Staged::may_yet_arrive) {
                self.marks.iter().for_each(|(_, mark)| mark.keep());
            }
        };
        let now = cleanup::check()
            .and_then(|()| outcomes.into_iter().collect())
            .and_then(|()| sync_all(&files, how))
            .and_then(|()| self.confirm_listing(&published, shard_len))
            .and_then(|now| cleanup::check().map(|()| now))
            .inspect_err(roll_back)?;
        self.clear_marks();
        let may_go =
            |it: &Found| self.is_earlier(it) && (self.force || it.label != Label::Temporary);
        remove_obsolete(&obsolete(&now, may_go, true))
    }

    /// Lists the other files. It fails unless the listing shows every `published` shard whole.
    fn confirm_listing(&self, published: &[&Entry], shard_len: u64) -> Result<Survey, Failure> {
        let is_own = |(entry, _): &(Entry, Label)| names::stem(&entry.name) == Some(&self.stem);
        let (own, others): (Vec<_>, _) = self.list()?.into_iter().partition(is_own);
        let now = Survey::new(others, &self.start);
        self.check_for_rivals(&now)?;

        let is_whole = |it: &&Entry| it.stat().is_ok_and(|it| it.len >= shard_len);
        let shown = own.iter().map(|(entry, _)| entry).filter(is_whole);
        let shown: BTreeSet<_> = shown.map(place).collect();
        if let Some(hidden) = published.iter().find(|it| !shown.contains(&place(it))) {
            let cause =
                "it was accepted, but the listing does not show it whole; check the endpoint";
            return Err(Failure::cannot("write", hidden, cause));
        }
        Ok(now)
    }

    /// Tells readers that the set is finished, so that they keep to it even after it loses shards.
    /// A mark that is still there at the end of the run gets another try, and a warning.
    fn clear_marks(&self) {
        let finished = self.mark_name(Stage::Finished);
        let clear = |(entry, mark): &(Entry, Box<dyn Mark>)| {
            if entry.store.remove(&entry.name).is_ok() {
                mark.keep();
            } else if let Ok(Some(added)) = entry.store.mark(&finished) {
                added.keep();
            }
        };
        for_all(&self.marks, |(entry, _)| &entry.store, clear);
    }

    /// Whether it is of a set or a run before this one. One without a time had to be there first.
    fn is_earlier(&self, file: &Found) -> bool {
        match Age(file.stamp(), None).compared_to(Age(Some(self.stamp), None)) {
            Recency::Unknown => file.is_old || file.set().is_some_and(|it| self.start.has(it)),
            order => order == Recency::Earlier,
        }
    }

    /// Fails if another run has brought a set that this one may not replace.
    fn check_for_rivals(&self, now: &Survey) -> Result<(), Failure> {
        for file in now.shards().filter(|it| !it.is_old) {
            let cause = match &file.contents {
                _ if !self.force => {
                    "another run wrote it meanwhile, so this one's shards were taken back"
                }
                Contents::Unreadable(obstacle) => return Err(obstacle.clone()),
                Contents::Shard(..) if !self.is_earlier(file) => OVERTAKEN,
                _ => continue,
            };
            return Err(Failure::cannot("replace", &file.entry, cause));
        }
        Ok(())
    }

    /// Its own temporary files and marks are left out.
    fn list(&self) -> Result<Vec<(Entry, Label)>, Failure> {
        let mut listed = survey::list(&self.stores, &self.file, self.is_versioned)?;
        listed.retain(|(entry, _)| entry.announced_set() != Some(self.stamp.to_id()));
        Ok(listed)
    }
}

/// The stamp of a run that `started` before this survey. A set dated in the future came from a
/// wrong clock, and the stamp moves past it. A set dated during the survey is from a later run.
fn stamp_after(survey: &Survey, started: Stamp, force: bool) -> Result<Stamp, Failure> {
    let now = Stamp::now().map_err(Failure::other)?;
    let is_later = |set| Stamp::of(set).is_some_and(|it| it.began_between(started, now));
    let later = survey.shards().find(|it| it.set().is_some_and(is_later));
    if let Some(later) = later.filter(|_| force) {
        return Err(Failure::cannot("replace", &later.entry, OVERTAKEN));
    }
    let stamps = (survey.0.iter()).filter_map(|it| Some((it.stamp()?, &it.entry)));
    let earlier = stamps.filter(|(it, _)| !it.began_between(started, now));
    let Some((latest, file)) = earlier.max_by_key(|&(it, _)| it) else {
        return Ok(started);
    };
    latest.warn_if_ahead(file);
    Ok(started.after(latest))
}

fn place(entry: &Entry) -> (Id, OsString) {
    (entry.store.id(), entry.name.clone())
}

fn shards_among(listed: &[(Entry, Label)]) -> impl Iterator<Item = &Entry> {
    (listed.iter()).filter_map(|(entry, label)| label.version().and(Some(entry)))
}

fn refuse_to_replace(listed: &[(Entry, Label)]) -> Result<(), Failure> {
    let refusal = |old| Failure::cannot("write", old, "it exists; use --force to replace it");
    shards_among(listed).next().map(refusal).map_or(Ok(()), Err)
}

/// Removes one group after another.
fn remove_obsolete(groups: &[Vec<&Found>]) -> Result<(), Failure> {
    let remove = |files: &Vec<&Found>| remove_all(files.iter().map(|it| &it.entry));
    let removed = groups.iter().try_for_each(remove);
    removed.map_err(|failure| Failure::other(format!("wrote the new set, but {}", failure.message)))
}

fn remove_all<'a>(files: impl IntoIterator<Item = &'a Entry>) -> Result<(), Failure> {
    let remove = |file: &Entry| {
        (file.store.remove(&file.name)).map_err(|error| Failure::cannot("remove", file, error))
    };
    let outcomes = for_all(files, |file| &file.store, remove);
    outcomes.into_iter().collect()
}
