//! Which blocks of a stripe to leave out, when they pass their checksums but cannot all be right.

use std::iter;
use std::vec::Vec;

use super::blocks::Blocks;
use crate::Decoder;
use crate::stream::format::block::{BlockRef, StripeInfo};

/// The limit of trial decodes for one stripe that keeps it to a second or two. It covers every case
/// at 10+4, and any one wrong block in up to 256 shards with blocks of the usual length.
pub(crate) const MAX_TRIALS: usize = 4096;
/// A trial on more bytes counts as several.
const TRIAL_BYTES: u64 = 1 << 20;

/// The blocks that fit `stripe`, by index, without copies that are equal.
pub(crate) fn distinct<'a>(stripe: StripeInfo, found: &[BlockRef<'a>]) -> Vec<BlockRef<'a>> {
    let len = stripe.payload_len();
    let mut blocks = found.to_vec();
    blocks.retain(|block| block.payload.len() == len);
    blocks.sort_by(|a, b| (a.index.cmp(&b.index)).then_with(|| a.payload.cmp(b.payload)));
    blocks.dedup_by_key(|block| (block.index, block.payload));
    blocks
}

/// Those of the [`distinct`] blocks that no copy contradicts.
pub(crate) fn undisputed<'a>(blocks: &[BlockRef<'a>]) -> Vec<BlockRef<'a>> {
    let copies = blocks.chunk_by(|a, b| a.index == b.index);
    let single = copies.filter(|copies| copies.len() == 1);
    single.map(|copies| copies[0]).collect()
}

/// At least k of the [`distinct`] blocks that agree, by the code alone. That takes two spare blocks
/// for each wrong one.
pub(crate) fn locate<'a>(
    decoder: &Decoder,
    stripe: StripeInfo,
    blocks: &[BlockRef<'a>],
) -> Option<Blocks<'a>> {
    let blocks = undisputed(blocks);
    let mut agreeing = Blocks::new(stripe, &blocks);
    if blocks.len() != decoder.code().data_shards() {
        let present: Vec<_> = blocks.iter().map(|it| (it.index, it.payload)).collect();
        for index in decoder.locate_errors(&present).ok()? {
            agreeing.payloads[index] = None;
        }
    }
    Some(agreeing)
}

/// The ways to leave out one of the [`distinct`] blocks, then two, and so on. With the hash to
/// judge them, one spare block is enough for each wrong one.
pub(crate) fn choices<'a>(
    stripe: StripeInfo,
    blocks: &[BlockRef<'a>],
    max_trials: usize,
) -> impl Iterator<Item = Blocks<'a>> {
    let (count, needed) = (blocks.len(), stripe.format.code().data_shards());
    let affordable =
        max_trials as u64 * TRIAL_BYTES / (count * stripe.payload_len().max(64)) as u64;
    (1..=count - needed)
        .flat_map(move |size| subsets(count, size))
        .take(max_trials.min(affordable as usize))
        .map(move |left_out| {
            let kept = (0..count).filter(|place| !left_out.contains(place));
            Blocks::new(stripe, kept.map(|place| &blocks[place]))
        })
        .filter(move |choice| choice.count() >= needed)
}

/// Every set of `size` numbers below `count`, each in ascending order.
fn subsets(count: usize, size: usize) -> impl Iterator<Item = Vec<usize>> {
    iter::successors(Some((0..size).collect()), move |set: &Vec<usize>| {
        let raised = (0..size).rfind(|&place| set[place] < count - size + place)?;
        let next = set[..raised].iter().copied().chain(set[raised] + 1..);
        Some(next.take(size).collect())
    })
}
