//! Writing the shards of a set side by side, one stripe at a time.

use std::collections::VecDeque;
use std::io::{self, IoSlice, Write};

use bytes::Bytes;

use crate::stream::Error;
use crate::stream::format::block::{Header, StripeInfo};
use crate::stream::threads::crew::Crew;

/// Blocks go to the shards round robin, in the order in which the shards were given.
pub(crate) struct Writers<'crew, 'shard, W> {
    crew: Crew<'crew, BlockWrite<'shard, W>>,
    idle: VecDeque<(usize, &'shard mut W)>,
}

impl<'shard, W: Write + Send> Writers<'_, 'shard, W> {
    /// Runs `work` with the shards, given as index and writer.
    pub(crate) fn with<T>(
        block_len: usize,
        shards: impl IntoIterator<Item = (usize, &'shard mut W)>,
        work: impl FnOnce(Writers<'_, 'shard, W>) -> T,
    ) -> T {
        let idle: VecDeque<_> = shards.into_iter().collect();
        let (shards, run) = (idle.len(), BlockWrite::run);
        Crew::with(block_len, shards, run, |crew| work(Writers { crew, idle }))
    }

    /// Starts to append a block of `stripe` to each of the next shards, one for each payload. The
    /// thread that writes a block also computes its checksum.
    pub(crate) fn start(&mut self, stripe: StripeInfo, payloads: impl IntoIterator<Item = Bytes>) {
        self.crew.post(payloads.into_iter().map_while(|payload| {
            let (index, shard) = self.idle.pop_front()?;
            Some(BlockWrite {
                shard,
                header: Header { stripe, index },
                payload,
                outcome: Ok(()),
            })
        }));
    }

    /// Writes to one shard after another on this thread, while no block is started.
    pub(crate) fn each(
        &mut self,
        write: impl Fn(usize, &mut W) -> io::Result<()>,
    ) -> Result<(), Error> {
        for &mut (index, ref mut shard) in &mut self.idle {
            write(index, shard).map_err(|source| Error::WriteShard { index, source })?;
        }
        Ok(())
    }

    /// Waits for the blocks that were started.
    pub(crate) fn finish(&mut self) -> Result<(), Error> {
        for transfer in self.crew.finish() {
            let index = transfer.header.index;
            (transfer.outcome).map_err(|source| Error::WriteShard { index, source })?;
            self.idle.push_back((index, transfer.shard));
        }
        Ok(())
    }
}

struct BlockWrite<'shard, W> {
    shard: &'shard mut W,
    header: Header,
    payload: Bytes,
    outcome: io::Result<()>,
}

impl<W: Write> BlockWrite<'_, W> {
    fn run(&mut self) {
        let payload = &self.payload;
        self.outcome = write_both(self.shard, &self.header.to_bytes(payload), payload);
        if self.outcome.is_ok() && self.header.stripe.is_last {
            self.outcome = self.shard.flush();
        }
    }
}

/// Writes a block in one system call where the writer allows, without copying the payload.
fn write_both(shard: &mut impl Write, header: &[u8], payload: &[u8]) -> io::Result<()> {
    let mut slices = &mut [IoSlice::new(header), IoSlice::new(payload)][..];
    while !slices.is_empty() {
        match shard.write_vectored(slices) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(written) => IoSlice::advance_slices(&mut slices, written),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
