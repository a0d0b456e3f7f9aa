//! Reading the shards of a set side by side, one stripe at a time.

use std::io::Read;
use std::vec;
use std::vec::Vec;

use rayon::prelude::*;

use super::block::Stripe;
use super::{Error, Format, Report, ShardReader};

/// The good blocks of one stripe.
pub(super) struct Blocks<'a> {
    pub(super) stripe: Stripe,
    /// By shard index.
    pub(super) payloads: Vec<Option<&'a [u8]>>,
}

impl<'a> Blocks<'a> {
    /// The content, without the padding. The data blocks must all be there.
    pub(super) fn content(&self) -> impl Iterator<Item = &'a [u8]> {
        let mut left = self.stripe.content_len();
        self.payloads.iter().flatten().map_while(move |payload| {
            let piece = &payload[..payload.len().min(left)];
            left -= piece.len();
            (!piece.is_empty()).then_some(piece)
        })
    }
}

/// The shards of one set, and a tally of the stripes passed so far.
pub(super) struct Stripes<R> {
    shards: Vec<ShardReader<R>>,
    /// The stripe handed out last.
    current: Option<Stripe>,
    report: Report,
    first_loss: Option<Error>,
}

impl<R: Read + Send> Stripes<R> {
    pub(super) fn new(shards: impl IntoIterator<Item = ShardReader<R>>) -> Result<Self, Error> {
        let shards: Vec<_> = shards.into_iter().collect();
        let first = shards.first().ok_or(Error::NoShards)?;
        let (set, format) = (first.set(), first.format());
        let is_foreign = |shard: &ShardReader<R>| (shard.set(), shard.format()) != (set, format);
        if let Some(position) = shards.iter().position(is_foreign) {
            return Err(Error::MixedSets { position });
        }
        let report = Report {
            set,
            format,
            content: None,
            stripes: 0,
            lost_stripes: 0,
            fewest_good_blocks: format.code().total_shards(),
            shards: Vec::new(),
        };
        Ok(Self {
            shards,
            current: None,
            report,
            first_loss: None,
        })
    }

    pub(super) fn format(&self) -> Format {
        self.report.format
    }

    /// Moves to the next stripe that has a good block. Returns `false` when there is none.
    pub(super) fn advance(&mut self) -> Result<bool, Error> {
        let current = self.current;
        let per_task = self.format().shards_per_task(self.shards.len());
        let shards = self.shards.par_iter_mut().with_min_len(per_task);
        shards
            .filter(|shard| shard.stripe() == current)
            .for_each(ShardReader::advance);

        let held = || self.shards.iter().filter_map(ShardReader::stripe);
        let Some(stripe) = held().min_by_key(|stripe| stripe.number()) else {
            if self.report.content.is_none() {
                self.tally(1, 0);
            }
            return Ok(false);
        };
        let number = stripe.number();
        let contradicts = |other: Stripe| other != stripe && other.number() == number;
        if self.report.content.is_some() || held().any(contradicts) {
            return Err(Error::HashMismatch { stripe: number });
        }

        self.current = Some(stripe);
        self.report.content = stripe.is_last.then_some(stripe.so_far);
        if number > self.report.stripes {
            self.tally(number - self.report.stripes, 0);
        }
        self.tally(1, self.payloads().iter().flatten().count());
        Ok(true)
    }

    /// Counts `stripes` more stripes, with `good` blocks each.
    fn tally(&mut self, stripes: u64, good: usize) {
        let (stripe, needed) = (self.report.stripes, self.format().code().data_shards());
        if good < needed {
            self.report.lost_stripes += stripes;
            self.first_loss.get_or_insert(Error::TooFewBlocks {
                stripe,
                needed,
                good,
            });
        }
        self.report.stripes += stripes;
        self.report.fewest_good_blocks = self.report.fewest_good_blocks.min(good);
    }

    fn payloads(&self) -> Vec<Option<&[u8]>> {
        let mut payloads = vec![None; self.format().code().total_shards()];
        for shard in &self.shards {
            if shard.stripe() == self.current {
                payloads[shard.index()] = Some(shard.payload());
            }
        }
        payloads
    }

    /// The current stripe's blocks, unless it or an earlier stripe is lost.
    pub(super) fn blocks(&self) -> Option<Blocks<'_>> {
        let stripe = self.current.filter(|_| self.first_loss.is_none())?;
        let payloads = self.payloads();
        Some(Blocks { stripe, payloads })
    }

    /// For each shard, whether it holds a block of this stripe that is not the one in `truth`.
    pub(super) fn differing_from(&self, truth: &Blocks<'_>) -> Vec<bool> {
        let differs = |shard: &ShardReader<R>| {
            shard.stripe() == self.current && truth.payloads[shard.index()] != Some(shard.payload())
        };
        self.shards.iter().map(differs).collect()
    }

    /// Counts the current block of each shard marked as `wrong` as lost after all.
    pub(super) fn reject(&mut self, wrong: &[bool]) {
        let mut is_good = vec![false; self.format().code().total_shards()];
        for (shard, &is_wrong) in self.shards.iter_mut().zip(wrong) {
            if is_wrong {
                shard.reject();
            } else if shard.stripe() == self.current {
                is_good[shard.index()] = true;
            }
        }
        let good = is_good.into_iter().filter(|&is_good| is_good).count();
        self.report.fewest_good_blocks = self.report.fewest_good_blocks.min(good);
    }

    /// Fails if any stripe so far is lost.
    pub(super) fn require_no_loss(&mut self) -> Result<(), Error> {
        self.first_loss.take().map_or(Ok(()), Err)
    }

    /// The report, once [`advance`](Self::advance) has returned `false`.
    pub(super) fn into_report(self) -> Report {
        let shards = self.shards.into_iter().map(ShardReader::into_report);
        Report {
            shards: shards.collect(),
            ..self.report
        }
    }
}
