//! The one set that a command works on.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::mem;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use indicatif::ProgressBar;
use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, FetchedRange, Report, SetId};

use super::choose::{
    commonest, holders, only_complete_set, set_named, unfinished_sets, usual_stem,
};
use super::obstacles::Obstacles;
use super::remains::{Remains, foreign_stores, remains_beside};
use super::scan::{Reader, Reason, Scan, Shard};
use super::stamp::Stamp;
use super::{Age, names};
use crate::args::SetArgs;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::store::{self, ARCHIVED, Access, Entry, Id, Store, for_all};
use crate::text::shown;

#[derive(Debug)]
pub struct ShardSet {
    pub id: SetId,
    pub code: Code,
    /// What most of the files' names start with.
    pub stem: OsString,
    /// By index; among copies, the one with the shard's proper name comes first.
    pub shards: Vec<Shard>,
    pub ignored: Vec<(Entry, Reason)>,
    /// Other sets that are beyond decoding, unless the user chose this one.
    pub lost: Vec<Remains>,
    /// The later sets that were passed over, since their `encode` did not finish.
    pub unfinished: BTreeSet<SetId>,
    pub stores: Vec<Arc<dyn Store>>,
    /// Those of the stores that repair keeps out of.
    foreign: BTreeSet<Id>,
    /// The locations that could not be read, which are most likely dead disks.
    unreached: Vec<Entry>,
    obstacles: Obstacles,
}

impl ShardSet {
    /// With `by_headers` it reads as little as it can, for a command that needs only a few blocks.
    pub fn find(args: &SetArgs, by_headers: bool, console: &Console) -> Result<Self, Failure> {
        let mut scan = Scan::new(&args.paths, by_headers);
        if scan.unreached.len() == args.paths.len() {
            return Err(no_shards(Status::Other, &scan.ignored));
        }
        // A file passed over for want of memory might have changed the choice.
        scan.obstacles.rule_out(Status::Repairable)?;
        if scan.sets.is_empty() {
            scan.obstacles.rule_out(Status::Unrecoverable)?;
            return Err(no_shards(Status::Unrecoverable, &scan.ignored));
        }
        let stamps = (scan.sets.iter()).filter_map(|(id, it)| Some((Stamp::of(*id)?, &it[0])));
        if let Some((latest, shard)) = stamps.max_by_key(|&(it, _)| it) {
            latest.warn_if_ahead(&shard.entry);
        }
        let mut unfinished = BTreeSet::new();
        let id = match &args.set {
            Some(prefix) => set_named(prefix, &scan)?,
            None => {
                unfinished = unfinished_sets(&scan);
                scan.ignore_sets(|shards| unfinished.contains(&shards[0].set));
                only_complete_set(&scan, console)?
            }
        };
        let mut shards = scan.sets.remove(&id).unwrap_or_default();
        scan.ignore_sets(|_| true);

        let stem = usual_stem(&shards).map_or("shard".into(), OsStr::to_owned);
        shards.sort_by_cached_key(|shard| {
            let name = (shard.stem() != Some(&stem), shard.stem().is_none());
            (
                shard.index,
                shard.entry.is_temporary(),
                name,
                shard.entry.store.charges_for_reads(),
                shard.stat.len,
            )
        });
        let mut set = Self {
            id,
            code: shards[0].format.code(),
            stem,
            shards,
            ignored: scan.ignored,
            lost: Vec::new(),
            unfinished,
            stores: scan.stores,
            foreign: BTreeSet::new(),
            unreached: scan.unreached,
            obstacles: scan.obstacles,
        };
        set.foreign = foreign_stores(&set, args.set.is_some());
        if args.set.is_none() {
            set.lost = remains_beside(&set);
        }
        Ok(set)
    }

    pub fn age(&self) -> Age<'_> {
        Age(Stamp::of(self.id), Some(&self.stem))
    }

    /// The stores that hold a file of it.
    pub fn holders(&self) -> BTreeSet<Id> {
        holders(&self.shards)
    }

    /// The stores that may be given new files of it.
    pub fn homes(&self) -> impl Iterator<Item = &Arc<dyn Store>> {
        (self.stores.iter()).filter(|store| !self.foreign.contains(&store.id()))
    }

    /// The objects with the name of one of its shards that are in an archive, by index.
    pub fn archived(&self) -> BTreeMap<usize, &Entry> {
        let stem = names::fit_for_bucket(&self.stem);
        let archived = self.ignored.iter().filter(|(entry, why)| {
            matches!(why, Reason::Unreadable(it) if it.kind() == ARCHIVED)
                && names::stem(&entry.name) == Some(&stem)
        });
        (archived.filter_map(|(it, _)| Some((names::index(&it.name)?, it)))).collect()
    }

    /// The locations and the shard files that could not be read.
    pub fn out_of_reach(&self) -> impl Iterator<Item = &Entry> {
        let is_location =
            |entry: &Entry| (self.unreached.iter()).any(|it| it.as_ref() == entry.as_ref());
        let unreadable = self.ignored.iter().filter(|(_, why)| why.is_unreadable());
        let unreadable = unreadable.map(|(entry, _)| entry);
        unreadable.filter(move |entry| names::promises_shard(&entry.name) || is_location(entry))
    }

    /// Whether it is meant to outlast the loss of a store.
    pub fn is_spread(&self) -> bool {
        self.stores.len() > 1 || !self.unreached.is_empty()
    }

    /// The commonest permissions, preferring files that are in folders and have a shard's name.
    pub fn access(&self) -> Access {
        let standing = |shard: &Shard| (shard.stat.access.is_known(), shard.stem().is_some());
        let best = self.shards.iter().map(standing).max();
        let voters = self.shards.iter().filter(|it| Some(standing(it)) == best);
        let usual = commonest(voters.map(|shard| &shard.stat.access), |access| {
            Reverse(*access)
        });
        usual.expect("a set has a file").clone()
    }

    /// Opens every file, in the order of `shards`. One that no longer opens moves to `ignored`.
    pub fn open(
        &mut self,
        action: &'static str,
        console: &Console,
    ) -> Result<Vec<Reader>, Failure> {
        let total = self.shards.iter().map(|shard| shard.stat.len).sum();
        self.open_with(&console.progress(action, Some(total)))
    }

    fn open_with(&mut self, progress: &ProgressBar) -> Result<Vec<Reader>, Failure> {
        let opened = Shard::open_all(&self.shards, progress, &self.obstacles);
        let mut readers = Vec::new();
        for (shard, reader) in mem::take(&mut self.shards).into_iter().zip(opened) {
            match reader {
                Ok(reader) => {
                    readers.push(reader);
                    self.shards.push(shard);
                }
                Err(reason) => {
                    self.note_if_changed(&shard);
                    self.ignored.push((shard.entry, reason));
                }
            }
        }
        if readers.is_empty() {
            self.confirm(Status::Unrecoverable)?;
            return Err(no_shards(Status::Unrecoverable, &self.ignored));
        }
        Ok(readers)
    }

    /// Reads all of it from the disks. To `salvage` it, even a stripe that fails its hash is no error.
    pub fn verify(&mut self, salvage: bool, console: &Console) -> Result<Report, Failure> {
        for Shard { entry, .. } in &self.shards {
            entry.store.drop_cache(&entry.name);
        }
        let readers = self.open("verifying", console)?;
        // Asking for a parity shard has all parity checked.
        let last = (self.code.total_shards() - 1, io::sink());
        let report = match salvage {
            true => stream::salvage_shards(readers, &mut [last]),
            false => stream::verify(readers),
        };
        report.map_err(|error| self.failure(error))
    }

    /// How long to wait for a straggler, if any of the shards is remote.
    pub fn patience(&self) -> Option<Duration> {
        let stores = self.shards.iter().map(|shard| &shard.entry.store);
        stores.filter_map(|store| store.patience()).max()
    }

    /// Decodes a range of the content from as few of the files as it can.
    pub fn fetch(
        &mut self,
        range: Range<u64>,
        output: impl Write,
        console: &Console,
    ) -> Result<Result<FetchedRange, stream::Error>, Failure> {
        let needed = self.shards.iter().take(self.code.data_shards());
        let end = range.end.min(needed.map(|it| it.stat.len).sum());
        let progress = console.progress("decoding", Some(end.saturating_sub(range.start)));
        let patience = self.patience().unwrap_or(Duration::MAX);
        let fetched = stream::fetch_range(self.open_with(&progress)?, range, output, patience);
        // A reader that is left behind still holds the bar.
        progress.finish_and_clear();
        Ok(fetched)
    }

    /// Fails if the fault may lie with this run or another writer, and not with the shards.
    pub fn confirm(&self, verdict: Status) -> Result<(), Failure> {
        if verdict != Status::Success {
            for_all(&self.stores, |it| it, |it| it.refresh());
            self.shards.iter().for_each(|it| self.note_if_changed(it));
        }
        self.obstacles.rule_out(verdict)
    }

    /// What an error in reading the set amounts to.
    pub fn failure(&self, error: stream::Error) -> Failure {
        let failure = match error {
            stream::Error::ReadShard { index, source } => {
                let shard = self.shards.iter().find(|shard| shard.index == index);
                Failure::cannot("read", &shard.expect("it was read").entry, source)
            }
            error => error.into(),
        };
        self.confirm(failure.status).err().unwrap_or(failure)
    }

    /// Temporary files come and go without harm.
    fn note_if_changed(&self, shard: &Shard) {
        let has_changed = match shard.entry.stat() {
            Ok(now) => now.revision != shard.stat.revision,
            Err(error) => error.kind() == io::ErrorKind::NotFound,
        };
        if has_changed && !shard.entry.is_temporary() {
            self.obstacles.note(&shard.entry, &store::changed());
        }
    }
}

fn no_shards(status: Status, ignored: &[(Entry, Reason)]) -> Failure {
    let mut message = String::from("found no shards; subfolders are not searched");
    for (entry, reason) in ignored {
        message += &format!("\n  {}: {reason}", shown(entry));
    }
    Failure::new(status, message)
}
