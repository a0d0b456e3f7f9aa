//! Finds corrupt shards from the code alone.
//!
//! The symbols at one offset of all shards are a codeword, and so is any weighted sum of such
//! columns. So the expensive algebra runs on single words, and whole shards are only compared:
//!
//! 1. Recompute the spare shards from k others, up to the first difference.
//! 2. Solve one [`word`] for its wrong symbols with the [`key_equation`], and set those shards aside.
//! 3. Go on from that difference with the rest, since what agreed before still does.
//!
//! A shard set aside uses up one spare shard where an unknown one needs two, so the rest can always
//! be solved if the whole could. The answer stands only once the rest agree to the end.

mod key_equation;
mod search;
mod word;

use alloc::vec::Vec;

use crate::engine::{Engine, List, Present, Recovery, Reuse};
use crate::field::simd::{AddressList, BLOCK_LEN, Kernels, StackList};
use crate::{Code, Error};
use key_equation::KeyEquation;
pub(crate) use search::search_for_corrupt;

/// When at most this many more shards can be corrupt, a round for each costs less than a fold.
const MAX_UNFOLDED: usize = 2;

/// Removes the corrupt shards from `present`, and returns their indices.
pub(crate) fn set_aside_corrupt(
    code: Code,
    engine: &Engine,
    present: &mut Present,
) -> Result<Vec<usize>, Error> {
    let data_shards = code.data_shards();
    let spare_shards = present.len() - data_shards;
    if spare_shards == 0 {
        return Err(Error::NoSpareShards { data_shards });
    }
    let (mut corrupt, mut start) = (Vec::new(), 0);
    while let Some(offset) = first_disagreement(code, engine, present, start)? {
        start = offset - offset % BLOCK_LEN;
        let (kernels, limit) = (engine.arithmetic.kernels, spare_shards / 2);
        let found = suspects(code, kernels, present, offset, corrupt.len(), limit);
        let found = found.ok_or(Error::TooManyErrors { spare_shards })?;
        present.retain(|(index, _)| found.binary_search(index).is_err());
        corrupt.extend(found);
    }
    corrupt.sort_unstable();
    Ok(corrupt)
}

/// The least offset from `start`, a multiple of 64, at which more than k shards disagree.
fn first_disagreement(
    code: Code,
    engine: &Engine,
    present: &Present,
    start: usize,
) -> Result<Option<usize>, Error> {
    let k = code.data_shards();
    let indices: List<usize> = present.iter().map(|&(index, _)| index).collect();
    let mut list = StackList::new();
    let shards = list.sources(present.iter().map(|(_, shard)| &shard[start..]));
    let shards = shards.expect("they have one length");
    let recovery = Recovery::new(code, engine, &indices, k, Reuse::for_len(shards.len()))?;
    let offset = recovery.first_difference(engine, shards)?;
    Ok(offset.map(|offset| start + offset))
}

/// At least one more corrupt shard, in order, given a disagreement at `offset`; or `None` if
/// there must be more than `limit`, counting those `known`.
fn suspects(
    code: Code,
    kernels: &dyn Kernels,
    present: &Present,
    offset: usize,
    known: usize,
    limit: usize,
) -> Option<Vec<usize>> {
    let indices: List<usize> = present.iter().map(|&(index, _)| index).collect();
    let equation = KeyEquation::new(code, kernels, &indices);
    let shards = present.iter().map(|&(_, shard)| shard);

    // The column that disagrees costs nothing to read, and is enough for one corrupt shard or
    // for any that are wrong throughout. If it was not, fold all that is left, to find the rest
    // at once. A fold can cancel by chance; the column cannot.
    if known > 0 && limit - known > MAX_UNFOLDED {
        let rests = shards.clone().map(|s| &s[offset - offset % BLOCK_LEN..]);
        let fold = word::fold(kernels, code.symbols(), rests, known as u32);
        let found = equation.solve(&fold, limit - known)?;
        if !found.is_empty() {
            return Some(found);
        }
    }
    let column = word::column(code.symbols(), shards, offset);
    let found = equation.solve(&column, limit - known)?;
    (!found.is_empty()).then_some(found)
}
