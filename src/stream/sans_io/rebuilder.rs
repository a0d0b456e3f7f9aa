//! From k or more blocks to the true stripe.
//!
//! A block can be wrong under a good checksum, if memory failed before the checksum was made. The
//! content's hash shows that one is, and trial decodes show which.

use std::iter;
use std::vec::Vec;

use super::stripe::{Buffer, Payload, Stripe};
use crate::stream::Error;
use crate::stream::format::{GoodBlock, RunningHash, StripeInfo};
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
        let (candidates, len) = (distinct(info, found), info.payload_len());
        for blocks in trials(decoder, &candidates, max_trials) {
            let mut stripe = Stripe::from_blocks(info, &blocks);
            let is_missing = |&index: &usize| stripe.payloads[index].len() < len;
            let missing = Vec::from_iter((0..stripe.payloads.len()).filter(is_missing));
            if !missing.is_empty() {
                let mut bytes = self.rebuilt.take();
                bytes.resize(missing.len() * len, 0);
                let wanted = missing.iter().copied().zip(bytes.chunks_mut(len));
                decoder.decode(&blocks, &mut Vec::from_iter(wanted))?;
                let rebuilt = missing.into_iter().zip(self.rebuilt.share(bytes, len));
                rebuilt.for_each(|(index, payload)| stripe.payloads[index] = payload);
            }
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
                stripe.encode(encoder, &mut self.parity)?;
            }
            return Ok(Some(stripe));
        }
        Ok(None)
    }
}

/// The payloads that fit `info`, by index, without copies that are equal.
pub(super) fn distinct<'a>(info: StripeInfo, found: &[&'a GoodBlock]) -> Vec<Payload<'a>> {
    let mut blocks = Vec::from_iter(found.iter().map(|it| (it.header.index, &it.payload)));
    let len = info.payload_len();
    blocks.retain(|(_, payload)| payload.len() == len);
    blocks.sort();
    blocks.dedup();
    blocks
}

/// Those of the [`distinct`] payloads that no copy contradicts.
pub(super) fn undisputed<'a>(blocks: &[Payload<'a>]) -> Vec<Payload<'a>> {
    let copies = blocks.chunk_by(|a, b| a.0 == b.0);
    Vec::from_iter(copies.filter_map(|copies| (copies.len() == 1).then_some(copies[0])))
}

/// The choices of [`distinct`] blocks to decode from, each of k or more shards, the likeliest first.
/// `max_trials` is `None` if no hash will check the result. The only choice is then [`locate`]'s.
fn trials<'a>(
    decoder: &Decoder,
    blocks: &[Payload<'a>],
    max_trials: Option<usize>,
) -> impl Iterator<Item = Vec<Payload<'a>>> {
    let needed = decoder.code().data_shards();
    let later = iter::once_with(move || {
        let agreeing = locate(decoder, blocks);
        // If all blocks agree, every choice of them decodes alike.
        let max_trials = max_trials.filter(|_| agreeing.len() < blocks.len());
        let len = blocks.first().map_or(0, |(_, payload)| payload.len());
        let affordable = |most| most as u64 * TRIAL_BYTES / (blocks.len() * len.max(64)) as u64;
        let count = max_trials.map_or(0, |most| most.min(affordable(most) as usize));
        iter::once(agreeing).chain(guesses(blocks, needed).take(count))
    });
    let first = max_trials.map(|_| blocks.to_vec()).into_iter();
    first.chain(later.flatten()).filter_map(move |mut choice| {
        choice.dedup_by_key(|(index, _)| *index);
        (choice.len() >= needed).then_some(choice)
    })
}

/// The blocks without those that `locate_errors` names, or none if it fails. It takes two spare
/// blocks for each wrong one.
fn locate<'a>(decoder: &Decoder, blocks: &[Payload<'a>]) -> Vec<Payload<'a>> {
    let mut blocks = undisputed(blocks);
    if blocks.len() > decoder.code().data_shards() {
        match decoder.locate_errors(&blocks) {
            Ok(wrong) => blocks.retain(|(index, _)| wrong.binary_search(index).is_err()),
            Err(_) => blocks.clear(),
        }
    }
    blocks
}

/// The ways to leave out one block, then two, and so on. With the hash to judge them, one spare
/// block is enough for each wrong one.
fn guesses<T: Copy>(blocks: &[T], needed: usize) -> impl Iterator<Item = Vec<T>> {
    let sizes = 1..=blocks.len().saturating_sub(needed);
    (sizes.flat_map(|size| subsets(blocks.len(), size))).map(|left_out| {
        let kept = (0..blocks.len()).filter(|place| !left_out.contains(place));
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
