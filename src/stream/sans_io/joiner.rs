//! The state machine behind every reader, blocking or not: which blocks of a stripe to read, and
//! which to believe. A driver answers each [`Joiner::next_read`], and then calls [`Joiner::join`].

use std::cmp::Reverse;
use std::ops::Range;
use std::vec::Vec;
use std::{mem, vec};

use super::rebuilder::{Rebuilder, distinct, undisputed};
use super::stripe::Stripe;
use crate::Decoder;
use crate::stream::format::{GoodBlock, RunningHash, StripeInfo};
use crate::stream::{Error, Format};

/// More headers than this for one stripe are no accident.
const MAX_CLAIMS: usize = 4;
/// The failures of a shard that is being rebuilt.
pub(super) const REBUILT: u64 = u64::MAX;

/// What a source has for the current stripe. A source is a shard, or one copy of it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Answer {
    Pending,
    Block(GoodBlock),
    /// Its last block was of this earlier stripe, so the range may start past the end.
    Ended(StripeInfo),
    /// It has stalled, and is waited for only if no other source will do.
    Late,
    Missing,
}

#[derive(Debug)]
pub(crate) struct Joiner {
    pub(crate) format: Format,
    pub(crate) range: Range<u64>,
    /// It tells which shards hold the range. A wrong guess costs only extra reads.
    pub(crate) content_len: u64,
    /// The current stripe, and those still to come.
    pub(crate) stripes: Range<u64>,
    /// Each source's shard, answer and failures. Those with the fewest failures are asked first.
    pub(crate) shards: Vec<usize>,
    pub(crate) answers: Vec<Answer>,
    pub(crate) failures: Vec<u64>,
    pub(crate) rebuilder: Rebuilder,
    /// The joins tried on this stripe. For the first it reads the shards that hold the range, for
    /// the second any k, and then all.
    tries: usize,
    /// Past a lost stripe, any k blocks are used, even if their headers differ.
    is_salvaging: bool,
}

impl Joiner {
    pub(crate) fn new(format: Format, range: Range<u64>, shards: Vec<usize>) -> Self {
        let (stripes, mut rebuilder) = (format.stripes_of(&range), Rebuilder::default());
        rebuilder.hasher = (stripes.start == 0).then(RunningHash::new);
        Self {
            format,
            range,
            content_len: u64::MAX,
            stripes,
            answers: vec![Answer::Pending; shards.len()],
            failures: vec![0; shards.len()],
            shards,
            rebuilder,
            tries: 0,
            is_salvaging: false,
        }
    }

    /// Gives each stripe the payloads of `shards` too. It refuses an index out of range.
    pub(crate) fn want_shards(&mut self, shards: &[usize]) -> Result<(), Error> {
        let last = shards.iter().copied().max().unwrap_or(0);
        self.rebuilder.encodes_parity = last >= self.format.code().data_shards();
        self.format.check_index(last)
    }

    /// How many more sources must answer, if any, and those that may, best first.
    pub(crate) fn next_read(&self) -> Option<(usize, Vec<usize>)> {
        let (code, shards, failures) = (self.format.code(), &self.shards, &self.failures);
        let mut is_covered = vec![false; code.total_shards()];
        let mut cover = |at: usize| !mem::replace(&mut is_covered[shards[at]], true);
        let (mut held, mut pending) = (0, Vec::with_capacity(shards.len()));
        for (at, answer) in self.answers.iter().enumerate() {
            match answer {
                Answer::Block(_) | Answer::Ended(_) => held += usize::from(cover(at)),
                Answer::Pending => pending.push(at),
                Answer::Late | Answer::Missing => {}
            }
        }
        pending.sort_by_key(|&at| (failures[at], shards[at]));
        // Short of all, one copy of each shard will do.
        pending.retain(|&at| self.tries >= 2 || cover(at));

        let holders = self.format.shards_of(self.stripe_end(), &self.range);
        let holds = |at: usize| holders.contains(&shards[at]);
        let are_sound = || pending.iter().all(|&at| !holds(at) || failures[at] == 0);
        let missing = code.data_shards().checked_sub(held);
        let count = match self.tries {
            2.. => pending.len(),
            // Any one block shows whether the content has ended before the range.
            0 if holders.is_empty() => usize::from(held == 0),
            0 if holders.len() < code.data_shards() && are_sound() => {
                pending.retain(|&at| holds(at));
                missing?
            }
            // Without the hash, only a spare keeps a wrong block from spreading under a new checksum.
            _ if self.rebuilder.hasher.is_none() && failures.contains(&REBUILT) => {
                let spare = pending.get(missing?);
                missing? + usize::from(spare.is_some_and(|&at| failures[at] != REBUILT))
            }
            _ => missing?,
        };
        Some((count.min(pending.len()), pending)).filter(|&(count, _)| count > 0)
    }

    /// The stripe, with at least the payloads that hold the range. If the answers do not give it,
    /// more are needed from now on. Once none is pending, the stripe is lost.
    pub(crate) fn join(&mut self, decoder: &Decoder) -> Result<Option<Stripe>, Error> {
        self.tries += 1;
        let (mut found, claims) = (blocks_of(&self.answers), self.claims());
        let Some(&(info, _)) = claims.first().filter(|_| !self.needs_votes(&claims)) else {
            return Ok(None);
        };
        if claims.len() == 1 && count_shards(&found) < self.format.code().data_shards() {
            let stripe = Stripe::from_blocks(info, &undisputed(&distinct(info, &found)));
            let mut holders = self.format.shards_of(info.so_far.len, &self.range);
            let is_enough = holders.all(|index| !stripe.payloads[index].is_empty());
            self.rebuilder.hasher.take_if(|_| is_enough);
            return Ok(is_enough.then_some(stripe));
        } else if self.rebuilder.hasher.is_none() && !self.is_salvaging {
            // With no hash to judge them, the blocks must have a majority for their length and hash.
            let agrees = |it: &&&GoodBlock| it.header.stripe.so_far == info.so_far;
            let has_majority = 2 * found.iter().filter(agrees).count() > found.len();
            found.retain(|block| has_majority && block.header.stripe == info);
        }
        let decode = |(info, _)| self.rebuilder.decode(decoder, info, &found).transpose();
        claims.into_iter().find_map(decode).transpose()
    }

    /// Takes out the blocks that differ from the true `stripe`, and returns their sources.
    pub(crate) fn refute(&mut self, stripe: &Stripe) -> Vec<usize> {
        let is_wrong = |it: &Answer| matches!(it, Answer::Block(block) if stripe.refutes(block));
        let mut wrong = Vec::from_iter(0..self.answers.len());
        wrong.retain(|&at| is_wrong(&self.answers[at]));
        (wrong.iter()).for_each(|&at| self.answers[at] = Answer::Missing);
        wrong
    }

    /// Why the stripe is not joined.
    pub(crate) fn cause_of_loss(&self) -> Error {
        let (stripe, needed) = (self.stripes.start, self.format.code().data_shards());
        match count_shards(&blocks_of(&self.answers)) {
            good if good >= needed => Error::HashMismatch { stripe },
            good => Error::TooFewBlocks {
                stripe,
                needed,
                good,
            },
        }
    }

    /// Gives up a stripe, and returns the blocks that there is no reason to doubt, and their number.
    pub(crate) fn give_up(&mut self) -> Option<(Stripe, usize)> {
        (self.rebuilder.hasher, self.is_salvaging) = (None, true);
        let (info, _) = *self.claims().first()?;
        let mut good = undisputed(&distinct(info, &blocks_of(&self.answers)));
        // Of k or more blocks that do not give the stripe, any may be the wrong one.
        if good.len() >= self.format.code().data_shards() {
            good.clear();
        }
        Some((Stripe::from_blocks(info, &good), good.len()))
    }

    pub(crate) fn advance(&mut self, stripes: u64) {
        (self.stripes.start, self.tries) = (self.stripes.start + stripes, 0);
        self.answers.fill(Answer::Pending);
    }

    /// The length of the content up to the end of the current stripe.
    pub(super) fn stripe_end(&self) -> u64 {
        self.format.stripe_end(self.stripes.start, self.content_len)
    }

    /// What the sources say of the stripe, and how many say so, the most believable first. In a tie
    /// the content goes on, since an end that is believed wrongly would cut it short.
    fn claims(&self) -> Vec<(StripeInfo, usize)> {
        let has_blocks = self.answers.iter().any(|it| matches!(it, Answer::Block(_)));
        let is_first = self.stripes.start == self.format.stripes_of(&self.range).start;
        let mut said = Vec::from_iter(self.answers.iter().filter_map(|answer| match answer {
            Answer::Block(block) => Some(&block.header.stripe),
            Answer::Ended(info) if is_first && !has_blocks => Some(info),
            _ => None,
        }));
        said.sort_by_key(|info| (Reverse(info.so_far.len), info.is_last, info.so_far.hash));
        let mut claims = Vec::from_iter(said.chunk_by(|a, b| a == b).map(|it| (*it[0], it.len())));
        claims.sort_by_key(|&(_, votes)| Reverse(votes));
        claims.truncate(MAX_CLAIMS);
        claims
    }

    fn needs_votes(&self, claims: &[(StripeInfo, usize)]) -> bool {
        let is_any = |answer: Answer| self.answers.contains(&answer);
        match claims {
            // The hash does not cover the flag that ends the content, so on a full stripe one
            // shard's word for it is taken only if no other answers.
            [(info, 1)] if info.is_last && self.range.end > info.so_far.len => {
                let is_full = info.content_len() == self.format.stripe_capacity();
                is_full && (is_any(Answer::Pending) || is_any(Answer::Late))
            }
            // A wrong header can match a wrong payload, so where headers differ, all shards vote.
            _ => claims.len() > 1 && is_any(Answer::Pending),
        }
    }
}

/// The blocks among `answers`, by index.
pub(crate) fn blocks_of(answers: &[Answer]) -> Vec<&GoodBlock> {
    let mut blocks = Vec::with_capacity(answers.len());
    for answer in answers {
        if let Answer::Block(block) = answer {
            blocks.push(block);
        }
    }
    blocks.sort_by_key(|block| block.header.index);
    blocks
}

pub(crate) fn count_shards(blocks: &[&GoodBlock]) -> usize {
    (blocks.chunk_by(|a, b| a.header.index == b.header.index)).count()
}
