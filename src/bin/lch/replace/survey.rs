//! What the stores hold of one file, at one moment.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::sync::Arc;

use reed_solomon_lch::stream::SetId;

use crate::failure::Failure;
use crate::find::{Reason, Stamp, identify_all, names};
use crate::store::{Entry, Id, Revision, Store, for_all};

const GONE: [ErrorKind; 2] = [ErrorKind::NotFound, ErrorKind::StaleNetworkFileHandle];

/// What a name says of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Label {
    /// A shard of the version with this number.
    Shard(u64),
    /// A shard that `repair` named `FILE-1`, or one of another file with that name.
    Variant,
    /// The mark of an `encode`.
    Mark,
    /// A temporary file of this file.
    Temporary,
    /// A temporary file that does not say whose it is.
    Untagged,
}

impl Label {
    fn of(entry: &Entry, file: &OsStr) -> Option<Self> {
        if entry.is_temporary() {
            let label = entry.as_mark().map_or(Self::Temporary, |_| Self::Mark);
            let own = |tag| (tag == names::tag(file)).then_some(label);
            return entry.tag().map_or(Some(Self::Untagged), own);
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
    let (listings, mut found) = (for_all(stores, |it| it, list), Vec::new());
    for (store, names) in stores.iter().zip(listings) {
        let entries = names?.into_iter().map(|name| Entry::new(store, name));
        found.extend(entries.filter_map(|entry| Label::of(&entry, file).map(|it| (entry, it))));
    }
    Ok(found)
}

/// What a file was found to hold.
#[derive(Clone, Debug)]
pub enum Contents {
    /// A shard of this set, which has this many.
    Shard(SetId, usize),
    NoShard,
    /// It could not be read, for this reason.
    Unreadable(Failure),
    /// It is gone, is no regular file, or is of another version of the format.
    Other,
}

#[derive(Debug)]
pub struct Found {
    pub entry: Entry,
    pub label: Label,
    pub contents: Contents,
    /// Whether the earlier survey found this very file.
    pub is_old: bool,
    identity: Option<(Id, Revision)>,
}

impl Found {
    pub fn set(&self) -> Option<SetId> {
        match self.contents {
            Contents::Shard(set, _) => Some(set),
            _ => None,
        }
    }

    /// The time of its set, or of the run that is writing it.
    pub fn stamp(&self) -> Option<Stamp> {
        let set = self.set().map(SetId::to_bytes);
        Stamp::from_id(set.or(self.entry.announced_set())?)
    }

    /// Whether its name still leads to the file that was found.
    pub fn is_unchanged(&self) -> bool {
        self.entry.stat().ok().map(|it| (it.id, it.revision)) == self.identity
    }
}

#[derive(Debug, Default)]
pub struct Survey(pub Vec<Found>);

impl Survey {
    /// Finds the set of each of the `listed` files, and reads only those that `earlier` lacks.
    pub fn new(listed: Vec<(Entry, Label)>, earlier: &Self) -> Self {
        let known = earlier.0.iter();
        let known = known.filter_map(|it| Some((it.identity.as_ref()?, &it.contents)));
        let known: HashMap<_, _> = known.collect();
        let (mut found, mut unknown) = (Vec::new(), Vec::new());
        for (entry, label) in listed {
            let stat = entry.stat();
            let identity = (stat.as_ref().ok()).map(|it| (it.id.clone(), it.revision.clone()));
            let contents = identity.as_ref().and_then(|it| known.get(it).copied());
            if contents.is_none() {
                unknown.push((entry.clone(), stat));
            }
            found.push(Found {
                entry,
                label,
                contents: contents.cloned().unwrap_or(Contents::Other),
                is_old: contents.is_some(),
                identity,
            });
        }
        let new = found.iter_mut().filter(|it| !it.is_old);
        for (file, (_, outcome)) in new.zip(identify_all(unknown, false)) {
            file.contents = match outcome {
                Ok(shard) => Contents::Shard(shard.set, shard.format.code().total_shards()),
                Err(Reason::Unreadable(error)) if !GONE.contains(&error.kind()) => {
                    Contents::Unreadable(Failure::cannot("read", &file.entry, error))
                }
                Err(reason) if reason.holds_no_shard() => Contents::NoShard,
                Err(_) => Contents::Other,
            };
        }
        Self(found)
    }

    pub fn has(&self, set: SetId) -> bool {
        self.shards().any(|it| it.set() == Some(set))
    }

    /// The files whose names leave no doubt that they are shards of the file.
    pub fn shards(&self) -> impl Iterator<Item = &Found> {
        self.0.iter().filter(|it| it.label.version().is_some())
    }
}
