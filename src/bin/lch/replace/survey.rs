//! What the stores hold of one file, at one moment.

use std::collections::{BTreeSet, HashMap};
use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::sync::Arc;

use reed_solomon_lch::stream::SetId;

use crate::failure::Failure;
use crate::find::{Reason, Stamp, identify_all, names};
use crate::store::{Entry, Id, Store, Version, for_all};

/// What a name says of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Label {
    /// A shard of the version with this number.
    Shard(u64),
    /// A shard that `repair` named `FILE-1`, or one of another file with that name.
    Variant,
    /// The mark of a run that writes this set.
    Mark([u8; 16]),
    /// A temporary file, which may be of any file.
    Draft,
}

impl Label {
    fn of(entry: &Entry, file: &OsStr) -> Option<Self> {
        if entry.is_temporary() {
            return Some(names::marked_set(file, entry).map_or(Self::Draft, Self::Mark));
        }
        let stem = names::stem(&entry.name)?;
        let original = names::original(stem, file);
        match names::version(original.as_deref().unwrap_or(stem)) {
            (first, _) if first != file => None,
            (_, 1) if original.is_some() => Some(Self::Variant),
            (_, number) => Some(Self::Shard(number)),
        }
    }

    pub fn version(self) -> Option<u64> {
        match self {
            Self::Shard(number) => Some(number),
            _ => None,
        }
    }
}

/// Lists the stores. Unless it `is_strict`, one that cannot be listed counts as empty.
pub fn list(
    stores: &[Arc<dyn Store>],
    file: &OsStr,
    is_strict: bool,
) -> Result<Vec<(Entry, Label)>, Failure> {
    let list = |store: &Arc<dyn Store>| -> Result<Vec<OsString>, Failure> {
        match store.list() {
            Err(error) if error.kind() == ErrorKind::NotFound || !is_strict => Ok(Vec::new()),
            listed => listed.map_err(|error| Failure::cannot("read", store.name(), error)),
        }
    };
    let (listings, mut found) = (for_all(stores, |it| it.is_remote(), list), Vec::new());
    for (store, names) in stores.iter().zip(listings) {
        let entries = names?.into_iter().map(|name| Entry::new(store, name));
        found.extend(entries.filter_map(|entry| Label::of(&entry, file).map(|it| (entry, it))));
    }
    Ok(found)
}

#[derive(Debug)]
pub struct Found {
    pub entry: Entry,
    pub label: Label,
    pub set: Option<SetId>,
    /// Why it cannot be told what the file holds.
    pub obstacle: Option<Failure>,
    /// Whether the earlier survey found this very file.
    pub is_old: bool,
    identity: Option<(Id, Version)>,
}

#[derive(Debug, Default)]
pub struct Survey(pub Vec<Found>);

impl Survey {
    /// Finds the set of each of the `listed` files, and reads only those that `earlier` lacks.
    pub fn new(listed: Vec<(Entry, Label)>, earlier: &Self) -> Self {
        let known = earlier.0.iter();
        let known = known.filter_map(|it| Some((it.identity.as_ref()?, it.set)));
        let known: HashMap<_, _> = known.collect();
        let (mut found, mut unknown) = (Vec::new(), Vec::new());
        for (entry, label) in listed {
            let stat = entry.stat();
            let identity = (stat.as_ref().ok()).map(|it| (it.id.clone(), it.version.clone()));
            let set = identity.as_ref().and_then(|it| known.get(it));
            if set.is_none() {
                unknown.push((entry.clone(), stat));
            }
            found.push(Found {
                entry,
                label,
                set: set.copied().flatten(),
                obstacle: None,
                is_old: set.is_some(),
                identity,
            });
        }
        let new = found.iter_mut().filter(|it| !it.is_old);
        for (file, (_, outcome)) in new.zip(identify_all(unknown)) {
            match outcome {
                Ok(shard) => file.set = Some(shard.set),
                Err(Reason::Unreadable(error)) if !is_gone(error.kind()) => {
                    file.obstacle = Some(Failure::cannot("read", &file.entry, error));
                }
                Err(_) => {}
            }
        }
        Self(found)
    }

    /// The time of every set and of every run under way, with a file that has it.
    pub fn stamps(&self) -> impl Iterator<Item = (Stamp, &Entry)> {
        self.0.iter().filter_map(|Found { entry, set, .. }| {
            let id = set.map(SetId::to_bytes).or(entry.announced_set())?;
            Some((Stamp::from_id(id)?, entry))
        })
    }

    /// The files whose names leave no doubt that they are shards of the file.
    pub fn shards(&self) -> impl Iterator<Item = &Found> {
        self.0.iter().filter(|it| it.label.version().is_some())
    }

    /// The variants that belong to the sets of these files.
    pub fn variants_of<'a>(&self, files: impl Iterator<Item = &'a Found>) -> Vec<Entry> {
        let sets: BTreeSet<_> = files.filter_map(|it| it.set).collect();
        let variants = self.0.iter().filter(|it| it.label == Label::Variant);
        let variants = variants.filter(|it| it.set.is_some_and(|set| sets.contains(&set)));
        variants.map(|it| it.entry.clone()).collect()
    }
}

fn is_gone(error: ErrorKind) -> bool {
    matches!(
        error,
        ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle
    )
}
