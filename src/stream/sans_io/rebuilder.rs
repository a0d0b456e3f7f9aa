//! From k or more blocks to the true stripe.
//!
//! A block can be wrong under a good checksum, if memory failed before the checksum was made. The
//! content's hash shows that one is, and trial decodes show which.

use std::iter;
use std::vec::Vec;

use super::stripe::{Buffer, Stripe};
use crate::stream::Error;
use crate::stream::format::block::{GoodBlock, RunningHash, StripeInfo};
use crate::{Decoder, Encoder};

/// A trial on more bytes counts as several.
const TRIAL_BYTES: u64 = 1 << 20;

#[derive(Debug, Default)]
pub(crate) struct Rebuilder {
    /// The most trial decodes for one stripe.
    pub(crate) max_trials: usize,
    /// Whether to encode every stripe's parity afresh. The hash does not cover the parity read.
    pub(crate) encodes_parity: bool,
    /// The hash runs from the content's first byte, so there is none once a stripe is passed over.
    pub(super) hasher: Option<RunningHash>,
    encoder: Option<Encoder>,
    rebuilt: Buffer,
    parity: Buffer,
}

impl Rebuilder {
    /// The whole stripe as `info` describes it, or `None` if the blocks `found` do not give it.
    pub(super) fn decode(
        &mut self,
        decoder: &Decoder,
        info: StripeInfo,
        found: &[&GoodBlock],
    ) -> Result<Option<Stripe>, Error> {
        let max_trials = self.hasher.is_some().then_some(self.max_trials);
        let candidates = distinct(info, found);
        for blocks in trials(decoder, &candidates, max_trials) {
            let mut stripe = Stripe::decode(decoder, info, &blocks, &mut self.rebuilt)?;
            if let Some(mut hasher) = self.hasher.clone() {
                (stripe.pieces(0..u64::MAX)).for_each(|(_, _, piece)| hasher.write(piece));
                if hasher.finish() != info.so_far.hash {
                    continue;
                }
                self.hasher = Some(hasher);
            }
            // Where one block is wrong, fresh parity shows which others are.
            if stripe.restore_padding() || blocks.len() < candidates.len() || self.encodes_parity {
                let encoder = self.encoder.get_or_insert_with(|| decoder.encoder());
                stripe.encode_parity(encoder, &mut self.parity)?;
            }
            return Ok(Some(stripe));
        }
        Ok(None)
    }
}

/// The blocks that fit `info`, by index, without copies that are equal.
pub(super) fn distinct<'a>(info: StripeInfo, found: &[&'a GoodBlock]) -> Vec<&'a GoodBlock> {
    let (len, mut blocks) = (info.payload_len(), found.to_vec());
    blocks.retain(|block| block.payload.len() == len);
    blocks.sort_by_key(|&block| (block.header.index, &block.payload));
    blocks.dedup_by_key(|&mut block| (block.header.index, &block.payload));
    blocks
}

/// Those of the [`distinct`] blocks that no copy contradicts.
pub(super) fn undisputed<'a>(blocks: &[&'a GoodBlock]) -> Vec<&'a GoodBlock> {
    let copies = blocks.chunk_by(|a, b| a.header.index == b.header.index);
    let single = copies.filter(|copies| copies.len() == 1);
    single.map(|copies| copies[0]).collect()
}

/// The choices of [`distinct`] blocks to decode from, each of k or more shards, the likeliest first.
/// `max_trials` is `None` if no hash will check the result. The only choice is then [`locate`]'s.
fn trials<'a>(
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
