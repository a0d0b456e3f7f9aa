//! How a set is spread over stores, and so how many of those can be lost.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::store::{Entry, Id, Store};

/// Makes up for the rounding in a sum of fractions.
const ROUNDING: f64 = 1e-6;

#[derive(Clone, Debug, Default)]
pub struct Spread {
    stores: BTreeMap<Id, Arc<dyn Store>>,
    /// For each shard, the stores with an intact copy, and those with a damaged one.
    holders: BTreeMap<usize, [BTreeSet<Id>; 2]>,
}

impl Spread {
    pub fn add(&mut self, index: usize, file: &Entry, is_intact: bool) {
        let id = file.store.id();
        self.holders.entry(index).or_default()[usize::from(!is_intact)].insert(id.clone());
        self.stores.insert(id, file.store.clone());
    }

    /// How many stores hold a part of the set.
    pub fn stores(&self) -> usize {
        self.stores.len()
    }

    pub fn uses(&self, store: &dyn Store) -> bool {
        self.stores.contains_key(&store.id())
    }

    /// For each store, the shards that it alone holds.
    pub fn only_copies(&self) -> Vec<(&Arc<dyn Store>, Vec<usize>)> {
        let mut by_store = BTreeMap::<&Id, Vec<usize>>::new();
        for (&index, [intact, damaged]) in &self.holders {
            if let [only] = intact.union(damaged).collect::<Vec<_>>()[..] {
                by_store.entry(only).or_default().push(index);
            }
        }
        let named = by_store.into_iter().map(|(id, it)| (&self.stores[id], it));
        named.collect()
    }

    /// The fullest store and its count of shards, if its loss would be too much for the code.
    pub fn crowded(&self, parity_shards: usize) -> Option<(&Arc<dyn Store>, usize)> {
        let counts = self
            .only_copies()
            .into_iter()
            .map(|(at, it)| (at, it.len()));
        let fullest = counts.max_by_key(|&(_, count)| count);
        fullest.filter(|&(_, count)| count > parity_shards)
    }

    /// How many stores can be lost, whichever they are, if `margin` shards can. Copies and damage
    /// may make the true number larger, but never smaller.
    pub fn margin(&self, margin: usize) -> usize {
        let survives = |lost: &usize| self.most_shards_in(*lost) <= margin as f64 + ROUNDING;
        (1..self.stores()).take_while(survives).count()
    }

    /// The most shards that the loss of this many stores can cost. A shard with c intact copies is
    /// lost only with all of them, so it counts 1/c against each of its stores.
    fn most_shards_in(&self, lost: usize) -> f64 {
        let mut weights = BTreeMap::<&Id, f64>::new();
        for [intact, damaged] in self.holders.values() {
            let (stores, weight) = match intact.len() {
                0 => (damaged, 1.0),
                copies if copies <= lost => (intact, 1.0 / copies as f64),
                _ => continue,
            };
            (stores.iter()).for_each(|id| *weights.entry(id).or_default() += weight);
        }
        let mut weights: Vec<f64> = weights.into_values().collect();
        weights.sort_by(|a, b| b.total_cmp(a));
        weights.iter().take(lost).sum()
    }
}
