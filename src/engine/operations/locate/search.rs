//! Finds corrupt shards of a matrix code, which has no key equation, by trying sets of them.
//!
//! Each spare shard gives a check: a weighted sum of shards that should be zero. The checks' values
//! at one offset are its *syndrome*. A set of shards explains a syndrome that is a sum of multiples
//! of their weights. So sets are tried on a few syndromes, and whole shards are only compared.

use alloc::vec;
use alloc::vec::Vec;

use crate::Error;
use crate::code::Rows;
use crate::engine::lists::mapped;
use crate::engine::methods::Direct;
use crate::engine::{Elimination, Engine, Positions, Reuse};
use crate::field::simd::{AddressList, Sources, StackList};
use crate::field::subfield::{add_multiple, eliminate};

/// The most sets of one size to try, which takes up to about a second.
const MAX_SETS: usize = 1 << 20;

/// The corrupt shards among those present, in ascending order.
pub(crate) fn search_for_corrupt(
    rows: &Rows,
    engine: &Engine,
    present: &[(usize, &[u8])],
) -> Result<Vec<usize>, Error> {
    let indices: Vec<usize> = present.iter().map(|&(index, _)| index).collect();
    let positions = Positions::new(rows.total_shards(), indices.iter().copied())?;
    let (mut list, mut unused) = (StackList::new(), StackList::new());
    let shards = list.sources(present.iter().map(|&(_, shard)| shard));
    let (shards, _) = engine.list(shards, &mut unused, core::iter::empty(), |position| {
        indices[position]
    })?;
    let stripe = Stripe {
        rows,
        engine,
        indices: &indices,
        positions: &positions,
        shards,
    };

    let columns = stripe.checks()?;
    let spare_shards = columns.first().map_or(0, Vec::len);
    if spare_shards == 0 {
        return Err(Error::NoSpareShards {
            data_shards: rows.data_shards(),
        });
    }
    // Such a shard is in no check, so it could hold anything.
    let is_unchecked = |&(_, column): &(_, &Vec<u8>)| column.iter().all(|&weight| weight == 0);
    let unchecked = indices.iter().zip(&columns).filter(is_unchecked);
    let mut unchecked: Vec<usize> = unchecked.map(|(&index, _)| index).collect();
    if !unchecked.is_empty() {
        unchecked.sort_unstable();
        return Err(Error::Unverifiable { indices: unchecked });
    }
    let (mut size, mut sets_of_size, mut syndromes) = (0, 1, Vec::new());
    'search: loop {
        let mut sets = Vec::new();
        explain(&columns, &syndromes, size, &mut Vec::new(), &mut sets);
        for set in &sets {
            if let Some(offset) = stripe.first_disagreement(set)? {
                syndromes.push(stripe.syndrome(&columns, offset));
                continue 'search;
            }
        }
        sets_of_size = sets_of_size * (indices.len() - size) / (size + 1);
        match &sets[..] {
            [set] => {
                let mut corrupt: Vec<usize> =
                    set.iter().map(|&position| indices[position]).collect();
                corrupt.sort_unstable();
                return Ok(corrupt);
            }
            [] if size < spare_shards / 2 && sets_of_size <= MAX_SETS => size += 1,
            _ => return Err(Error::Unlocatable { most: size }),
        }
    }
}

/// The present shards, beside their indices and their positions by index.
struct Stripe<'a> {
    rows: &'a Rows,
    engine: &'a Engine,
    indices: &'a [usize],
    positions: &'a Positions,
    shards: Sources<'a>,
}

impl Stripe<'_> {
    /// For each shard, its weight in each check.
    fn checks(&self) -> Result<Vec<Vec<u8>>, Error> {
        let elimination = Elimination::new(self.rows, self.positions);
        let mut columns = vec![Vec::new(); self.indices.len()];
        let spares = self.indices.iter().copied();
        for spare in spares.filter(|&index| elimination.is_spare(index)) {
            let weights = elimination.weights(spare)?;
            for (column, &index) in columns.iter_mut().zip(self.indices) {
                column.push(weights[index] ^ u8::from(index == spare));
            }
        }
        Ok(columns)
    }

    fn syndrome(&self, columns: &[Vec<u8>], offset: usize) -> Vec<u8> {
        let (symbols, mut syndrome) = (self.engine.arithmetic.symbols, vec![0; columns[0].len()]);
        for (position, column) in columns.iter().enumerate() {
            let symbol = symbols.symbol(self.shards.get(position), offset);
            add_multiple(&mut syndrome, symbol.get() as u8, column);
        }
        syndrome
    }

    /// The least offset at which the shards disagree, without those at some positions.
    fn first_disagreement(&self, without: &[usize]) -> Result<Option<usize>, Error> {
        let others = (0..self.indices.len()).filter(|position| !without.contains(position));
        let others = others.map(|position| self.indices[position]);
        let present = Positions::new(self.rows.total_shards(), others.clone())?;
        let elimination = Elimination::new(self.rows, &present);
        let spare: Vec<usize> = others.filter(|&at| elimination.is_spare(at)).collect();
        let solution = elimination.solve(&spare, |_| false)?;
        let positions =
            |indices| mapped(indices, |index| self.positions.get(index).expect("present"));
        let (mut first, mut second) = (StackList::new(), StackList::new());
        let sources = self.shards.pick(&positions(&solution.sources), &mut first);
        let stored = self.shards.pick(&positions(&spare), &mut second);
        let (engine, weights) = (self.engine, solution.weights);
        let method = Direct::method(engine.arithmetic, spare.len(), weights, Reuse::Often);
        engine.first_difference(&method, sources, stored)
    }
}

/// Adds to `found`, up to two in all, the ways to explain the syndromes with `more` shards after
/// those `chosen`. `columns` are those of the shards after them, and the chosen have been
/// eliminated from every vector.
fn explain(
    columns: &[Vec<u8>],
    syndromes: &[Vec<u8>],
    more: usize,
    chosen: &mut Vec<usize>,
    found: &mut Vec<Vec<usize>>,
) {
    if more == 0 {
        if syndromes.iter().flatten().all(|&value| value == 0) {
            found.push(chosen.clone());
        }
        return;
    }
    let first = chosen.last().map_or(0, |last| last + 1);
    for (i, column) in columns.iter().enumerate() {
        let pivot = column.iter().position(|&weight| weight != 0);
        let Some(at) = pivot.filter(|_| found.len() < 2) else {
            continue;
        };
        let without = |vectors: &[Vec<u8>]| {
            let mut vectors = vectors.to_vec();
            for vector in &mut vectors {
                eliminate(vector, column, at);
            }
            vectors
        };
        let later = if more > 1 { &columns[i + 1..] } else { &[] };
        chosen.push(first + i);
        let (later, syndromes) = (without(later), without(syndromes));
        explain(&later, &syndromes, more - 1, chosen, found);
        chosen.pop();
    }
}
