//! Reading the shards of a set side by side, one stripe at a time, and keeping a tally.

use std::collections::BTreeSet;
use std::io::{self, Read, Write};
use std::vec::Vec;

use crate::Decoder;
use crate::stream::format::HEADER_LEN;
use crate::stream::format::block::{BlockRef, Header};
use crate::stream::report::append_range;
use crate::stream::sans_io::blocks::{Blocks, claims};
use crate::stream::sans_io::rebuild::{Parity, Rebuilder};
use crate::stream::sans_io::suspects::{self, MAX_TRIALS};
use crate::stream::threads::crew::Crew;
use crate::stream::threads::queue::Job;
use crate::stream::{Error, Format, Report, SetId, ShardReader};

/// One or more stripes that cannot be completed.
pub(super) struct Loss<'a> {
    pub(super) cause: Error,
    /// The blocks that there is no reason to doubt.
    pub(super) remains: Option<Blocks<'a>>,
    /// Every block that passed its checksum, by index.
    found: &'a [BlockRef<'a>],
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
        if let Ok(at) = self.found.binary_search_by_key(&index, |it| it.index) {
            let (stripe, payload) = (self.found[at].stripe, self.found[at].payload);
            let header = Header { stripe, index };
            shard.write_all(&header.to_bytes(payload))?;
            shard.write_all(payload)?;
            zeros = zeros.saturating_sub(header.len() as u64);
        }
        io::copy(&mut io::repeat(0).take(zeros), shard)?;
        shard.flush()
    }
}

/// The shards of one set, and a tally of the stripes passed so far.
pub(super) struct Stripes<R> {
    /// By index, the order in which [`encode`](crate::stream::encode) writes them.
    shards: Vec<Entry<R>>,
    decoder: Decoder,
    report: Report,
}

struct Entry<R> {
    shard: ShardReader<R>,
    /// Its place in the caller's list.
    position: usize,
    /// The stripe to read next. A shard that has lost blocks may be further on already.
    wanted: u64,
}

impl<R: Read + Send> Job for Entry<R> {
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
    let needed = format.code().data_shards();
    let holding = shards.clone().filter_map(|shard| shard.block_of(stripe));
    let mut indices: BTreeSet<usize> = holding.map(|block| block.index).collect();
    let good = indices.len();

    let mut outage = None;
    for shard in shards.filter(|shard| shard.block_of(stripe).is_none()) {
        if let Some(source) = shard.outage() {
            let index = shard.index();
            indices.insert(index);
            outage.get_or_insert(Error::ReadShard { index, source });
        }
    }
    match outage {
        Some(outage) if indices.len() >= needed => outage,
        _ => Error::of_lost_stripe(format, stripe, good),
    }
}

impl<R: Read + Send> Stripes<R> {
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
        let decoder = Decoder::new(format.code());
        Ok(Self {
            shards,
            decoder,
            report,
        })
    }

    pub(super) fn format(&self) -> Format {
        self.report.format
    }

    /// The length of the first block, which is all of a short shard.
    pub(super) fn block_len(&self) -> usize {
        self.shards[0].shard.first_block_len()
    }

    /// Reads every shard to its end, and hands `visit` each true stripe and each loss, in order.
    pub(super) fn walk(
        mut self,
        parity: Parity,
        mut visit: impl FnMut(Result<&Blocks<'_>, Loss<'_>>) -> Result<(), Error>,
    ) -> Result<Report, Error> {
        let mut rebuilder = Rebuilder::new(parity, MAX_TRIALS);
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
                    let block_len = self.format().block_len() as u64;
                    let len = next.map_or(0, |next| (next - wanted) * block_len);
                    visit(Err(Loss::without_blocks(self.cause_of_loss(), len)))?;
                    self.tally(next.map_or(1, |next| next - wanted), 0);
                    rebuilder.skip();
                }
                if next.is_none() {
                    return Ok::<_, Error>(());
                }
                self.complete_stripe(&mut rebuilder, &mut visit)?;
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
        rebuilder: &mut Rebuilder,
        visit: &mut impl FnMut(Result<&Blocks<'_>, Loss<'_>>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (number, needed) = (self.report.stripes, self.format().code().data_shards());
        let held = self.shards.iter().map(|entry| entry.shard.block_of(number));
        let (places, found): (Vec<usize>, Vec<BlockRef<'_>>) = held
            .enumerate()
            .filter_map(|(place, block)| Some((place, block?)))
            .unzip();

        let (stripe, good, wrong) =
            if let Some(truth) = rebuilder.complete(&self.decoder, &found)? {
                visit(Ok(&truth))?;
                let (wrong, right): (Vec<usize>, Vec<usize>) =
                    (0..found.len()).partition(|&at| truth.refutes(&found[at]));
                let right = Blocks::new(truth.stripe, right.into_iter().map(|at| &found[at]));
                // A block with a wrong header or wrong padding may still have given its content.
                (truth.stripe, right.count().max(needed), wrong)
            } else {
                rebuilder.skip();
                let stripe = claims(&found)[0];
                let undisputed = suspects::undisputed(&suspects::distinct(stripe, &found));
                // Of k or more blocks that do not give the stripe, any may be the wrong one.
                let good = Some(undisputed).filter(|blocks| blocks.len() < needed);
                let remains = Blocks::new(stripe, good.iter().flatten());
                let (cause, good) = (self.cause_of_loss(), remains.count());
                visit(Err(Loss {
                    cause,
                    remains: Some(remains),
                    found: &found,
                    len: (HEADER_LEN + stripe.payload_len()) as u64,
                }))?;
                (stripe, good, Vec::new())
            };
        for at in wrong {
            self.shards[places[at]].shard.reject();
        }
        self.report.content = stripe.is_last.then_some(stripe.so_far);
        self.tally(1, good);
        Ok(())
    }

    fn cause_of_loss(&self) -> Error {
        let shards = self.shards.iter().map(|entry| &entry.shard);
        cause_of_loss(self.format(), self.report.stripes, shards)
    }

    /// Counts `stripes` more stripes, with `good` blocks each.
    fn tally(&mut self, stripes: u64, good: usize) {
        if good < self.format().code().data_shards() {
            self.report.lost_stripes += stripes;
            let first = self.report.stripes;
            append_range(&mut self.report.lost_stripe_ranges, first..first + stripes);
        }
        self.report.stripes += stripes;
        self.report.fewest_good_blocks = self.report.fewest_good_blocks.min(good);
    }
}
