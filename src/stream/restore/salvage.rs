//! From shard streams that have lost too much to whatever is left of the content.

use std::io::{self, Read, Write};
use std::ops::Range;
use std::vec::Vec;

use super::stripes::Stripes;
use crate::stream::report::append_range;
use crate::stream::sans_io::blocks::Blocks;
use crate::stream::sans_io::rebuild::Parity;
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
    output: impl Write,
) -> Result<Salvaged, Error> {
    let mut patchwork = Patchwork {
        output,
        len: 0,
        gaps: Vec::new(),
    };
    let report = Stripes::new(shards)?.walk(Parity::IfInDoubt, |stripe| {
        let written = match stripe {
            Ok(blocks) => patchwork.write(blocks),
            Err(loss) => loss.remains.map_or(Ok(()), |left| patchwork.write(&left)),
        };
        written.map_err(Error::Write)
    })?;
    patchwork.output.flush().map_err(Error::Write)?;
    let Patchwork { len, gaps, .. } = patchwork;
    Ok(Salvaged { report, len, gaps })
}

/// An output that is filled with zeros where it is not written.
struct Patchwork<W> {
    output: W,
    len: u64,
    gaps: Vec<Range<u64>>,
}

impl<W: Write> Patchwork<W> {
    fn write(&mut self, blocks: &Blocks<'_>) -> io::Result<()> {
        for (_, offset, piece) in blocks.pieces(0..u64::MAX) {
            self.skip_to(offset)?;
            self.output.write_all(piece)?;
            self.len += piece.len() as u64;
        }
        self.skip_to(blocks.stripe.so_far.len)
    }

    fn skip_to(&mut self, offset: u64) -> io::Result<()> {
        if offset > self.len {
            io::copy(&mut io::repeat(0).take(offset - self.len), &mut self.output)?;
            append_range(&mut self.gaps, self.len..offset);
            self.len = offset;
        }
        Ok(())
    }
}
