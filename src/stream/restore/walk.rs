//! Reading the shards of a set side by side, one stripe at a time, and keeping a tally.

use std::collections::BTreeSet;
use std::io::{self, Read, Write};
use std::vec::Vec;

use crate::Decoder;
use crate::stream::format::HEADER_LEN;
use crate::stream::format::block::GoodBlock;
use crate::stream::report::append_range;
use crate::stream::sans_io::Stripe;
use crate::stream::sans_io::joiner::Joiner;
use crate::stream::sans_io::suspects::{self, MAX_TRIALS};
use crate::stream::threads::crew::Crew;
use crate::stream::threads::queue::Transfer;
use crate::stream::{Error, Format, Report, SetId, ShardReader};

/// One or more stripes that cannot be completed.
pub(super) struct Loss<'a> {
    pub(super) cause: Error,
    /// The blocks that there is no reason to doubt.
    pub(super) remains: Option<&'a Stripe>,
    /// Every block that passed its checksum, by index.
    found: &'a [GoodBlock],
    /// How many bytes of each shard the stripes take, or 0 if that is unknown.
    len: u64,
}

impl Loss<'_> {
    fn without_blocks(cause: Error, len: u64) -> Self {
        Self {
            cause,
            remains: None,
            found: &[],
            len,
        }
    }

    /// Writes the block that was found of shard `index`, or zeros that keep later blocks in place.
    pub(super) fn write_block(&self, index: usize, shard: &mut impl Write) -> io::Result<()> {
        let mut zeros = self.len;
        if let Ok(at) = (self.found).binary_search_by_key(&index, |it| it.header.index) {
            let GoodBlock { header, payload } = &self.found[at];
            shard.write_all(&header.to_bytes(payload))?;
            shard.write_all(payload)?;
            zeros = zeros.saturating_sub(header.len() as u64);
        }
        io::copy(&mut io::repeat(0).take(zeros), shard)?;
        shard.flush()
    }
}

/// The shards of one set, and a tally of the stripes passed so far.
pub(super) struct Walk<R> {
    /// By index, the order in which [`encode`](crate::stream::encode) writes them.
    shards: Vec<Entry<R>>,
    decoder: Decoder,
    pub(super) joiner: Joiner,
    report: Report,
}

struct Entry<R> {
    shard: ShardReader<R>,
    /// Its place in the caller's list.
    position: usize,
    /// The stripe to read next. A shard that has lost blocks may be further on already.
    wanted: u64,
}

impl<R: Read + Send> Transfer for Entry<R> {
    fn run(&mut self) {
        self.shard.advance_to(self.wanted);
    }
}

/// The set that all the shards belong to.
pub(super) fn common_set<R>(shards: &[ShardReader<R>]) -> Result<(SetId, Format), Error> {
    let set_of = |shard: &ShardReader<R>| (shard.set(), shard.format());
    let set = set_of(shards.first().ok_or(Error::NoShards)?);
    match shards.iter().position(|shard| set_of(shard) != set) {
        Some(position) => Err(Error::MixedSets { position }),
        None => Ok(set),
    }
}

/// Why a stripe cannot be completed from the blocks that these shards hold of it.
pub(super) fn cause_of_loss<'a, R: Read + 'a>(
    format: Format,
    stripe: u64,
    shards: impl Iterator<Item = &'a ShardReader<R>> + Clone,
) -> Error {
    let holding = shards.clone().filter(|shard| shard.holds(stripe));
    let mut indices: BTreeSet<usize> = holding.map(ShardReader::index).collect();
    let good = indices.len();

    let mut outage = None;
    for shard in shards.filter(|shard| !shard.holds(stripe)) {
        if let Some(source) = shard.outage() {
            let index = shard.index();
            indices.insert(index);
            outage.get_or_insert(Error::ReadShard { index, source });
        }
    }
    match outage {
        Some(outage) if indices.len() >= format.code().data_shards() => outage,
        _ => Error::of_lost_stripe(format, stripe, good),
    }
}

impl<R: Read + Send> Walk<R> {
    pub(super) fn new(shards: impl IntoIterator<Item = ShardReader<R>>) -> Result<Self, Error> {
        let shards: Vec<_> = shards.into_iter().collect();
        let (set, format) = common_set(&shards)?;
        let entry = |(position, shard)| Entry {
            shard,
            position,
            wanted: 0,
        };
        let mut shards: Vec<_> = shards.into_iter().enumerate().map(entry).collect();
        shards.sort_by_key(|entry| entry.shard.index());
        let report = Report {
            set,
            format,
            content: None,
            stripes: 0,
            lost_stripes: 0,
            lost_stripe_ranges: Vec::new(),
            fewest_good_blocks: format.code().total_shards(),
            shards: Vec::new(),
        };
        Ok(Self {
            shards,
            decoder: Decoder::new(format.code()),
            joiner: Joiner::new(format, 0..u64::MAX, MAX_TRIALS),
            report,
        })
    }

    /// The length of the first block, which is all of a short shard.
    pub(super) fn block_len(&self) -> usize {
        self.shards[0].shard.first_block_len()
    }

    /// Reads every shard to its end, and hands `visit` each true stripe and each loss, in order.
    pub(super) fn run(
        mut self,
        mut visit: impl FnMut(Result<&Stripe, Loss<'_>>) -> Result<(), Error>,
    ) -> Result<Report, Error> {
        Crew::with(self.block_len(), self.shards.len(), |crew| {
            loop {
                let wanted = self.report.stripes;
                crew.post(self.shards.drain(..).map(|entry| Entry { wanted, ..entry }));
                self.shards.extend(crew.finish());

                let held = self.shards.iter().filter_map(|it| it.shard.stripe());
                let next = held.map(|stripe| stripe.number()).min();
                if self.report.content.is_some() {
                    let Some(stripe) = next else { return Ok(()) };
                    self.report.content = None;
                    visit(Err(Loss::without_blocks(Error::HashMismatch { stripe }, 0)))?;
                }
                if next != Some(wanted) {
                    let block_len = self.report.format.block_len() as u64;
                    let len = next.map_or(0, |next| (next - wanted) * block_len);
                    visit(Err(Loss::without_blocks(self.cause_of_loss(), len)))?;
                    self.tally(next.map_or(1, |next| next - wanted), 0);
                    self.joiner.hasher = None;
                }
                if next.is_none() {
                    return Ok::<_, Error>(());
                }
                self.complete_stripe(&mut visit)?;
            }
        })?;
        self.shards.sort_by_key(|entry| entry.position);
        let stripes = self.report.stripes;
        let shards = (self.shards.into_iter()).map(|it| it.shard.into_report(stripes));
        Ok(Report {
            shards: shards.collect(),
            ..self.report
        })
    }

    /// Completes the next stripe, of which some shard holds a block.
    fn complete_stripe(
        &mut self,
        visit: &mut impl FnMut(Result<&Stripe, Loss<'_>>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (number, needed) = (self.report.stripes, self.report.format.code().data_shards());
        let mut found = Vec::with_capacity(self.shards.len());
        found.extend((self.shards.iter()).filter_map(|it| it.shard.block_of(number)));
        let (info, good) = if let Some(stripe) = self.joiner.decode(&self.decoder, &found)? {
            visit(Ok(&stripe))?;
            let shards = self.shards.iter_mut().map(|entry| &mut entry.shard);
            let right = shards.filter_map(|shard| shard.confirm(&stripe)?.then(|| shard.index()));
            let mut right = Vec::from_iter(right);
            right.dedup();
            // A block with a wrong header or wrong padding may still have given its content.
            (stripe.info, right.len().max(needed))
        } else {
            self.joiner.hasher = None;
            let info = suspects::claims(&found)[0];
            let mut good = suspects::undisputed(&suspects::distinct(info, &found));
            // Of k or more blocks that do not give the stripe, any may be the wrong one.
            if good.len() >= needed {
                good.clear();
            }
            visit(Err(Loss {
                cause: self.cause_of_loss(),
                remains: Some(&Stripe::from_blocks(info, &good)),
                found: &found,
                len: (HEADER_LEN + info.payload_len()) as u64,
            }))?;
            (info, good.len())
        };
        self.report.content = info.is_last.then_some(info.so_far);
        self.tally(1, good);
        Ok(())
    }

    fn cause_of_loss(&self) -> Error {
        let shards = self.shards.iter().map(|entry| &entry.shard);
        cause_of_loss(self.report.format, self.report.stripes, shards)
    }

    /// Counts `stripes` more stripes, with `good` blocks each.
    fn tally(&mut self, stripes: u64, good: usize) {
        if good < self.report.format.code().data_shards() {
            self.report.lost_stripes += stripes;
            let first = self.report.stripes;
            append_range(&mut self.report.lost_stripe_ranges, first..first + stripes);
        }
        self.report.stripes += stripes;
        self.report.fewest_good_blocks = self.report.fewest_good_blocks.min(good);
    }
}
