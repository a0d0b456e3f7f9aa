//! From the good blocks of each stripe to the true stripe. Every reader, blocking or not, gets its
//! stripes here.
//!
//! A block can be wrong under a good checksum, if memory failed before the checksum was made. The
//! content's hash shows that one is, and [`suspects`] guesses which.

use std::ops::Range;

use super::stripe::{Buffer, Stripe};
use super::suspects;
use crate::stream::format::block::{GoodBlock, RunningHash};
use crate::stream::{Error, Format};
use crate::{Decoder, Encoder};

/// Which blocks of a stripe to read. Each need gives way to the next if the stripe is not joined.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    /// Those of the data shards that hold the range, which are fewer than k.
    These(Range<usize>),
    AnyK,
    All,
}

#[derive(Debug)]
pub(crate) struct Joiner {
    pub(crate) format: Format,
    pub(crate) range: Range<u64>,
    pub(crate) need: Need,
    /// Whether to encode every stripe's parity afresh. The hash does not cover the parity read.
    pub(crate) encodes_parity: bool,
    /// The hash runs from the content's first byte, so there is none once a stripe is passed over.
    pub(crate) hasher: Option<RunningHash>,
    max_trials: usize,
    encoder: Option<Encoder>,
    rebuilt: Buffer,
    parity: Buffer,
}

impl Joiner {
    pub(crate) fn new(format: Format, range: Range<u64>, max_trials: usize) -> Self {
        Self {
            format,
            need: Need::All,
            encodes_parity: false,
            hasher: (format.stripes_of(&range).start == 0).then(RunningHash::new),
            range,
            max_trials,
            encoder: None,
            rebuilt: Buffer::default(),
            parity: Buffer::default(),
        }
    }

    /// Encodes parity from now on if any of `shards` is parity. It refuses an index out of range.
    pub(crate) fn want_shards(&mut self, shards: &[usize]) -> Result<(), Error> {
        let last = shards.iter().copied().max().unwrap_or(0);
        self.encodes_parity = last >= self.format.code().data_shards();
        Ok(self.format.check_index(last)?)
    }

    /// Sets `need` to the fewest blocks that can give the range's part of stripe `number`.
    pub(crate) fn start(&mut self, number: u64, content_len: u64) {
        let end = self.format.stripe_end(number, content_len);
        self.need = match self.format.shards_of(end, &self.range) {
            holders if holders.len() < self.format.code().data_shards() => Need::These(holders),
            _ => Need::AnyK,
        };
    }

    /// Widens `need` by a step. Returns `false` if it was `All` already.
    pub(crate) fn need_more(&mut self) -> bool {
        self.need = match self.need {
            Need::These(_) => Need::AnyK,
            Need::AnyK => Need::All,
            Need::All => return false,
        };
        true
    }

    /// The stripe with at least the payloads that hold the range, if the blocks `found` give them.
    /// They must be in order of index.
    pub(crate) fn join(
        &mut self,
        decoder: &Decoder,
        found: &[GoodBlock],
    ) -> Result<Option<Stripe>, Error> {
        let claims = suspects::claims(found);
        let Some(&info) = claims.first() else {
            return Ok(None);
        };
        if claims.len() > 1 {
            // A wrong header can match a wrong payload, so where headers differ, all shards vote.
            return match (&self.need, &self.hasher) {
                (Need::All, Some(_)) => self.decode(decoder, found),
                (Need::All, None) => self.decode(decoder, &suspects::majority(found)),
                _ => Ok(None),
            };
        }
        let shards = found
            .chunk_by(|a, b| a.header.index == b.header.index)
            .count();
        if shards >= self.format.code().data_shards() {
            return self.decode(decoder, found);
        }
        let blocks = suspects::undisputed(&suspects::distinct(info, found));
        let stripe = Stripe::from_blocks(info, &blocks);
        let mut holders = self.format.shards_of(info.so_far.len, &self.range);
        let is_enough = holders.all(|index| !stripe.payloads[index].is_empty());
        self.hasher.take_if(|_| is_enough);
        Ok(is_enough.then_some(stripe))
    }

    /// The whole stripe as it was encoded, or `None` if the blocks `found` do not give it.
    pub(crate) fn decode(
        &mut self,
        decoder: &Decoder,
        found: &[GoodBlock],
    ) -> Result<Option<Stripe>, Error> {
        let max_trials = self.hasher.is_some().then_some(self.max_trials);
        for info in suspects::claims(found) {
            let candidates = suspects::distinct(info, found);
            for blocks in suspects::trials(decoder, &candidates, max_trials) {
                let mut stripe = Stripe::decode(decoder, info, &blocks, &mut self.rebuilt)?;
                if self.matches_hash(&stripe) {
                    // Where one block is wrong, fresh parity shows which others are.
                    let in_doubt = stripe.restore_padding() || blocks.len() < candidates.len();
                    if in_doubt || self.encodes_parity {
                        let encoder = self.encoder.get_or_insert_with(|| decoder.encoder());
                        stripe.encode_parity(encoder, &mut self.parity)?;
                    }
                    return Ok(Some(stripe));
                }
            }
        }
        Ok(None)
    }

    /// Takes the stripe's content into the hash, if it then matches. Without a hash, any will do.
    fn matches_hash(&mut self, stripe: &Stripe) -> bool {
        let Some(mut hasher) = self.hasher.clone() else {
            return true;
        };
        (stripe.pieces(0..u64::MAX)).for_each(|(_, _, piece)| hasher.write(piece));
        let matches = hasher.finish() == stripe.info.so_far.hash;
        if matches {
            self.hasher = Some(hasher);
        }
        matches
    }
}
