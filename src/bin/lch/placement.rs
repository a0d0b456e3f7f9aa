//! Which folder holds which shard: where repair puts missing ones, and whether one holds too many.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use reed_solomon_lch::Code;

use crate::names::{folder_of, is_temporary, shard_name, shortened};
use crate::scan::{Reason, identify, real_path};
use crate::shard_set::ShardSet;
use crate::staging::Target;
use crate::text::count;

/// A warning if the loss of one folder would be too much, given each file's index and path.
pub fn crowding<'a>(code: Code, files: impl Iterator<Item = (usize, &'a Path)>) -> Option<String> {
    let mut homes: Vec<_> = files
        .map(|(index, path)| (index, real_path(folder_of(path))))
        .collect();
    homes.sort();
    homes.dedup();
    let mut only_copies = BTreeMap::<&Path, usize>::new();
    for copies in homes.chunk_by(|a, b| a.0 == b.0) {
        if let [(_, folder)] = copies {
            *only_copies.entry(folder).or_default() += 1;
        }
    }
    let (most, m) = (only_copies.into_values().max()?, code.parity_shards());
    (most > m).then(|| {
        let shards = count(most as u64, "shard");
        format!("warning: one folder holds {shards}, but only {m} can be lost")
    })
}

/// A target for each missing shard, with its index.
pub fn place_missing(set: &ShardSet, missing: &[usize]) -> Vec<(usize, Target)> {
    let mut folders: Vec<Folder<'_>> = set.folders.iter().map(|path| Folder::new(path)).collect();
    for shard in set.shards.iter().filter(|shard| !is_temporary(&shard.path)) {
        let home = real_path(folder_of(&shard.path));
        if let Some(folder) = folders.iter_mut().find(|folder| folder.real_path == home) {
            folder.indices.push(shard.index);
        }
    }
    let place = |index| {
        let folder = choose_folder(&mut folders, set, index);
        folder.indices.push(index);
        (index, free_target(folder.path, set, index))
    };
    missing.iter().copied().map(place).collect()
}

struct Folder<'a> {
    path: &'a Path,
    real_path: PathBuf,
    /// The shards that it holds or is about to.
    indices: Vec<usize>,
}

impl<'a> Folder<'a> {
    fn new(path: &'a Path) -> Self {
        Self {
            path,
            real_path: real_path(path),
            indices: Vec::new(),
        }
    }
}

/// The folder with the shard's remains; else the one that `encode`, dealing shards out in turn, gave
/// it to; else the emptiest, such as a new disk.
fn choose_folder<'a, 'b>(
    folders: &'a mut [Folder<'b>],
    set: &ShardSet,
    index: usize,
) -> &'a mut Folder<'b> {
    let (turns, name) = (folders.len(), shard_name(&set.stem, index, set.code));
    let rank = |folder: &&mut Folder<'_>| {
        let has_remains = is_replaceable(&folder.path.join(&name), set, index);
        let same_turn = |other: &usize| other % turns == index % turns;
        let was_dealt = !folder.indices.is_empty() && folder.indices.iter().all(same_turn);
        (!has_remains, !was_dealt, folder.indices.len())
    };
    let best = folders.iter_mut().min_by_key(rank);
    best.expect("every shard file is in a folder")
}

/// The shard's own name or, if a file worth keeping has that, the first free variant.
fn free_target(folder: &Path, set: &ShardSet, index: usize) -> Target {
    let mut stem = set.stem.clone();
    for attempt in 1.. {
        let path = folder.join(shard_name(&stem, index, set.code));
        let replace = is_replaceable(&path, set, index);
        if replace || path.symlink_metadata().is_err() {
            return Target { path, replace };
        }
        stem = shortened(&set.stem);
        stem.push(format!("-{attempt}"));
    }
    unreachable!("a folder holds only so many files")
}

/// Whether the file is known to hold no shard, or none but this one.
fn is_replaceable(path: &Path, set: &ShardSet, index: usize) -> bool {
    match identify(path) {
        Ok(shard) => (shard.set, shard.index) == (set.id, index),
        Err(reason) => matches!(
            reason,
            Reason::Empty | Reason::NotAShard | Reason::BadHeader(_)
        ),
    }
}
