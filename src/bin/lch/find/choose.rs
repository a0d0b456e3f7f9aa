//! Which set is meant where there are several.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;

use reed_solomon_lch::stream::{self, SetId};

use super::names;
use super::obstacles::Obstacles;
use super::scan::{Scan, Shard};
use super::stamp::{Stamp, dated};
use crate::console::Console;
use crate::failure::Failure;
use crate::text::{count, shown};

pub fn set_named(prefix: &str, scan: &Scan) -> Result<SetId, Failure> {
    let lower = prefix.to_ascii_lowercase();
    let mut matches = scan
        .sets
        .keys()
        .filter(|id| id.to_string().starts_with(&lower));
    match (matches.next(), matches.next()) {
        (Some(&id), None) => Ok(id),
        _ => {
            let problem = format!("--set {} must match exactly one set", shown(prefix));
            Err(ask_which(&problem, scan))
        }
    }
}

/// How many more shards these files hold than the code needs.
fn spare_shards(shards: &[Shard], counts: impl Fn(&Shard) -> bool) -> isize {
    let counted = shards.iter().filter(|shard| counts(shard));
    let indices: BTreeSet<_> = counted.map(|shard| shard.index).collect();
    indices.len() as isize - shards[0].format.code().data_shards() as isize
}

/// The one complete set or, if there is none, the one that lacks the fewest shards.
pub fn only_complete_set(scan: &Scan, console: &Console) -> Result<SetId, Failure> {
    let spare = |shards: &[Shard]| spare_shards(shards, |_| true);
    let mut sets: Vec<&[Shard]> = scan.sets.values().map(Vec::as_slice).collect();
    sets.sort_by_cached_key(|shards| (-spare(shards), shards[0].entry.is_temporary()));
    let mut candidates = sets[..sets.partition_point(|shards| spare(shards) >= 0)].to_vec();
    if candidates.len() > 1 {
        candidates.retain(|shards| is_complete(shards, &scan.obstacles, console));
    }
    let complete = candidates.clone();
    candidates.retain(|old| !complete.iter().any(|new| supersedes(new, old)));
    if candidates.len() > 1 {
        let problem = "found more than one complete set; choose with --set ID";
        return Err(ask_which(problem, scan));
    }
    Ok(candidates.first().unwrap_or(&sets[0])[0].set)
}

/// Whether `new` took the place of `old`: they share a store, and it is the later set of one file.
/// Temporary files do not say which file they are of.
fn supersedes(new: &[Shard], old: &[Shard]) -> bool {
    let stores =
        |shards: &[Shard]| BTreeSet::from_iter(shards.iter().map(|it| it.entry.store.id()));
    let stamps = (Stamp::of(new[0].set), Stamp::of(old[0].set));
    let is_later = match (usual_stem(new), usual_stem(old), stamps) {
        (Some(stem), Some(old_stem), (Some(stamp), Some(old_stamp))) => {
            stamp > old_stamp && names::is_same_file(stem, old_stem)
        }
        (Some(stem), Some(old_stem), (_, None)) => names::outranks(stem, old_stem),
        (Some(_), None, (Some(stamp), Some(old_stamp))) => stamp > old_stamp && is_draft(old),
        _ => false,
    };
    is_later && !stores(new).is_disjoint(&stores(old))
}

/// What most of the files' names start with, unless that is only a variant of another's.
pub fn usual_stem(shards: &[Shard]) -> Option<&OsStr> {
    let stems = || shards.iter().filter_map(Shard::stem);
    let usual = commonest(stems(), |stem| *stem)?;
    Some((stems().find(|stem| names::is_variant(usual, stem))).unwrap_or(usual))
}

/// Whether it has only temporary files.
pub fn is_draft(shards: &[Shard]) -> bool {
    shards.iter().all(|shard| shard.entry.is_temporary())
}

/// Enough finished files make a set complete however damaged they are, since passing over it would
/// hand out another set's content in its place. Temporary ones must decode, as most are cut short.
fn is_complete(shards: &[Shard], obstacles: &Obstacles, console: &Console) -> bool {
    has_enough_names(shards) || {
        let total = shards.iter().map(|shard| shard.stat.len).sum();
        let progress = console.progress("comparing sets", Some(total));
        let readers = Shard::open_all(shards, &progress, obstacles);
        stream::verify(readers.into_iter().flatten()).is_ok_and(|report| report.margin().is_some())
    }
}

/// Whether k of the shards have a file that is not temporary.
pub fn has_enough_names(shards: &[Shard]) -> bool {
    spare_shards(shards, |shard| !shard.entry.is_temporary()) >= 0
}

fn ask_which(problem: &str, scan: &Scan) -> Failure {
    let mut message = String::from(problem);
    for (id, shards) in &scan.sets {
        let code = shards[0].format.code();
        let named = shards.iter().find(|shard| !shard.entry.is_temporary());
        message += &format!(
            "\n  {id}  {}, {}+{}, {}, such as {}",
            dated(*id),
            code.data_shards(),
            code.parity_shards(),
            count(shards.len() as u64, "file"),
            shown(&named.unwrap_or(&shards[0]).entry),
        );
    }
    Failure::usage(message)
}

/// The most frequent item and, among several, the one of highest `rank`.
pub fn commonest<T: Ord, R: Ord>(
    items: impl Iterator<Item = T>,
    rank: impl Fn(&T) -> R,
) -> Option<T> {
    let mut votes = BTreeMap::<T, usize>::new();
    items.for_each(|item| *votes.entry(item).or_default() += 1);
    let winner = votes
        .into_iter()
        .max_by_key(|(item, votes)| (*votes, rank(item)));
    winner.map(|(item, _)| item)
}
