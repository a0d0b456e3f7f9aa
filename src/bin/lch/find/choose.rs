//! Which set is meant where there are several.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsStr;

use reed_solomon_lch::stream::{self, SetId};

use super::obstacles::Obstacles;
use super::scan::{Scan, Shard};
use super::stamp::{Stamp, dated};
use super::{Age, Recency, names};
use crate::console::Console;
use crate::failure::Failure;
use crate::store::{Id, Stage};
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

/// The ages of the sets that have shards' names, by store and by their file's tag. All are listed
/// under `None` too, since temporary files without a tag may be of any file.
struct Neighbours<'a>(HashMap<(Id, Option<u64>), Vec<Age<'a>>>);

impl<'a> Neighbours<'a> {
    fn new(sets: impl Iterator<Item = &'a [Shard]>) -> Self {
        let mut ages = HashMap::<_, Vec<_>>::new();
        for shards in sets.filter(|it| usual_stem(it).is_some()) {
            let (age, tag) = (age(shards), tag(shards));
            for store in holders(shards) {
                for key in [(store.clone(), None), (store, tag)] {
                    ages.entry(key).or_default().push(age);
                }
            }
        }
        Self(ages)
    }

    /// How the other sets of the same file in these `stores` compare to that of `shards`.
    fn orders(&self, shards: &[Shard], stores: BTreeSet<Id>) -> impl Iterator<Item = Recency> {
        let (own, tag) = (age(shards), tag(shards));
        let lists = (stores.into_iter()).filter_map(move |store| self.0.get(&(store, tag)));
        let others = lists.flatten().filter(move |&&other| other != own);
        others.map(move |other| other.compared_to(own))
    }
}

fn age(shards: &[Shard]) -> Age<'_> {
    Age(Stamp::of(shards[0].set), usual_stem(shards))
}

/// The tag of their file, if their names give one.
fn tag(shards: &[Shard]) -> Option<u64> {
    let temporary = || shards.iter().find_map(|it| it.entry.tag());
    usual_stem(shards).map(names::tag).or_else(temporary)
}

pub fn holders(shards: &[Shard]) -> BTreeSet<Id> {
    shards.iter().map(|it| it.entry.store.id()).collect()
}

/// The sets whose `encode` did not finish, and so did not replace the earlier set beside them: those
/// with only that run's temporary files, and those that are marked and lack shards.
///
/// Marks count only beside an unmarked earlier set. Where every set is marked, as in a replica that
/// ignores deletions, marks say nothing.
pub fn unfinished_sets(scan: &Scan) -> BTreeSet<SetId> {
    let mut marks = HashMap::<_, Vec<_>>::new();
    for (entry, _) in &scan.ignored {
        if let Some((set, stage)) = entry.as_mark() {
            (marks.entry(set).or_default()).push((stage, entry.store.id()));
        }
    }
    // A run that finished has cleared the mark of some bucket that holds its shards.
    let uncleared_marks = |shards: &[Shard]| {
        let marks = marks.get(&shards[0].set.to_bytes())?;
        let stores: BTreeSet<Id> = marks.iter().map(|(_, id)| id.clone()).collect();
        let mut homes = shards.iter().map(|it| &it.entry.store);
        let is_finished = marks.iter().any(|(stage, _)| *stage == Stage::Finished)
            || homes.any(|it| !it.can_rename() && !stores.contains(&it.id()));
        (!is_finished).then_some((marks[0].0, stores))
    };
    let sets = scan.sets.values().map(Vec::as_slice);
    let is_finished = |it: &&[Shard]| has_enough_names(it) && uncleared_marks(it).is_none();
    let finished = Neighbours::new(sets.clone().filter(is_finished));
    let unfinished = sets.filter(|shards| {
        let (id, code) = (shards[0].set.to_bytes(), shards[0].format.code());
        let is_staged = |it: &Shard| it.entry.tag().and(it.entry.announced_set()) == Some(id);
        let (stage, marked) = uncleared_marks(shards).unzip();
        let is_partial = match stage {
            Some(Stage::Started) => spare_shards(shards, is_named) < code.parity_shards() as isize,
            Some(_) => !has_enough_names(shards),
            None => false,
        };
        let stores = &marked.unwrap_or_default() | &holders(shards);
        (is_partial || shards.iter().all(is_staged))
            && (finished.orders(shards, stores)).any(|it| it != Recency::Later)
    });
    unfinished.map(|shards| shards[0].set).collect()
}

/// The one complete set that no later one has replaced or, if there is none, the one that lacks the
/// fewest shards.
pub fn only_complete_set(scan: &Scan, console: &Console) -> Result<SetId, Failure> {
    let spare = |shards: &[Shard]| spare_shards(shards, |_| true);
    let mut sets: Vec<&[Shard]> = scan.sets.values().map(Vec::as_slice).collect();
    sets.sort_by_cached_key(|shards| (-spare(shards), shards[0].entry.is_temporary()));
    let mut complete = sets[..sets.partition_point(|shards| spare(shards) >= 0)].to_vec();
    if complete.len() > 1 {
        complete.retain(|shards| is_complete(shards, &scan.obstacles, console));
    }
    let neighbours = Neighbours::new(complete.iter().copied());
    complete.retain(|shards| {
        tag(shards).is_none() && shards.iter().any(is_named)
            || (neighbours.orders(shards, holders(shards))).all(|it| it != Recency::Later)
    });
    if complete.len() > 1 {
        let problem = "found more than one complete set; choose with --set ID";
        return Err(ask_which(problem, scan));
    }
    Ok(complete.first().unwrap_or(&sets[0])[0].set)
}

/// The commonest stem among the files. `NAME` wins over `NAME-1`, which `repair` derives from it.
pub fn usual_stem(shards: &[Shard]) -> Option<&OsStr> {
    let stems = || shards.iter().filter_map(Shard::stem);
    let usual = commonest(stems(), |stem| *stem)?;
    Some((stems().find(|stem| names::is_variant(usual, stem))).unwrap_or(usual))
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
fn has_enough_names(shards: &[Shard]) -> bool {
    spare_shards(shards, is_named) >= 0
}

fn is_named(shard: &Shard) -> bool {
    !shard.entry.is_temporary()
}

fn ask_which(problem: &str, scan: &Scan) -> Failure {
    let mut message = String::from(problem);
    for (id, shards) in &scan.sets {
        let code = shards[0].format.code();
        let named = shards.iter().find(|shard| is_named(shard));
        message += &format!(
            "\n  {}, {}+{}, {}, such as {}",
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
