//! From shard streams that have lost too much to whatever is left of the content.

use std::io::{self, Read, Write};
use std::vec::Vec;

use super::set::Set;
use crate::stream::report::append_range;
use crate::stream::sans_io::Stripe;
use crate::stream::{Error, Salvaged, ShardReader};

/// Like [`decode`](super::decode), but goes on past a lost stripe.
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
        let stripe = stripe.map_or_else(|loss| loss.remains, Some);
        stripe.map_or(Ok(()), &mut write).map_err(Error::Write)
    })?;
    output.flush().map_err(Error::Write)?;
    Ok(Salvaged { report, len, gaps })
}
