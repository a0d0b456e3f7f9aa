//! Which blocks of a stripe to leave out, when they pass their checksums but cannot all be right.

use std::iter;
use std::vec::Vec;

use super::blocks::Blocks;
use crate::Decoder;
use crate::stream::format::block::{Block, Stripe};

/// The limits of trial and error for one stripe, which keep it to a second or two. They cover every
/// case at 10+4, and any one wrong block in up to 256 shards with blocks of the usual length.
const MAX_TRIALS: usize = 4096;
const MAX_TRIAL_BYTES: u64 = 4 << 30;

/// The blocks that fit `stripe`, by index, without copies that are equal.
pub(super) fn distinct<'a>(stripe: Stripe, found: &[Block<'a>]) -> Vec<Block<'a>> {
    let len = stripe.payload_len();
    let mut blocks = found.to_vec();
    blocks.retain(|block| block.payload.len() == len);
    blocks.sort_by(|a, b| (a.index.cmp(&b.index)).then_with(|| a.payload.cmp(b.payload)));
    blocks.dedup_by_key(|block| (block.index, block.payload));
    blocks
}

/// Those of the [`distinct`] blocks that no copy contradicts.
pub(super) fn undisputed<'a>(blocks: &[Block<'a>]) -> Vec<Block<'a>> {
    let copies = blocks.chunk_by(|a, b| a.index == b.index);
    let single = copies.filter(|copies| copies.len() == 1);
    single.map(|copies| copies[0]).collect()
}

/// At least k of the [`distinct`] blocks that agree, by the code alone. That takes two spare blocks
/// for each wrong one.
pub(super) fn locate<'a>(
    decoder: &Decoder,
    stripe: Stripe,
    blocks: &[Block<'a>],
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
pub(super) fn choices<'a>(
    stripe: Stripe,
    blocks: &[Block<'a>],
) -> impl Iterator<Item = Blocks<'a>> {
    let (count, needed) = (blocks.len(), stripe.format.code().data_shards());
    let affordable = MAX_TRIAL_BYTES / (count * stripe.payload_len().max(64)) as u64;
    (1..=count - needed)
        .flat_map(move |size| subsets(count, size))
        .take(MAX_TRIALS.min(affordable as usize))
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
