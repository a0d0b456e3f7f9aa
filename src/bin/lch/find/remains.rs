//! What is left of other sets: which of it is a loss, and which is only clutter.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};

use reed_solomon_lch::stream::SetId;

use super::{Reason, ShardSet, Stamp, names};
use crate::store::{Entry, Id};

/// Files with one stem, which are not enough to decode and which somebody may miss.
#[derive(Debug)]
pub struct Remains {
    pub stem: OsString,
    pub kin: Kin,
    pub files: usize,
    /// That of the latest of them.
    pub stamp: Option<Stamp>,
    /// Whether any of them could not be read, and so may be whole.
    pub unreadable: bool,
}

/// What another set is to the chosen one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kin {
    OtherFile,
    /// An earlier version, or what has become of one of its own files.
    Clutter,
    MaybeLater,
    Later,
}

/// A file that is named like a shard, but is none of the chosen set.
struct Stray<'a> {
    entry: &'a Entry,
    stem: &'a OsStr,
    reason: &'a Reason,
    kin: Kin,
}

/// The remains beside a set that was chosen as the only complete one, but for those of its earlier
/// versions, which nobody misses.
pub fn remains_beside(set: &ShardSet) -> Vec<Remains> {
    let mut by_stem = BTreeMap::<&OsStr, Vec<Stray<'_>>>::new();
    for stray in strays(set).filter(|it| it.kin != Kin::Clutter) {
        by_stem.entry(stray.stem).or_default().push(stray);
    }
    let remains = |(stem, strays): (&OsStr, Vec<Stray<'_>>)| Remains {
        stem: stem.to_owned(),
        kin: strays
            .iter()
            .fold(Kin::OtherFile, |kin, it| kin.max(it.kin)),
        files: strays.len(),
        stamp: (strays.iter().filter_map(|it| Stamp::of(it.reason.set()?))).max(),
        unreadable: strays.iter().any(|it| it.reason.is_unreadable()),
    };
    let mut remains: Vec<_> = by_stem.into_iter().map(remains).collect();
    if remains.iter().any(|it| it.kin == Kin::OtherFile) {
        let unlisted = stems_not_listed(set);
        remains.retain(|it| it.kin != Kin::OtherFile || !unlisted.contains(&it.stem));
    }
    remains
}

/// The stores that repair keeps out of: those without a shard of the set, but with files that may be
/// of a later one. If the user `has_chosen`, also those of any other version, since two sets that
/// share a store are taken for a set and its replacement.
pub fn foreign_stores(set: &ShardSet, has_chosen: bool) -> BTreeSet<Id> {
    let is_foreign = |stray: &Stray<'_>| match stray.kin {
        Kin::OtherFile => false,
        Kin::Clutter => stray.reason.is_unreadable() || has_chosen && stray.stem != set.stem,
        Kin::MaybeLater | Kin::Later => true,
    };
    let foreign = strays(set).filter(is_foreign).map(|it| it.entry.store.id());
    &foreign.collect() - &set.holders()
}

fn strays(set: &ShardSet) -> impl Iterator<Item = Stray<'_>> {
    let named = set.ignored.iter().filter_map(|(entry, reason)| {
        let is_sidecar = names::is_sidecar(&entry.name) && reason.set().is_none();
        let stem = names::stem(&entry.name).filter(|_| !is_sidecar);
        let stem =
            stem.or_else(|| is_renamed_successor(set, entry, reason).then_some(&set.stem))?;
        (!matches!(reason, Reason::NotAFile)).then_some((entry, stem, reason))
    });
    let (mut counts, mut versions) = (BTreeMap::<&OsStr, usize>::new(), BTreeSet::<SetId>::new());
    for (_, stem, reason) in named.clone() {
        *counts.entry(stem).or_default() += 1;
        versions.extend(
            reason
                .set()
                .filter(|_| names::is_same_file(stem, &set.stem)),
        );
    }
    let own_stems: BTreeSet<_> = set.shards.iter().filter_map(|it| it.stem()).collect();
    let holders = set.holders();

    named.map(move |(entry, stem, reason)| {
        // `NAME-1` may be another file's own name. But a repair writes at most m shards.
        let is_from_repair = match reason {
            Reason::OtherSet { set, code, .. } => {
                versions.contains(set) || counts[stem] <= code.parity_shards()
            }
            _ => counts[stem] <= set.code.parity_shards(),
        };
        let original = names::original(stem, &set.stem).filter(|_| is_from_repair);
        let version = original.as_deref().unwrap_or(stem);
        let kin = match reason {
            _ if reason.set().is_none() && own_stems.contains(stem) => Kin::Clutter,
            _ if names::is_same_file(version, &set.stem) => {
                kin_of_version(set, version, reason, holders.contains(&entry.store.id()))
            }
            Reason::OtherVersion(_) => Kin::Clutter,
            _ => Kin::OtherFile,
        };
        Stray {
            entry,
            stem,
            reason,
            kin,
        }
    })
}

/// Whether it is a shard of a later set of the same file, with more added to its name.
fn is_renamed_successor(set: &ShardSet, entry: &Entry, reason: &Reason) -> bool {
    reason.set().and_then(Stamp::of) > Stamp::of(set.id)
        && names::starts_like_shard(&entry.name, &set.stem)
}

/// For a file with the name of some `version` of the set's own file.
fn kin_of_version(set: &ShardSet, version: &OsStr, reason: &Reason, shares_store: bool) -> Kin {
    match (reason.set().and_then(Stamp::of), Stamp::of(set.id)) {
        (Some(stamp), Some(own)) if stamp < own => return Kin::Clutter,
        (Some(_), Some(_)) => return Kin::Later,
        _ if names::outranks(version, &set.stem) => return Kin::Later,
        (Some(_), None) => return Kin::MaybeLater,
        (None, _) => {}
    }
    let is_in_doubt = match *reason {
        Reason::Unreadable(_) => version != set.stem,
        // Neither a time nor a name tells. `encode --force` takes the first names, and an earlier
        // set in a store of its own is most likely a disk from a backup, in the place of a lost one.
        Reason::OtherSet { index, code, .. } if version == set.stem => {
            let mut indices = set.shards.iter().map(|shard| shard.index);
            indices.clone().all(|own| own >= code.total_shards())
                || !shares_store && indices.any(|own| own == index)
        }
        _ => false,
    };
    match is_in_doubt {
        true => Kin::MaybeLater,
        false => Kin::Clutter,
    }
}

/// The stems of the shards that lie beside files which were given one by one.
fn stems_not_listed(set: &ShardSet) -> BTreeSet<OsString> {
    let listed = set.shards.iter().map(|shard| &shard.entry);
    let listed = listed.chain(set.ignored.iter().map(|(entry, _)| entry));
    let listed: BTreeSet<_> = listed.map(|it| (it.store.id(), it.name.clone())).collect();
    let mut stems = BTreeSet::new();
    for store in &set.stores {
        let (id, all) = (store.id(), store.list().unwrap_or_default());
        let unlisted = (all.iter()).filter(|&name| !listed.contains(&(id.clone(), name.clone())));
        stems.extend(unlisted.filter_map(|name| names::stem(name).map(OsStr::to_owned)));
    }
    stems
}
