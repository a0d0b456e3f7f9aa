//! From the good blocks of a stripe to the whole of it, checked against the content's hash.
//!
//! A block can be wrong under a good checksum, if memory failed before the checksum was made. The
//! hash shows that one is, and [`suspects`](super::suspects) guesses which.

use std::vec::Vec;

use super::blocks::{Blocks, claims};
use super::cutter::encode_parity;
use super::suspects;
use crate::stream::format::block::{BlockRef, RunningHash, StripeInfo};
use crate::stream::{Error, Format};
use crate::{Decoder, Encoder};

/// What a completed stripe holds for parity.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parity {
    /// None, unless a block proved wrong, so that all are in doubt.
    IfInDoubt,
    /// Every block, made afresh from the checked content. The hash does not cover those read.
    Encoded,
}

impl Parity {
    /// What it takes to write these shards again. It refuses an index that is out of range.
    pub(crate) fn for_shards(format: Format, shards: &[usize]) -> Result<Self, Error> {
        let last = shards.iter().copied().max().unwrap_or(0);
        format.check_index(last)?;
        let is_data = last < format.code().data_shards();
        Ok(if is_data {
            Self::IfInDoubt
        } else {
            Self::Encoded
        })
    }
}

/// Completes the stripes of one set, each in turn from the first.
pub(crate) struct Rebuilder {
    pub(crate) wanted: Parity,
    max_trials: usize,
    encoder: Option<Encoder>,
    rebuilt: Vec<u8>,
    /// The data payloads from the one in which the content ends, with true padding.
    padded: Vec<u8>,
    parity: Vec<u8>,
    /// The hash runs from the content's first byte, so there is none after a lost stripe.
    hasher: Option<RunningHash>,
}

impl Rebuilder {
    pub(crate) fn new(wanted: Parity, max_trials: usize) -> Self {
        Self {
            wanted,
            max_trials,
            encoder: None,
            rebuilt: Vec::new(),
            padded: Vec::new(),
            parity: Vec::new(),
            hasher: Some(RunningHash::new()),
        }
    }

    pub(crate) fn has_hash(&self) -> bool {
        self.hasher.is_some()
    }

    /// Passes over a stripe. Those after it can only be checked against their own parity.
    pub(crate) fn skip(&mut self) {
        self.hasher = None;
    }

    /// The stripe as it was encoded, or `None` if the blocks `found` for it do not give it.
    pub(crate) fn complete<'a>(
        &'a mut self,
        decoder: &Decoder,
        found: &[BlockRef<'a>],
    ) -> Result<Option<Blocks<'a>>, Error> {
        for stripe in claims(found) {
            let candidates = suspects::distinct(stripe, found);
            let all = Blocks::new(stripe, &candidates);
            if all.count() < decoder.code().data_shards() {
                continue;
            }
            if self.has_hash() && self.is_right(decoder, &all)? {
                return self.assemble(decoder, all, false).map(Some);
            }
            if let Some(agreeing) = suspects::locate(decoder, stripe, &candidates) {
                if self.is_right(decoder, &agreeing)? {
                    let in_doubt = self.has_hash() || agreeing.count() < candidates.len();
                    return self.assemble(decoder, agreeing, in_doubt).map(Some);
                } else if agreeing.count() == candidates.len() {
                    continue;
                }
            }
            if self.has_hash() {
                for choice in suspects::choices(stripe, &candidates, self.max_trials) {
                    if self.is_right(decoder, &choice)? {
                        return self.assemble(decoder, choice, true).map(Some);
                    }
                }
            }
        }
        Ok(None)
    }

    /// Rebuilds the missing data, and takes the content into the hash if it then matches.
    fn is_right(&mut self, decoder: &Decoder, blocks: &Blocks<'_>) -> Result<bool, Error> {
        self.rebuild_data(decoder, blocks)?;
        let Some(mut hasher) = self.hasher.clone() else {
            return Ok(true);
        };
        let data = blocks.data_with(&self.rebuilt);
        data.content().for_each(|piece| hasher.write(piece));
        let is_right = hasher.finish() == blocks.stripe.so_far.hash;
        if is_right {
            self.hasher = Some(hasher);
        }
        Ok(is_right)
    }

    /// The true stripe, given the blocks that have just proved right.
    fn assemble<'a>(
        &'a mut self,
        decoder: &Decoder,
        right: Blocks<'a>,
        in_doubt: bool,
    ) -> Result<Blocks<'a>, Error> {
        let (code, stripe) = (decoder.code(), right.stripe);
        let mut whole = right.data_with(&self.rebuilt);
        let (data, parity) = whole.payloads.split_at_mut(code.data_shards());
        let in_doubt = in_doubt | restore_padding(stripe, data, &mut self.padded);

        if in_doubt || self.wanted == Parity::Encoded {
            let encoder = self.encoder.get_or_insert_with(|| decoder.encoder());
            let (data, len) = (Vec::from_iter(data.iter().flatten()), stripe.payload_len());
            encode_parity(encoder, &data, &mut self.parity)?;
            for (slot, payload) in parity.iter_mut().enumerate() {
                *payload = Some(&self.parity[slot * len..][..len]);
            }
        }
        Ok(whole)
    }

    /// Puts the missing data payloads in `rebuilt`, one after another.
    fn rebuild_data(&mut self, decoder: &Decoder, blocks: &Blocks<'_>) -> Result<(), Error> {
        let (payloads, len) = (&blocks.payloads, blocks.stripe.payload_len());
        let data = 0..decoder.code().data_shards();
        let missing: Vec<usize> = data.filter(|&index| payloads[index].is_none()).collect();
        self.rebuilt.resize(missing.len() * len, 0);

        if !self.rebuilt.is_empty() {
            let present = payloads.iter().enumerate();
            let present = Vec::from_iter(present.filter_map(|(index, &it)| Some((index, it?))));
            let wanted = missing.into_iter().zip(self.rebuilt.chunks_mut(len));
            decoder.decode(&present, &mut Vec::from_iter(wanted))?;
        }
        Ok(())
    }
}

/// Swaps the payloads with padding, which the hash does not cover, for copies in `padded` where it
/// is zeros. Returns whether any was not.
fn restore_padding<'a>(
    stripe: StripeInfo,
    data: &mut [Option<&'a [u8]>],
    padded: &'a mut Vec<u8>,
) -> bool {
    let len = stripe.payload_len();
    let Some(unpadded) = stripe.content_len().checked_div(len) else {
        return false;
    };
    padded.clear();
    for payload in data[unpadded..].iter().flatten() {
        padded.extend_from_slice(payload);
    }
    let padding = &mut padded[stripe.content_len() % len..];
    let was_wrong = padding.iter().any(|&byte| byte != 0);
    padding.fill(0);
    for (payload, copy) in data[unpadded..].iter_mut().zip(padded.chunks(len)) {
        *payload = Some(copy);
    }
    was_wrong
}
