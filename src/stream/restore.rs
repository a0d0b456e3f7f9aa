//! From shard streams back to the content, or to the shards as they were.

use std::io::{Read, Write};
use std::vec::Vec;

use rayon::prelude::*;
use twox_hash::XxHash3_128;

use super::stripes::{Blocks, Stripes};
use super::{Error, Report, ShardReader};
use crate::{Code, Decoder, Plan};

/// Writes the content of a set to `output`, and flushes it.
///
/// The shards come in any order, and all are read to their end. Copies of one shard make up for
/// each other's damage. Each stripe is checked against the content's hash before it is written, so
/// after an error `output` holds a correct start of the content. The [module's](super) example
/// shows a call.
///
/// # Errors
///
/// [`Error::NoShards`] or [`Error::MixedSets`] before anything is written; later,
/// [`Error::TooFewBlocks`], [`Error::HashMismatch`] or [`Error::Write`]. A shard that cannot be read
/// is no error, but damage in the report.
pub fn decode<R: Read + Send>(
    shards: impl IntoIterator<Item = ShardReader<R>>,
    mut output: impl Write,
) -> Result<Report, Error> {
    let report = restore(Stripes::new(shards)?, &[], |blocks| {
        content(blocks).try_for_each(|piece| output.write_all(piece).map_err(Error::Write))
    })?;
    output.flush().map_err(Error::Write)?;
    Ok(report)
}

/// Reads every block of a set, checks the content's hash, and reports on the damage.
///
/// Lost content is no error here: it carries on, and [`Report::margin`] is `None`. Parity blocks
/// that are not needed to rebuild the content are judged by their checksums alone.
///
/// ```
/// use reed_solomon_lch::Code;
/// use reed_solomon_lch::stream::{self, Format, ShardReader};
///
/// let mut shards = vec![Vec::new(); 5];
/// stream::encode(Format::new(Code::new(2, 3)?), &b"hello"[..], &mut shards)?;
///
/// let open = |index: usize| ShardReader::new(&shards[index][..]);
/// assert_eq!(stream::verify([open(0)?, open(3)?, open(4)?])?.margin(), Some(1));
/// assert_eq!(stream::verify([open(4)?])?.margin(), None);
/// # Ok::<(), stream::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::NoShards`], [`Error::MixedSets`] or [`Error::HashMismatch`].
pub fn verify<R: Read + Send>(
    shards: impl IntoIterator<Item = ShardReader<R>>,
) -> Result<Report, Error> {
    let mut stripes = Stripes::new(shards)?;
    let mut rebuilder = Rebuilder::new(stripes.format().code(), &[]);
    while stripes.advance()? {
        if let Some(blocks) = stripes.blocks() {
            rebuilder.complete(blocks)?;
        }
    }
    Ok(stripes.into_report())
}

/// Writes to each of `outputs` the shard of that index, byte for byte as it was, and flushes it.
///
/// An index may be among `shards` too, which is how a damaged shard is mended: write it to a new
/// place, and swap it in after success. The report describes `shards`.
///
/// ```
/// use reed_solomon_lch::Code;
/// use reed_solomon_lch::stream::{self, Format, ShardReader};
///
/// let mut shards = vec![Vec::new(); 3];
/// stream::encode(Format::new(Code::new(2, 1)?), &b"hello"[..], &mut shards)?;
///
/// let open = |index: usize| ShardReader::new(&shards[index][..]);
/// let mut outputs = [(1, Vec::new())];
/// stream::repair([open(0)?, open(2)?], &mut outputs)?;
/// assert_eq!(outputs[0].1, shards[1]);
/// # Ok::<(), stream::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`decode`], with [`Error::WriteShard`] for a failed write, and before anything is
/// written, [`Error::Codec`] for an index that is out of range.
pub fn repair<R: Read + Send>(
    shards: impl IntoIterator<Item = ShardReader<R>>,
    outputs: &mut [(usize, impl Write + Send)],
) -> Result<Report, Error> {
    let stripes = Stripes::new(shards)?;
    let wanted: Vec<usize> = outputs.iter().map(|(index, _)| *index).collect();
    let total_shards = stripes.format().code().total_shards();
    if let Some(&index) = wanted.iter().find(|&&index| index >= total_shards) {
        return Err(Error::Codec(crate::Error::IndexOutOfRange {
            index,
            total_shards,
        }));
    }
    restore(stripes, &wanted, |Blocks { stripe, payloads }| {
        let outputs = outputs.par_iter_mut().map(|(index, shard)| (*index, shard));
        stripe.write(outputs, |index| {
            payloads[index].expect("wanted shards have been rebuilt")
        })
    })
}

/// Hands each stripe to `emit`, checked, with its data blocks and the `wanted` ones all there.
fn restore(
    mut stripes: Stripes<impl Read + Send>,
    wanted: &[usize],
    mut emit: impl FnMut(&Blocks<'_>) -> Result<(), Error>,
) -> Result<Report, Error> {
    let mut rebuilder = Rebuilder::new(stripes.format().code(), wanted);
    while stripes.advance()? {
        let Some(blocks) = stripes.blocks() else {
            break;
        };
        emit(&rebuilder.complete(blocks)?)?;
    }
    stripes.require_no_loss()?;
    Ok(stripes.into_report())
}

/// The content in a stripe whose data blocks are all there, without the padding.
fn content<'a>(blocks: &Blocks<'a>) -> impl Iterator<Item = &'a [u8]> {
    let mut left = blocks.stripe.content_len();
    blocks.payloads.iter().flatten().map_while(move |payload| {
        let piece = &payload[..payload.len().min(left)];
        left -= piece.len();
        (!piece.is_empty()).then_some(piece)
    })
}

/// Fills the gaps in consecutive stripes, and checks them against the content's hash.
struct Rebuilder {
    decoder: Decoder,
    /// The data shards and any others that the caller wants, ascending.
    needed: Vec<usize>,
    /// The latest plan and the shards that it had. Most stripes lack the same ones as the last.
    planned: Option<(Vec<usize>, Plan)>,
    rebuilt: Vec<u8>,
    hasher: XxHash3_128,
}

impl Rebuilder {
    fn new(code: Code, wanted: &[usize]) -> Self {
        let mut needed: Vec<usize> = (0..code.data_shards()).collect();
        needed.extend(wanted);
        needed.sort_unstable();
        needed.dedup();
        Self {
            decoder: Decoder::new(code),
            needed,
            planned: None,
            rebuilt: Vec::new(),
            hasher: XxHash3_128::new(),
        }
    }

    fn complete<'a>(&'a mut self, mut blocks: Blocks<'a>) -> Result<Blocks<'a>, Error> {
        let (payloads, len) = (&mut blocks.payloads, blocks.stripe.payload_len());
        let mut missing = self.needed.clone();
        missing.retain(|&index| payloads[index].is_none());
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
        for (slot, index) in missing.into_iter().enumerate() {
            payloads[index] = Some(&self.rebuilt[slot * len..][..len]);
        }

        content(&blocks).for_each(|piece| self.hasher.write(piece));
        if self.hasher.finish_128() != blocks.stripe.so_far.hash {
            let stripe = blocks.stripe.number();
            return Err(Error::HashMismatch { stripe });
        }
        Ok(blocks)
    }
}
