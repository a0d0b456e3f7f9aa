//! What the locations on the command line hold.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsStr;
use std::sync::Arc;
use std::{io, mem};

use indicatif::ProgressBar;
use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Format, SetId, ShardReader};

use super::identify::identify_all;
use super::names;
use super::obstacles::{Obstacles, Watched};
use crate::console::Console;
use crate::store::{self, Entry, Location, Stat, Store, for_all};
use crate::system;

/// A file that holds a shard, or a part of one.
#[derive(Debug)]
pub struct Shard {
    pub entry: Entry,
    /// From before it was read.
    pub stat: Stat,
    pub set: SetId,
    pub format: Format,
    pub index: usize,
    /// Whether it was recognised by its first header alone.
    pub(super) by_header: bool,
}

pub type Reader = ShardReader<Watched>;

impl Shard {
    pub(super) fn new<R>(entry: &Entry, stat: Stat, reader: &ShardReader<R>) -> Self {
        Self {
            entry: entry.clone(),
            stat,
            set: reader.set(),
            format: reader.format(),
            index: reader.index(),
            by_header: false,
        }
    }

    /// What its name starts with, if `encode` could have given it that name.
    pub fn stem(&self) -> Option<&OsStr> {
        let name = &self.entry.name;
        names::stem(name)
            .filter(|stem| *name == names::shard_name(stem, self.index, self.format.code()))
    }

    /// Opens the file again, to read it alone.
    pub fn open_alone(&self, console: &Console) -> Result<Reader, Reason> {
        let progress = console.progress("reading", Some(self.stat.len));
        self.open(1, &progress, &Obstacles::default())
    }

    /// Opens the files again, with one progress bar over them all.
    pub(super) fn open_all(
        shards: &[Self],
        progress: &ProgressBar,
        obstacles: &Obstacles,
    ) -> Vec<Result<Reader, Reason>> {
        let open = |shard: &Self| shard.open(shards.len(), progress, obstacles);
        for_all(shards, |shard| &shard.entry.store, open)
    }

    fn open(
        &self,
        files: usize,
        progress: &ProgressBar,
        obstacles: &Obstacles,
    ) -> Result<Reader, Reason> {
        let open = match self.by_header {
            true => ShardReader::by_header,
            false => ShardReader::seekable,
        };
        let reader = open(Watched {
            entry: self.entry.clone(),
            source: self.entry.open(files),
            progress: progress.clone(),
            obstacles: obstacles.clone(),
        });
        // The few blocks that recognise the file are no progress.
        progress.set_position(0);
        let reader = reader?;
        if (reader.set(), reader.index()) != (self.set, self.index) {
            obstacles.note(&self.entry, &store::changed());
            return Err(store::changed().into());
        }
        Ok(reader)
    }
}

/// Why a file is of no use.
#[derive(Debug, thiserror::Error)]
pub enum Reason {
    #[error("empty file")]
    Empty,
    #[error("not a regular file")]
    NotAFile,
    #[error("cannot be read: {0}")]
    Unreadable(#[from] io::Error),
    #[error("{}", stream::Error::NotAShard)]
    NotAShard,
    #[error("its header is refused: {0}")]
    BadHeader(stream::Error),
    #[error("{0}")]
    OtherVersion(stream::Error),
    #[error("shard {index} of another set, {set}")]
    OtherSet {
        set: SetId,
        index: usize,
        code: Code,
    },
}

impl Reason {
    pub fn set(&self) -> Option<SetId> {
        match self {
            Self::OtherSet { set, .. } => Some(*set),
            _ => None,
        }
    }

    pub fn is_unreadable(&self) -> bool {
        matches!(self, Self::Unreadable(_))
    }

    /// Whether it is a regular file that was read, and is of no use to any set.
    pub fn holds_no_shard(&self) -> bool {
        matches!(self, Self::Empty | Self::NotAShard | Self::BadHeader(_))
    }

    /// Its word in JSON. A file that is `unreachable` may well be intact.
    pub fn name(&self, entry: &Entry) -> &'static str {
        match self {
            Self::Unreadable(_) if entry.store.has_outages() => "unreachable",
            Self::Empty => "empty",
            Self::NotAFile => "not-a-file",
            Self::Unreadable(_) => "unreadable",
            Self::NotAShard | Self::BadHeader(_) => "not-a-shard",
            Self::OtherVersion(_) => "other-version",
            Self::OtherSet { .. } => "other-set",
        }
    }
}

impl From<stream::Error> for Reason {
    fn from(error: stream::Error) -> Self {
        match error {
            stream::Error::Read(error) => Self::Unreadable(error),
            stream::Error::NotAShard => Self::NotAShard,
            stream::Error::UnsupportedVersion { .. } => Self::OtherVersion(error),
            _ => Self::BadHeader(error),
        }
    }
}

/// The files given and those directly in the stores given, each once however it was reached.
#[derive(Debug, Default)]
pub struct Scan {
    pub sets: BTreeMap<SetId, Vec<Shard>>,
    pub ignored: Vec<(Entry, Reason)>,
    /// The stores given, and those of the files given that are shards or are named so.
    pub stores: Vec<Arc<dyn Store>>,
    /// The locations that could not be read.
    pub unreached: Vec<Entry>,
    pub obstacles: Obstacles,
}

impl Scan {
    pub fn new(locations: &[Location], by_headers: bool) -> Self {
        let mut scan = Self::default();
        let (mut files, mut in_use) = (Vec::new(), HashSet::new());
        for (location, expanded) in locations.iter().zip(Location::expand_all(locations)) {
            match expanded {
                Ok((store, entries)) => {
                    in_use.extend(store.iter().map(|store| store.id()));
                    let store = store.unwrap_or_else(|| entries[0].store.clone());
                    scan.stores.push(store);
                    files.extend(entries.into_iter().map(|it| (it.clone(), it.stat())));
                }
                Err(error) => {
                    scan.unreached.push(location.as_entry());
                    scan.obstacles.note(&location.as_entry(), &error);
                    files.push((location.as_entry(), Err(error)));
                }
            }
        }

        // Of several names for one file, a shard's name is the one that counts.
        let is_named = |entry: &Entry| names::stem(&entry.name).is_some();
        let named = files.iter().filter(|(entry, _)| is_named(entry));
        let named: HashSet<_> = named
            .filter_map(|(_, stat)| Some(stat.as_ref().ok()?.id.clone()))
            .collect();
        let mut seen = HashSet::new();
        files.retain(|(entry, stat)| {
            !stat.as_ref().is_ok_and(|Stat { id, .. }| {
                named.contains(id) && !is_named(entry) || !seen.insert(id.clone())
            })
        });
        for (entry, found) in identify_all(files, by_headers) {
            if found.is_ok() || names::has_extension(&entry.name) {
                in_use.insert(entry.store.id());
            }
            scan.add(entry, found);
        }
        scan.stores.retain(|store| in_use.remove(&store.id()));
        scan
    }

    /// Moves the files of the sets that are `unwanted` to `ignored`.
    pub fn ignore_sets(&mut self, unwanted: impl Fn(&[Shard]) -> bool) {
        for (set, shards) in mem::take(&mut self.sets) {
            if unwanted(&shards) {
                let ignore = |shard: Shard| {
                    let (index, code) = (shard.index, shard.format.code());
                    (shard.entry, Reason::OtherSet { set, index, code })
                };
                self.ignored.extend(shards.into_iter().map(ignore));
            } else {
                self.sets.insert(set, shards);
            }
        }
    }

    fn add(&mut self, entry: Entry, found: Result<Shard, Reason>) {
        match found {
            Ok(shard) => self.sets.entry(shard.set).or_default().push(shard),
            Err(reason) => {
                // That a stray file is private is no cause for doubt.
                if let Reason::Unreadable(error) = &reason
                    && (names::promises_shard(&entry.name) || system::is_shortage(error))
                {
                    self.obstacles.note(&entry, error);
                }
                self.ignored.push((entry, reason));
            }
        }
    }
}
