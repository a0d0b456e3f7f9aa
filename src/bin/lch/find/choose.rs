//! Which set is meant where there are several.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsStr;

use reed_solomon_lch::stream::{self, SetId};

use super::obstacles::Obstacles;
use super::scan::{Scan, Shard};
use super::stamp::{Stamp, dated};
use super::{Age, Order, names};
use crate::console::Console;
use crate::failure::Failure;
use crate::store::Id;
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

/// What tells which sets took the place of which.
struct Candidate<'a> {
    shards: &'a [Shard],
    age: Age<'a>,
    /// The tag of its file, if the names give one.
    tag: Option<u64>,
}

impl<'a> Candidate<'a> {
    fn new(shards: &'a [Shard]) -> Self {
        let stem = usual_stem(shards);
        let tag = stem.map(names::tag);
        Self {
            shards,
            age: Age(Stamp::of(shards[0].set), stem),
            tag: tag.or_else(|| shards.iter().find_map(|it| it.entry.tag())),
        }
    }

    fn stores(&self) -> BTreeSet<Id> {
        self.shards.iter().map(|it| it.entry.store.id()).collect()
    }
}

/// The ages of the sets with shards' names, by store and by tag. All are listed under `None` too,
/// since temporary files without a tag may be of any file.
struct Neighbours<'a>(HashMap<(Id, Option<u64>), Vec<Age<'a>>>);

impl<'a> Neighbours<'a> {
    fn new(sets: impl Iterator<Item = &'a Candidate<'a>>) -> Self {
        let mut ages = HashMap::<_, Vec<_>>::new();
        for set in sets.filter(|set| set.age.1.is_some()) {
            for store in set.stores() {
                for key in [(store.clone(), None), (store, set.tag)] {
                    ages.entry(key).or_default().push(set.age);
                }
            }
        }
        Self(ages)
    }

    /// Whether a set of the same file in one of these `stores` is earlier, or later, than `set`.
    fn has(&self, order: Order, set: &Candidate<'_>, stores: BTreeSet<Id>) -> bool {
        let lists = (stores.into_iter()).filter_map(|store| self.0.get(&(store, set.tag)));
        (lists.flatten()).any(|age| age.compared_to(set.age) == order)
    }
}

/// The sets whose `encode` has not finished, and so has not replaced the complete set beside them.
/// Either a mark of theirs remains, or they have only temporary files.
pub fn unfinished_sets(scan: &Scan) -> BTreeSet<SetId> {
    let mut marks = HashMap::<_, BTreeSet<Id>>::new();
    for (entry, _) in &scan.ignored {
        if let Some(set) = entry.marked_set() {
            marks.entry(set).or_default().insert(entry.store.id());
        }
    }
    let sets: Vec<_> = scan.sets.values().map(|it| Candidate::new(it)).collect();
    let complete = Neighbours::new(sets.iter().filter(|it| has_enough_names(it.shards)));
    let is_unfinished = |set: &&Candidate<'_>| {
        let id = set.shards[0].set.to_bytes();
        let is_staged = |it: &Shard| it.entry.announced_set() == Some(id);
        let marked = marks.get(&id).cloned().unwrap_or_default();
        (!marked.is_empty() || set.tag.is_some() && set.shards.iter().all(is_staged))
            && complete.has(Order::Earlier, set, &marked | &set.stores())
    };
    let unfinished = sets.iter().filter(is_unfinished);
    unfinished.map(|it| it.shards[0].set).collect()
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
    let complete: Vec<_> = complete.into_iter().map(Candidate::new).collect();
    let neighbours = Neighbours::new(complete.iter());
    let is_replaced = |set: &Candidate<'_>| {
        (set.tag.is_some() || is_draft(set.shards))
            && neighbours.has(Order::Later, set, set.stores())
    };
    let mut latest = complete.iter().filter(|set| !is_replaced(set));
    match (latest.next(), latest.next()) {
        (first, None) => Ok(first.map_or(sets[0], |it| it.shards)[0].set),
        _ => {
            let problem = "found more than one complete set; choose with --set ID";
            Err(ask_which(problem, scan))
        }
    }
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
