//! The blocks of one stripe: as they were found, and by shard index.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::vec::Vec;
use std::{ptr, vec};

use crate::stream::format::block::{Block, Stripe};

/// More headers than this for one stripe are no accident.
const MAX_CLAIMS: usize = 4;

/// What the blocks at one position say of their stripe, most believable first. In a tie the
/// content goes on, since an end that is believed wrongly would cut it short.
pub(super) fn claims(found: &[Block<'_>]) -> Vec<Stripe> {
    if found.iter().all(|block| block.stripe == found[0].stripe) {
        return found.iter().take(1).map(|block| block.stripe).collect();
    }
    let mut votes = HashMap::<Stripe, usize>::new();
    for block in found {
        *votes.entry(block.stripe).or_default() += 1;
    }
    let mut claims: Vec<Stripe> = votes.keys().copied().collect();
    claims.sort_by_key(|it| {
        (
            Reverse((votes[it], it.so_far.len)),
            it.is_last,
            it.so_far.hash,
        )
    });
    claims.truncate(MAX_CLAIMS);
    claims
}

/// At most one payload for each shard.
pub(super) struct Blocks<'a> {
    pub(super) stripe: Stripe,
    /// By shard index.
    pub(super) payloads: Vec<Option<&'a [u8]>>,
}

impl<'a> Blocks<'a> {
    pub(super) fn new<'b>(stripe: Stripe, blocks: impl IntoIterator<Item = &'b Block<'a>>) -> Self
    where
        'a: 'b,
    {
        let mut payloads = vec![None; stripe.format.code().total_shards()];
        for block in blocks {
            payloads[block.index].get_or_insert(block.payload);
        }
        Self { stripe, payloads }
    }

    pub(super) fn count(&self) -> usize {
        self.payloads.iter().flatten().count()
    }

    /// The data alone, with each gap filled by the next payload of `rebuilt`.
    pub(super) fn data_with(&self, mut rebuilt: &'a [u8]) -> Self {
        let Self { stripe, payloads } = self;
        let mut next = || rebuilt.split_off(..stripe.payload_len());
        let data = payloads[..stripe.format.code().data_shards()].iter();
        let mut data: Vec<_> = data.map(|payload| payload.or_else(&mut next)).collect();
        data.resize(payloads.len(), None);
        Self {
            stripe: *stripe,
            payloads: data,
        }
    }

    /// The content in each data block that is there, without the padding, after its offset.
    pub(super) fn pieces(&self) -> impl Iterator<Item = (u64, &'a [u8])> {
        let (content_len, len) = (self.stripe.content_len(), self.stripe.payload_len());
        let first = self.stripe.so_far.len - content_len as u64;
        let starts = (0..content_len).step_by(len.max(1));
        starts
            .zip(&self.payloads)
            .filter_map(move |(start, payload)| {
                let piece = &(*payload)?[..len.min(content_len - start)];
                Some((first + start as u64, piece))
            })
    }

    /// The content. The data blocks must all be there.
    pub(super) fn content(&self) -> impl Iterator<Item = &'a [u8]> {
        self.pieces().map(|(_, piece)| piece)
    }

    /// Whether `block` is known to differ from this, the true stripe.
    pub(super) fn refutes(&self, block: &Block<'_>) -> bool {
        let differs = |truth: &[u8]| !ptr::eq(truth, block.payload) && truth != block.payload;
        block.stripe != self.stripe || self.payloads[block.index].is_some_and(differs)
    }
}
