//! Reading the shards of a set side by side, one stripe at a time, and keeping a tally.

use std::collections::BTreeSet;
use std::io::Read;
use std::ops::{Deref, Range};
use std::vec::Vec;

use crate::Decoder;
use crate::stream::format::{GoodBlock, HEADER_LEN};
use crate::stream::report::append_range;
use crate::stream::sans_io::Stripe;
use crate::stream::sans_io::joiner::{Joiner, blocks_of, count_shards};
use crate::stream::threads::with_crew;
use crate::stream::{Error, Report, ShardReader};

/// The most trial decodes for one stripe, which take a second or two. That covers every case
/// at 10+4, and any one wrong block in up to 256 shards with blocks of the usual length.
const MAX_TRIALS: usize = 4096;

/// What is left of one or more stripes that cannot be completed.
#[derive(Default)]
pub(super) struct Remains<'a> {
    /// The blocks that there is no reason to doubt.
    pub(super) stripe: Option<&'a Stripe>,
    /// Every block that passed its checksum, by index.
    pub(super) found: Vec<&'a GoodBlock>,
    /// How many bytes of each shard the stripes take, or 0 if that is unknown.
    pub(super) len: u64,
}

/// The shards of one set, and a joiner with a source for each, both in the caller's order.
pub(super) struct Set<R> {
    pub(super) readers: Vec<ShardReader<R>>,
    pub(super) joiner: Joiner,
}

impl<R: Read + Send> Set<R> {
    pub(super) fn new(
        shards: impl IntoIterator<Item = ShardReader<R>>,
        range: Range<u64>,
    ) -> Result<Self, Error> {
        let readers = Vec::from_iter(shards);
        let set_of = |shard: &ShardReader<R>| (shard.set(), shard.format());
        let (set, format) = set_of(readers.first().ok_or(Error::NoShards)?);
        if let Some(position) = readers.iter().position(|it| set_of(it) != (set, format)) {
            return Err(Error::MixedSets { position });
        }
        let shards = Vec::from_iter(readers.iter().map(ShardReader::index));
        let mut joiner = Joiner::new(format, range, shards);
        joiner.rebuilder.max_trials = MAX_TRIALS;
        Ok(Self { readers, joiner })
    }

    /// Reads every shard to its end, and hands `visit` each true stripe and each loss, in order.
    pub(super) fn walk(
        mut self,
        mut visit: impl FnMut(Result<&Stripe, (Error, Remains<'_>)>) -> Result<(), Error>,
    ) -> Result<Report, Error> {
        let (set, format, joiner) = (self.readers[0].set(), self.joiner.format, &mut self.joiner);
        let (decoder, needed) = (Decoder::new(format.code()), format.code().data_shards());
        let (mut content, mut lost, mut fewest) = (None, Vec::new(), format.code().total_shards());
        // `encode` writes to pipes in the order of their indices.
        let mut readers = Vec::from_iter(&mut self.readers);
        readers.sort_by_key(|reader| reader.index());
        joiner.shards.sort();

        let read = |(reader, number): &mut (&mut ShardReader<R>, u64)| reader.advance_to(*number);
        let (block_len, count) = (readers[0].first_block_len(), readers.len());
        with_crew(block_len, count, read, |queue| {
            loop {
                let number = joiner.stripes.start;
                queue.post(readers.drain(..).map(|reader| (reader, number)).enumerate());
                readers.extend(queue.finish(count).into_iter().map(|(_, (it, _))| it));
                let next = readers.iter().filter_map(|reader| reader.held()).min();
                if content.is_some() {
                    let Some(stripe) = next else { return Ok(()) };
                    visit(Err((Error::HashMismatch { stripe }, Remains::default())))?;
                }
                joiner.answers = Vec::from_iter(readers.iter().map(|it| it.answer(number)));
                // The number of stripes from here on of which no shard has a block.
                let gap = next.map_or(0, |next| next - number);
                let (stripe, good) = if let Some(stripe) = joiner.join(&decoder)? {
                    visit(Ok(&stripe))?;
                    (joiner.refute(&stripe).iter()).for_each(|&at| readers[at].reject());
                    // A block with a wrong header or wrong padding may still have given its content.
                    let good = count_shards(&blocks_of(&joiner.answers)).max(needed);
                    (Some(stripe), good)
                } else {
                    let (stripe, good) = joiner.give_up().unzip();
                    let block_len = |it: &Stripe| (HEADER_LEN + it.info.payload_len()) as u64;
                    let remains = Remains {
                        stripe: stripe.as_ref(),
                        found: blocks_of(&joiner.answers),
                        len: (stripe.as_ref()).map_or(gap * format.block_len() as u64, block_len),
                    };
                    visit(Err((cause_of_loss(joiner, &readers), remains)))?;
                    append_range(&mut lost, number..number + gap.max(1));
                    (stripe, good.unwrap_or(0))
                };
                content = stripe.and_then(|it| it.info.is_last.then_some(it.info.so_far));
                fewest = fewest.min(good);
                joiner.advance(gap.max(1));
                if next.is_none() {
                    return Ok::<_, Error>(());
                }
            }
        })?;
        let stripes = joiner.stripes.start;
        Ok(Report {
            set,
            format,
            content,
            stripes,
            lost_stripes: lost.iter().map(|it| it.end - it.start).sum(),
            lost_stripe_ranges: lost,
            fewest_good_blocks: fewest,
            shards: Vec::from_iter(self.readers.into_iter().map(|it| it.into_report(stripes))),
        })
    }
}

/// Why the joiner's stripe is lost. It may not be, if shards that are out of reach would complete it.
pub(super) fn cause_of_loss<'a, R: Read>(
    joiner: &Joiner,
    readers: impl IntoIterator<Item = &'a (impl Deref<Target = ShardReader<R>> + 'a)>,
) -> Error {
    let (mut shards, mut outage) = (BTreeSet::new(), None);
    for (index, reader) in readers.into_iter().map(|it| (it.index(), it)) {
        if reader.held() == Some(joiner.stripes.start) {
            shards.insert(index);
        } else if let Some(source) = reader.outage() {
            shards.insert(index);
            outage.get_or_insert(Error::ReadShard { index, source });
        }
    }
    let outage = outage.filter(|_| shards.len() >= joiner.format.code().data_shards());
    outage.unwrap_or_else(|| joiner.cause_of_loss())
}
