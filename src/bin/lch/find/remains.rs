//! What is left of other sets: which of it is a loss, and which is only clutter.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::sync::Arc;

use super::{Reason, ShardSet, identify, names};
use crate::store::{Entry, Store};

/// What is left of another file's shards.
#[derive(Debug)]
pub struct Remains {
    /// That file's name.
    pub stem: OsString,
    pub files: usize,
    /// Whether any of them could not be read, and so may be whole.
    pub unreadable: bool,
}

/// The remains beside a set that was chosen as the only complete one, but for those of its earlier
/// versions, which nobody misses.
pub fn remains_beside(set: &ShardSet) -> Vec<Remains> {
    let own_stems: BTreeSet<_> = set.shards.iter().filter_map(|it| it.stem()).collect();
    let mut by_stem = BTreeMap::<&OsStr, Vec<&Reason>>::new();
    for (entry, reason) in &set.ignored {
        let is_missed = |stem: &&OsStr| match *reason {
            Reason::OtherSet { index, shards, .. } if *stem == set.stem => {
                has_overwritten(set, shards) || is_namesake(set, entry, index)
            }
            _ if names::outranks(stem, &set.stem) => has_displaced(set, entry),
            _ if names::version(stem).0 == names::version(&set.stem).0 => false,
            Reason::OtherSet { .. } => true,
            Reason::NotAFile | Reason::OtherVersion(_) => false,
            _ => !own_stems.contains(stem),
        };
        if let Some(stem) = names::stem(&entry.name).filter(is_missed) {
            by_stem.entry(stem).or_default().push(reason);
        }
    }
    let remains = |(stem, reasons): (&OsStr, Vec<&Reason>)| Remains {
        stem: stem.to_owned(),
        files: reasons.len(),
        unreadable: reasons.iter().any(|it| matches!(it, Reason::Unreadable(_))),
    };
    by_stem.into_iter().map(remains).collect()
}

/// Whether another set, of this many `shards`, seems to be the later one. `encode --force` replaces
/// the first names, so it leaves the old set with none of those.
fn has_overwritten(set: &ShardSet, shards: usize) -> bool {
    set.shards.iter().all(|shard| shard.index >= shards)
}

/// Whether a later version seems to have been whole once, and so to have removed this set's shards
/// from its store. Otherwise its writer did not finish.
fn has_displaced(set: &ShardSet, file: &Entry) -> bool {
    let store = file.store.id();
    set.shards.len() < set.code.total_shards()
        && set.shards.iter().all(|it| it.entry.store.id() != store)
}

/// Whether another set's shard seems to be of another file with the same name. It is in a store of
/// its own, and not in the place of a shard that is missing, as on a disk from an old backup.
fn is_namesake(set: &ShardSet, file: &Entry, index: usize) -> bool {
    let store = file.store.id();
    set.shards.iter().any(|shard| shard.index == index)
        && set.shards.iter().all(|it| it.entry.store.id() != store)
}

/// The shards that `repair` has given a variant of `stem`, of the sets that the `doomed` files belong
/// to. Left on their own, they would pass for another file's remains.
pub fn variants_of<'a>(
    stem: &OsStr,
    stores: &[Arc<dyn Store>],
    doomed: impl Iterator<Item = &'a Entry>,
) -> Vec<Entry> {
    let is_variant =
        |name: &OsString| names::stem(name).is_some_and(|it| names::is_variant(it, stem));
    let mut variants = Vec::new();
    for store in stores {
        let names = store.list().unwrap_or_default().into_iter();
        variants.extend(names.filter(is_variant).map(|name| Entry::new(store, name)));
    }
    if !variants.is_empty() {
        let set_of = |file: &Entry| Some(identify(file, file.stat().ok()?).ok()?.set);
        let sets: BTreeSet<_> = doomed.filter_map(set_of).collect();
        variants.retain(|file| set_of(file).is_some_and(|set| sets.contains(&set)));
    }
    variants
}
