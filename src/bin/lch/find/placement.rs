//! Where repair puts each shard.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::names::{self, shard_name};
use super::{Health, Shard, ShardSet, Spread, identify};
use crate::store::{Entry, Id, Stat, Store, Target};

/// The file to rewrite. A link stays one if it leads to a file with a shard's name or length;
/// any other file is kept, and the link is replaced.
pub fn place_damaged(health: &Health<'_>, shard: &Shard) -> Entry {
    let linked = shard.entry.through_links();
    if names::stem(&linked.name).is_some() || health.shard_len == Some(shard.stat.len) {
        linked
    } else {
        shard.entry.clone()
    }
}

/// A target for each missing shard, with its index. One that is only archived is not written again.
pub fn place_missing(health: &Health<'_>) -> Vec<(usize, Target)> {
    let set = health.set;
    let mut held = BTreeMap::<Id, Vec<usize>>::new();
    for Shard { entry, index, .. } in health.members() {
        held.entry(entry.store.id()).or_default().push(*index);
    }
    let homes = (set.homes()).map(|it| (it, held.remove(&it.id()).unwrap_or_default()));
    let mut homes: Vec<Home<'_>> = homes.collect();
    let place = |index| {
        let (store, indices) = choose_home(&mut homes, set, index);
        indices.push(index);
        (index, free_target(store, set, index))
    };
    let (archived, missing) = (set.archived(), health.missing().into_iter());
    (missing
        .filter(|index| !archived.contains_key(index))
        .map(place))
    .collect()
}

/// Targets for copies, with their indices, if there are new stores and copies in them would leave no
/// store with more than m shards of its own. `spread` is as it will be after the repair.
pub fn place_copies(health: &Health<'_>, spread: &Spread) -> Vec<(usize, Target)> {
    let (set, before) = (health.set, health.spread());
    let (m, only_copies) = (set.code.parity_shards(), spread.only_copies());
    let surplus = only_copies.iter().flat_map(|(_, own)| own.iter().skip(m));
    let surplus: Vec<usize> = surplus.copied().collect();

    let new_stores = set.homes().filter(|store| !before.uses(&***store));
    let places = new_stores.flat_map(|store| {
        let own = only_copies.iter().find(|(at, _)| at.id() == store.id());
        (own.map_or(0, |(_, own)| own.len())..m).map(move |turn| (turn, store))
    });
    let mut places: Vec<_> = places.collect();
    places.sort_by_key(|&(turn, _)| turn);
    if places.len() < surplus.len() {
        return Vec::new();
    }
    let place = |(index, (_, store))| (index, free_target(store, set, index));
    surplus.into_iter().zip(places).map(place).collect()
}

/// A store, and the shards that it holds or is about to.
type Home<'a> = (&'a Arc<dyn Store>, Vec<usize>);

/// The store with the shard's remains; else the one that `encode`, dealing shards out in turn, gave
/// it to; else the emptiest, such as a new disk.
fn choose_home<'a, 'b>(
    homes: &'a mut [Home<'b>],
    set: &ShardSet,
    index: usize,
) -> &'a mut Home<'b> {
    let (turns, name) = (homes.len(), shard_name(&set.stem, index, set.code));
    let rank = |(store, indices): &&mut Home<'_>| {
        let has_remains = remains(&Entry::new(store, name.clone()), set, index).is_some();
        let same_turn = |other: &usize| other % turns == index % turns;
        let was_dealt = !indices.is_empty() && indices.iter().all(same_turn);
        (!has_remains, !was_dealt, indices.len())
    };
    let best = homes.iter_mut().min_by_key(rank);
    best.expect("every shard file is in a store")
}

/// The shard's own name or, if a file worth keeping has that, the first free variant.
fn free_target(store: &Arc<dyn Store>, set: &ShardSet, index: usize) -> Target {
    let own = match store.takes_any_name() {
        true => set.stem.clone(),
        false => names::fit_for_bucket(&set.stem),
    };
    let mut stem = own.clone();
    for attempt in 1.. {
        let entry = Entry::new(store, shard_name(&stem, index, set.code));
        let remains = remains(&entry, set, index);
        if remains.is_some() || !matches!(entry.occupant(), Ok(Some(_))) {
            return Target::replacing(entry, remains.as_ref());
        }
        stem = names::variant(&own, attempt);
    }
    unreachable!("a store holds only so many files")
}

/// The file, if it is known to hold no shard, or none but this one.
fn remains(entry: &Entry, set: &ShardSet, index: usize) -> Option<Stat> {
    let stat = entry.stat().ok()?;
    let is_replaceable = match identify(entry, stat.clone()) {
        Ok(shard) => (shard.set, shard.index) == (set.id, index),
        Err(reason) => reason.holds_no_shard(),
    };
    is_replaceable.then_some(stat)
}
