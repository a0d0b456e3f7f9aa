//! The blocks of one stripe: as they were found, and by shard index.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;
use std::vec::Vec;
use std::{ptr, vec};

use crate::stream::format::block::{BlockRef, StripeInfo};

/// More headers than this for one stripe are no accident.
const MAX_CLAIMS: usize = 4;

/// What the blocks at one position say of their stripe, most believable first. In a tie the
/// content goes on, since an end that is believed wrongly would cut it short.
pub(crate) fn claims(found: &[BlockRef<'_>]) -> Vec<StripeInfo> {
    if found.iter().all(|block| block.stripe == found[0].stripe) {
        return found.iter().take(1).map(|block| block.stripe).collect();
    }
    let mut votes = HashMap::<StripeInfo, usize>::new();
    for block in found {
        *votes.entry(block.stripe).or_default() += 1;
    }
    let mut claims: Vec<StripeInfo> = votes.keys().copied().collect();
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
pub(crate) struct Blocks<'a> {
    pub(crate) stripe: StripeInfo,
    /// By shard index.
    pub(crate) payloads: Vec<Option<&'a [u8]>>,
}

impl<'a> Blocks<'a> {
    pub(crate) fn new<'b>(
        stripe: StripeInfo,
        blocks: impl IntoIterator<Item = &'b BlockRef<'a>>,
    ) -> Self
    where
        'a: 'b,
    {
        let mut payloads = vec![None; stripe.format.code().total_shards()];
        for block in blocks {
            payloads[block.index].get_or_insert(block.payload);
        }
        Self { stripe, payloads }
    }

    pub(crate) fn count(&self) -> usize {
        self.payloads.iter().flatten().count()
    }

    /// A payload that was found or has been rebuilt.
    pub(crate) fn payload(&self, index: usize) -> &'a [u8] {
        self.payloads[index].expect("wanted shards have been rebuilt")
    }

    /// The data alone, with each gap filled by the next payload of `rebuilt`.
    pub(crate) fn data_with(&self, mut rebuilt: &'a [u8]) -> Self {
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

    /// The content within `range` of each data block that is there: its shard, offset and bytes.
    pub(crate) fn pieces(&self, range: Range<u64>) -> impl Iterator<Item = (usize, u64, &'a [u8])> {
        let (end, len) = (self.stripe.so_far.len, self.stripe.payload_len() as u64);
        let first = end - self.stripe.content_len() as u64;
        (self.payloads.iter().enumerate()).filter_map(move |(index, &payload)| {
            let start = first + index as u64 * len;
            let (from, to) = (range.start.max(start), range.end.min(start + len).min(end));
            let within = (from < to).then(|| (from - start) as usize..(to - start) as usize)?;
            Some((index, from, &payload?[within]))
        })
    }

    /// The content. The data blocks must all be there.
    pub(crate) fn content(&self) -> impl Iterator<Item = &'a [u8]> {
        self.pieces(0..u64::MAX).map(|(_, _, piece)| piece)
    }

    /// Whether `block` is known to differ from this, the true stripe.
    pub(crate) fn refutes(&self, block: &BlockRef<'_>) -> bool {
        let differs = |truth: &[u8]| !ptr::eq(truth, block.payload) && truth != block.payload;
        block.stripe != self.stripe || self.payloads[block.index].is_some_and(differs)
    }
}
