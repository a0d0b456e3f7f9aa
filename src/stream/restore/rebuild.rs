//! From the good blocks of a stripe to the whole of it, checked against the content's hash.
//!
//! A block can be wrong under a good checksum, if memory failed before the checksum was made. The
//! hash shows that one is, and [`suspects`](super::suspects) guesses which.

use std::vec::Vec;

use twox_hash::XxHash3_128;

use super::blocks::{Blocks, claims};
use super::suspects;
use crate::stream::Error;
use crate::stream::format::block::{Block, Stripe};
use crate::stream::write::encode_parity;
use crate::{Code, Decoder, Encoder, Plan};

/// What a completed stripe holds for parity.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Parity {
    /// None, unless a block proved wrong, so that all are in doubt.
    IfInDoubt,
    /// Every block, made afresh from the checked content. The hash does not cover those read.
    Encoded,
}

/// Completes the stripes of one set, each in turn from the first.
pub(super) struct Rebuilder {
    decoder: Decoder,
    encoder: Option<Encoder>,
    wanted: Parity,
    /// The latest plan and the shards that it had. Most stripes lack the same ones as the last.
    planned: Option<(Vec<usize>, Plan)>,
    rebuilt: Vec<u8>,
    /// The data payloads from the one in which the content ends, with true padding.
    padded: Vec<u8>,
    parity: Vec<u8>,
    /// The hash runs from the content's first byte, so there is none after a lost stripe.
    hasher: Option<XxHash3_128>,
}

impl Rebuilder {
    pub(super) fn new(code: Code, wanted: Parity) -> Self {
        Self {
            decoder: Decoder::new(code),
            encoder: None,
            wanted,
            planned: None,
            rebuilt: Vec::new(),
            padded: Vec::new(),
            parity: Vec::new(),
            hasher: Some(XxHash3_128::new()),
        }
    }

    /// Passes over a lost stripe. Those after it can only be checked against their own parity.
    pub(super) fn skip(&mut self) {
        self.hasher = None;
    }

    /// The stripe as it was encoded, or `None` if the blocks `found` for it do not give it.
    pub(super) fn complete<'a>(
        &'a mut self,
        found: &[Block<'a>],
    ) -> Result<Option<Blocks<'a>>, Error> {
        for stripe in claims(found) {
            let candidates = suspects::distinct(stripe, found);
            let all = Blocks::new(stripe, &candidates);
            if all.count() < self.decoder.code().data_shards() {
                continue;
            }
            if self.hasher.is_some() && self.is_right(&all)? {
                return self.assemble(all, false).map(Some);
            }
            if let Some(agreeing) = suspects::locate(&self.decoder, stripe, &candidates) {
                if self.is_right(&agreeing)? {
                    return self.assemble(agreeing, true).map(Some);
                } else if agreeing.count() == candidates.len() {
                    continue;
                }
            }
            if self.hasher.is_some() {
                for choice in suspects::choices(stripe, &candidates) {
                    if self.is_right(&choice)? {
                        return self.assemble(choice, true).map(Some);
                    }
                }
            }
        }
        Ok(None)
    }

    /// Rebuilds the missing data, and takes the content into the hash if it then matches.
    fn is_right(&mut self, blocks: &Blocks<'_>) -> Result<bool, Error> {
        self.rebuild_data(blocks)?;
        let Some(mut hasher) = self.hasher.clone() else {
            return Ok(true);
        };
        let data = blocks.data_with(&self.rebuilt);
        data.content().for_each(|piece| hasher.write(piece));
        let is_right = hasher.finish_128() == blocks.stripe.so_far.hash;
        if is_right {
            self.hasher = Some(hasher);
        }
        Ok(is_right)
    }

    /// The true stripe, given the blocks that have just proved right.
    fn assemble<'a>(&'a mut self, right: Blocks<'a>, in_doubt: bool) -> Result<Blocks<'a>, Error> {
        let (code, stripe) = (self.decoder.code(), right.stripe);
        let mut whole = right.data_with(&self.rebuilt);
        let (data, parity) = whole.payloads.split_at_mut(code.data_shards());
        let in_doubt = in_doubt | restore_padding(stripe, data, &mut self.padded);

        if in_doubt || self.wanted == Parity::Encoded {
            let encoder = self.encoder.get_or_insert_with(|| Encoder::new(code));
            let len = stripe.payload_len();
            encode_parity(
                encoder,
                data.iter().flatten().copied(),
                len,
                &mut self.parity,
            )?;
            for (slot, payload) in parity.iter_mut().enumerate() {
                *payload = Some(&self.parity[slot * len..][..len]);
            }
        }
        Ok(whole)
    }

    /// Puts the missing data payloads in `rebuilt`, one after another.
    fn rebuild_data(&mut self, blocks: &Blocks<'_>) -> Result<(), Error> {
        let (payloads, len) = (&blocks.payloads, blocks.stripe.payload_len());
        let data = 0..self.decoder.code().data_shards();
        let missing: Vec<usize> = data.filter(|&index| payloads[index].is_none()).collect();
        self.rebuilt.resize(missing.len() * len, 0);

        if !self.rebuilt.is_empty() {
            let present = (0..payloads.len()).filter(|&index| payloads[index].is_some());
            let present: Vec<usize> = present.collect();
            let plan = match self.planned.take() {
                Some((had, plan)) if had == present => plan,
                _ => self.decoder.plan(&present, &missing)?,
            };
            let sources = plan.sources().iter().filter_map(|&index| payloads[index]);
            let mut outputs: Vec<_> = self.rebuilt.chunks_mut(len).collect();
            plan.run(&sources.collect::<Vec<_>>(), &mut outputs)?;
            self.planned = Some((present, plan));
        }
        Ok(())
    }
}

/// Swaps the payloads with padding, which the hash does not cover, for copies in `padded` where it
/// is zeros. Returns whether any was not.
fn restore_padding<'a>(
    stripe: Stripe,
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
