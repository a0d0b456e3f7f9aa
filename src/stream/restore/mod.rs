//! From shard streams back to the content, or to the shards as they were.

mod fetch;
mod set;
mod suppliers;

use std::io::{self, Read, Write};
use std::vec::Vec;

pub use fetch::{fetch, fetch_range};

use crate::stream::report::append_range;
use crate::stream::sans_io::Stripe;
use crate::stream::write::writers::Writers;
use crate::stream::{Error, Report, Salvaged, ShardReader};
use set::Set;

/// Writes the content of a set to `output`, and flushes it.
///
/// The shards come in any order, and all are read to their end. They must be of one set, so filter
/// by [`ShardReader::set`] where a stranger may be among them. Copies of one shard make up for each
/// other's damage. Each stripe is checked against the content's hash before it is written, so after
/// an error `output` holds a correct start of the content. The [module's](crate::stream) example shows a
/// call.
///
/// # Errors
///
/// [`Error::NoShards`] or [`Error::MixedSets`] before anything is written; later,
/// [`Error::TooFewBlocks`], [`Error::HashMismatch`], [`Error::ReadShard`] or [`Error::Write`]. As
/// long as the others make up for it, a shard that cannot be read is no error, but damage in the
/// report.
pub fn decode<R: Read + Send>(
    shards: impl IntoIterator<Item = ShardReader<R>>,
    mut output: impl Write,
) -> Result<Report, Error> {
    let report = Set::new(shards, 0..u64::MAX)?.walk(|stripe| {
        let mut pieces = stripe.map_err(|(cause, _)| cause)?.pieces(0..u64::MAX);
        pieces.try_for_each(|(_, _, piece)| output.write_all(piece).map_err(Error::Write))
    })?;
    output.flush().map_err(Error::Write)?;
    Ok(report)
}

/// Reads every block of a set, and reports on the damage.
///
/// It checks the content against its hash, and the parity against the content. So it finds even a
/// block that was wrong before it got its checksum, as faulty memory may leave one.
///
/// Lost content is no error here: it carries on, and [`Report::margin`] is `None`.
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
/// [`Error::NoShards`], [`Error::MixedSets`], [`Error::HashMismatch`] or [`Error::ReadShard`].
pub fn verify<R: Read + Send>(
    shards: impl IntoIterator<Item = ShardReader<R>>,
) -> Result<Report, Error> {
    let (mut set, mut is_lost) = (Set::new(shards, 0..u64::MAX)?, false);
    set.joiner.rebuilder.encodes_parity = true;
    set.walk(|stripe| {
        match stripe {
            Err((Error::TooFewBlocks { .. }, _)) => is_lost = true,
            Err((cause, _)) if !is_lost => return Err(cause),
            _ => {}
        }
        Ok(())
    })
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
    rewrite(shards, outputs, |_| false)
}

/// Like [`decode`], but goes on past a lost stripe.
///
/// Every data block that is good or can be rebuilt goes to its own offset, and the gaps are written
/// as zeros. The content's hash cannot be followed past a gap, so from there on the blocks are
/// checked only by their checksums, and against any spare parity.
///
/// ```
/// use reed_solomon_lch::Code;
/// use reed_solomon_lch::stream::{self, Format, ShardReader};
///
/// let mut shards = vec![Vec::new(); 3];
/// stream::encode(Format::new(Code::new(2, 1)?), &b"leftover"[..], &mut shards)?;
///
/// let mut content = Vec::new();
/// let salvaged = stream::salvage([ShardReader::new(&shards[1][..])?], &mut content)?;
/// assert_eq!(content, b"\0\0\0\0over");
/// assert_eq!(salvaged.gaps, [0..4]);
/// # Ok::<(), stream::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::NoShards`] or [`Error::MixedSets`] before anything is written; later, [`Error::Write`].
pub fn salvage<R: Read + Send>(
    shards: impl IntoIterator<Item = ShardReader<R>>,
    mut output: impl Write,
) -> Result<Salvaged, Error> {
    let (mut len, mut gaps) = (0, Vec::new());
    let mut write = |stripe: &Stripe| -> io::Result<()> {
        let pieces = stripe.pieces(0..u64::MAX).map(|(_, at, piece)| (at, piece));
        // An empty piece at the stripe's end fills any gap before it.
        for (offset, piece) in pieces.chain([(stripe.info.so_far.len, &[][..])]) {
            if offset > len {
                io::copy(&mut io::repeat(0).take(offset - len), &mut output)?;
                append_range(&mut gaps, len..offset);
            }
            output.write_all(piece)?;
            len = len.max(offset) + piece.len() as u64;
        }
        Ok(())
    };
    let report = Set::new(shards, 0..u64::MAX)?.walk(|stripe| {
        let stripe = stripe.map_or_else(|(_, remains)| remains.stripe, Some);
        stripe.map_or(Ok(()), &mut write).map_err(Error::Write)
    })?;
    output.flush().map_err(Error::Write)?;
    Ok(Salvaged { report, len, gaps })
}

/// Like [`repair`], but goes on past a lost stripe.
///
/// In a lost stripe, an output gets its shard's good block if there is one, and otherwise zeros.
/// The stripes after it are checked only as by [`salvage()`].
///
/// # Errors
///
/// Those of [`repair`], except [`Error::TooFewBlocks`] and [`Error::HashMismatch`].
pub fn salvage_shards<R: Read + Send>(
    shards: impl IntoIterator<Item = ShardReader<R>>,
    outputs: &mut [(usize, impl Write + Send)],
) -> Result<Report, Error> {
    rewrite(shards, outputs, |it| !matches!(it, Error::ReadShard { .. }))
}

fn rewrite<R: Read + Send>(
    shards: impl IntoIterator<Item = ShardReader<R>>,
    outputs: &mut [(usize, impl Write + Send)],
    goes_past: fn(&Error) -> bool,
) -> Result<Report, Error> {
    let mut set = Set::new(shards, 0..u64::MAX)?;
    let mut outputs: Vec<_> = outputs.iter_mut().map(|(i, shard)| (*i, shard)).collect();
    outputs.sort_by_key(|&(index, _)| index);
    let indices: Vec<usize> = outputs.iter().map(|&(index, _)| index).collect();
    set.joiner.want_shards(&indices)?;
    let block_len = set.readers[0].first_block_len();
    Writers::with(block_len, outputs.into(), |mut writers| {
        set.walk(|stripe| match stripe {
            Ok(Stripe { info, payloads }) => {
                writers.start(*info, indices.iter().map(|&it| payloads[it].clone()));
                writers.finish()
            }
            Err((cause, left)) if goes_past(&cause) => writers.patch(&left.found, left.len),
            Err((cause, _)) => Err(cause),
        })
    })
}
