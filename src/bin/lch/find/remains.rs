//! Classifies the files of other sets: superseded, possibly later, or of another file.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};

use reed_solomon_lch::stream::SetId;

use super::{Age, Reason, Recency, ShardSet, Stamp, names};
use crate::store::{Entry, Id};

/// Files with one stem that are too few to decode, and may be the set that the user wants.
#[derive(Debug)]
pub struct Remains {
    pub stem: OsString,
    pub relation: Relation,
    pub files: usize,
    /// The latest set that any of them is of.
    pub set: Option<SetId>,
    /// Whether any of them could not be read, and so may be whole.
    pub unreadable: bool,
}

/// What another set is to the chosen one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relation {
    OtherFile,
    /// An earlier or unfinished version, or a corrupt file with one of the chosen set's names.
    Superseded,
    MaybeLater,
    Later,
}

/// A file that is named like a shard, but is none of the chosen set.
struct Stray<'a> {
    entry: &'a Entry,
    stem: &'a OsStr,
    reason: &'a Reason,
    relation: Relation,
}

/// The undecodable sets beside the chosen one, except those that it supersedes.
pub fn remains_beside(set: &ShardSet) -> Vec<Remains> {
    let mut by_stem = BTreeMap::<&OsStr, Vec<Stray<'_>>>::new();
    for stray in strays(set).filter(|it| it.relation != Relation::Superseded) {
        by_stem.entry(stray.stem).or_default().push(stray);
    }
    let remains = |(stem, strays): (&OsStr, Vec<Stray<'_>>)| Remains {
        stem: stem.to_owned(),
        relation: (strays.iter().map(|it| it.relation)).fold(Relation::OtherFile, Ord::max),
        files: strays.len(),
        set: (strays.iter().filter_map(|it| it.reason.set())).max_by_key(|&it| Stamp::of(it)),
        unreadable: strays.iter().any(|it| it.reason.is_unreadable()),
    };
    let mut remains: Vec<_> = by_stem.into_iter().map(remains).collect();
    if remains.iter().any(|it| it.relation == Relation::OtherFile) {
        let unlisted = stems_not_listed(set);
        remains.retain(|it| it.relation != Relation::OtherFile || !unlisted.contains(&it.stem));
    }
    remains
}

/// The stores that repair keeps out of: those without a shard of the set, but with files that may be
/// of a later one. If the user `has_chosen`, also those of any other version, since two sets that
/// share a store are taken for a set and its replacement.
pub fn foreign_stores(set: &ShardSet, has_chosen: bool) -> BTreeSet<Id> {
    let is_foreign = |stray: &Stray<'_>| match stray.relation {
        Relation::OtherFile => false,
        Relation::Superseded => {
            stray.reason.is_unreadable() || has_chosen && stray.stem != set.stem
        }
        Relation::MaybeLater | Relation::Later => true,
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
        if names::is_same_file(stem, &set.stem) {
            versions.extend(reason.set());
        }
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
        let relation = match reason {
            Reason::OtherSet { set: id, .. } if set.unfinished.contains(id) => Relation::Superseded,
            _ if reason.set().is_none() && own_stems.contains(stem) => Relation::Superseded,
            _ if names::is_same_file(version, &set.stem) => {
                relation_of_version(set, version, reason, holders.contains(&entry.store.id()))
            }
            Reason::OtherVersion(_) => Relation::Superseded,
            _ => Relation::OtherFile,
        };
        Stray {
            entry,
            stem,
            reason,
            relation,
        }
    })
}

/// Whether it may be a shard of a later set of the same file, with more added to its name.
fn is_renamed_successor(set: &ShardSet, entry: &Entry, reason: &Reason) -> bool {
    let age = Age(reason.set().and_then(Stamp::of), None);
    age.0.is_some()
        && age.compared_to(set.age()) != Recency::Earlier
        && names::starts_like_shard(&entry.name, &set.stem)
}

/// For a file with the name of some `version` of the set's own file.
fn relation_of_version(
    set: &ShardSet,
    version: &OsStr,
    reason: &Reason,
    shares_store: bool,
) -> Relation {
    let age = Age(reason.set().and_then(Stamp::of), Some(version));
    let is_in_doubt = match (age.compared_to(set.age()), reason) {
        (Recency::Later, _) => return Relation::Later,
        (_, Reason::Unreadable(_)) => version != set.stem,
        (Recency::Earlier, _) => false,
        _ if age.0.is_some() || version != set.stem => true,
        // Neither a time nor a name tells. `encode --force` takes the first names, and an earlier
        // set in a store of its own is most likely a disk from a backup, in the place of a lost one.
        (_, &Reason::OtherSet { index, code, .. }) => {
            let mut indices = set.shards.iter().map(|shard| shard.index);
            indices.clone().all(|own| own >= code.total_shards())
                || !shares_store && indices.any(|own| own == index)
        }
        _ => false,
    };
    match is_in_doubt {
        true => Relation::MaybeLater,
        false => Relation::Superseded,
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
