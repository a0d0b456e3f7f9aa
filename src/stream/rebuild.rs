//! From the good blocks of a stripe to the whole of it, checked against the content's hash.

use std::vec::Vec;

use twox_hash::XxHash3_128;

use super::Error;
use super::encode::encode_parity;
use super::stripes::Blocks;
use crate::{Code, Decoder, Encoder, Plan};

/// What a completed stripe holds for parity.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Parity {
    /// The blocks that were read, with their gaps.
    AsRead,
    /// Every block, made afresh from the checked content. The hash does not cover those read.
    Encoded,
}

/// Completes the stripes of one set, each in turn from the first.
pub(super) struct Rebuilder {
    decoder: Decoder,
    encoder: Option<Encoder>,
    /// The latest plan and the shards that it had. Most stripes lack the same ones as the last.
    planned: Option<(Vec<usize>, Plan)>,
    rebuilt: Vec<u8>,
    parity: Vec<u8>,
    hasher: XxHash3_128,
}

impl Rebuilder {
    pub(super) fn new(code: Code, parity: Parity) -> Self {
        Self {
            decoder: Decoder::new(code),
            encoder: (parity == Parity::Encoded).then(|| Encoder::new(code)),
            planned: None,
            rebuilt: Vec::new(),
            parity: Vec::new(),
            hasher: XxHash3_128::new(),
        }
    }

    /// Fills the gaps in a stripe that has enough good blocks.
    pub(super) fn complete<'a>(&'a mut self, mut blocks: Blocks<'a>) -> Result<Blocks<'a>, Error> {
        let (code, len) = (self.decoder.code(), blocks.stripe.payload_len());
        let missing = self.rebuild_data(&blocks)?;
        for (slot, index) in missing.into_iter().enumerate() {
            blocks.payloads[index] = Some(&self.rebuilt[slot * len..][..len]);
        }

        blocks.content().for_each(|piece| self.hasher.write(piece));
        if self.hasher.finish_128() != blocks.stripe.so_far.hash {
            let stripe = blocks.stripe.number();
            return Err(Error::HashMismatch { stripe });
        }

        if let Some(encoder) = &self.encoder {
            let (data, parity) = blocks.payloads.split_at_mut(code.data_shards());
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
        Ok(blocks)
    }

    /// Puts the missing data payloads in `rebuilt`, one after another, and returns their indices.
    fn rebuild_data(&mut self, blocks: &Blocks<'_>) -> Result<Vec<usize>, Error> {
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
        Ok(missing)
    }
}
