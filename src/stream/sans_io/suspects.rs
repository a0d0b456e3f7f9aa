//! Which blocks of a stripe to believe, when they pass their checksums but cannot all be right.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::iter;
use std::vec::Vec;

use crate::Decoder;
use crate::stream::format::block::{GoodBlock, StripeInfo};

/// More headers than this for one stripe are no accident.
const MAX_CLAIMS: usize = 4;
/// The most trial decodes for one stripe, which take a second or two. That covers every case
/// at 10+4, and any one wrong block in up to 256 shards with blocks of the usual length.
pub(crate) const MAX_TRIALS: usize = 4096;
/// A trial on more bytes counts as several.
const TRIAL_BYTES: u64 = 1 << 20;

/// What the blocks at one position say of their stripe, most believable first. In a tie the
/// content goes on, since an end that is believed wrongly would cut it short.
pub(crate) fn claims(found: &[GoodBlock]) -> Vec<StripeInfo> {
    let infos = || found.iter().map(|block| block.header.stripe);
    if infos().all(|info| info == found[0].header.stripe) {
        return infos().take(1).collect();
    }
    let mut votes = HashMap::<StripeInfo, usize>::new();
    infos().for_each(|info| *votes.entry(info).or_default() += 1);
    let mut claims: Vec<StripeInfo> = votes.keys().copied().collect();
    let support = |it: &StripeInfo| Reverse((votes[it], it.so_far.len));
    claims.sort_by_key(|it| (support(it), it.is_last, it.so_far.hash));
    claims.truncate(MAX_CLAIMS);
    claims
}

/// The blocks with the most believable header, if more than half of all have its length and hash.
pub(super) fn majority(found: &[GoodBlock]) -> Vec<GoodBlock> {
    let (info, mut blocks) = (claims(found)[0], found.to_vec());
    blocks.retain(|block| block.header.stripe.so_far == info.so_far);
    let has_majority = 2 * blocks.len() > found.len();
    blocks.retain(|block| has_majority && block.header.stripe == info);
    blocks
}

/// The blocks that fit `info`, by index, without copies that are equal.
pub(crate) fn distinct(info: StripeInfo, found: &[GoodBlock]) -> Vec<&GoodBlock> {
    let len = info.payload_len();
    let mut blocks = Vec::from_iter(found);
    blocks.retain(|block| block.payload.len() == len);
    blocks.sort_by_key(|&block| (block.header.index, &block.payload));
    blocks.dedup_by_key(|&mut block| (block.header.index, &block.payload));
    blocks
}

/// Those of the [`distinct`] blocks that no copy contradicts.
pub(crate) fn undisputed<'a>(blocks: &[&'a GoodBlock]) -> Vec<&'a GoodBlock> {
    let copies = blocks.chunk_by(|a, b| a.header.index == b.header.index);
    let single = copies.filter(|copies| copies.len() == 1);
    single.map(|copies| copies[0]).collect()
}

/// The choices of [`distinct`] blocks to decode from, each of k or more shards, the likeliest first.
/// `max_trials` is `None` if no hash will check the result. The only choice is then [`locate`]'s.
pub(super) fn trials<'a>(
    decoder: &Decoder,
    blocks: &[&'a GoodBlock],
    max_trials: Option<usize>,
) -> impl Iterator<Item = Vec<&'a GoodBlock>> {
    let needed = decoder.code().data_shards();
    let later = iter::once_with(move || {
        let agreeing = locate(decoder, blocks);
        // If all blocks agree, every choice of them decodes alike.
        let may_differ = agreeing.len() < blocks.len() && blocks.len() > needed;
        let guesses = max_trials.filter(|_| may_differ).into_iter();
        iter::once(agreeing).chain(guesses.flat_map(move |most| guess(blocks, needed, most)))
    });
    let first = max_trials.map(|_| blocks.to_vec()).into_iter();
    first.chain(later.flatten()).filter_map(move |mut choice| {
        choice.dedup_by_key(|block| block.header.index);
        (choice.len() >= needed).then_some(choice)
    })
}

/// The blocks without those that `locate_errors` names, or none if it fails. It takes two spare
/// blocks for each wrong one.
fn locate<'a>(decoder: &Decoder, blocks: &[&'a GoodBlock]) -> Vec<&'a GoodBlock> {
    let mut blocks = undisputed(blocks);
    if blocks.len() > decoder.code().data_shards() {
        let present = Vec::from_iter(blocks.iter().map(|it| (it.header.index, &it.payload[..])));
        match decoder.locate_errors(&present) {
            Ok(wrong) => blocks.retain(|block| wrong.binary_search(&block.header.index).is_err()),
            Err(_) => blocks.clear(),
        }
    }
    blocks
}

/// The ways to leave out one block, then two, and so on. With the hash to judge them, one spare
/// block is enough for each wrong one.
fn guess<'a>(
    blocks: &[&'a GoodBlock],
    needed: usize,
    max_trials: usize,
) -> impl Iterator<Item = Vec<&'a GoodBlock>> {
    let (count, len) = (blocks.len(), blocks[0].payload.len());
    let affordable = max_trials as u64 * TRIAL_BYTES / (count * len.max(64)) as u64;
    (1..=count - needed)
        .flat_map(move |size| subsets(count, size))
        .take(max_trials.min(affordable as usize))
        .map(move |left_out| {
            let kept = (0..count).filter(|place| !left_out.contains(place));
            kept.map(|place| blocks[place]).collect()
        })
}

/// Every set of `size` numbers below `count`, each in ascending order.
fn subsets(count: usize, size: usize) -> impl Iterator<Item = Vec<usize>> {
    iter::successors(Some((0..size).collect()), move |set: &Vec<usize>| {
        let raised = (0..size).rfind(|&place| set[place] < count - size + place)?;
        let next = set[..raised].iter().copied().chain(set[raised] + 1..);
        Some(next.take(size).collect())
    })
}
