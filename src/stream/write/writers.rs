//! Writing the shards of a set side by side, one stripe at a time.

use std::collections::VecDeque;
use std::io::{self, IoSlice, Read, Write};

use bytes::Bytes;

use crate::stream::Error;
use crate::stream::format::{GoodBlock, Header, StripeInfo};
use crate::stream::threads::{Queue, with_crew};

/// A shard, the block to append to it, and the outcome.
type BlockWrite<W> = (W, GoodBlock, io::Result<()>);

/// Blocks go to the shards round robin, in the order in which the shards were given.
pub(crate) struct Writers<'a, W> {
    /// A write's ticket is the index of its shard.
    queue: &'a Queue<BlockWrite<W>>,
    count: usize,
    idle: VecDeque<(usize, W)>,
}

impl<W: Write + Send> Writers<'_, W> {
    /// Runs `work` with the shards, given as index and writer in order of index.
    pub(crate) fn with<T>(
        block_len: usize,
        idle: VecDeque<(usize, W)>,
        work: impl FnOnce(Writers<'_, W>) -> T,
    ) -> T {
        let run = |(shard, block, outcome): &mut BlockWrite<W>| *outcome = append(shard, block);
        let count = idle.len();
        with_crew(block_len, count, run, |queue| {
            work(Writers { queue, count, idle })
        })
    }

    /// Starts to append a block of `stripe` to each of the next shards, one for each payload. The
    /// thread that writes a block also computes its checksum.
    pub(crate) fn start(&mut self, stripe: StripeInfo, payloads: impl IntoIterator<Item = Bytes>) {
        self.queue.post(payloads.into_iter().map_while(|payload| {
            let (index, shard) = self.idle.pop_front()?;
            let header = Header { stripe, index };
            Some((index, (shard, GoodBlock { header, payload }, Ok(()))))
        }));
    }

    /// In place of lost stripes, appends `len` bytes to each shard: its block among those `found`,
    /// which are in order of index, or zeros that keep later blocks in place.
    pub(crate) fn patch(&mut self, found: &[&GoodBlock], len: u64) -> Result<(), Error> {
        for &mut (index, ref mut shard) in &mut self.idle {
            let at = found.binary_search_by_key(&index, |it| it.header.index);
            let block = at.map(|at| found[at].header.stripe.block(index, &found[at].payload));
            let block = block.unwrap_or_default();
            let zeros = io::repeat(0).take(len.saturating_sub(block.len() as u64));
            let outcome = io::copy(&mut block.chain(zeros), shard).and_then(|_| shard.flush());
            outcome.map_err(|source| Error::WriteShard { index, source })?;
        }
        Ok(())
    }

    /// Waits for the blocks that were started.
    pub(crate) fn finish(&mut self) -> Result<(), Error> {
        for (index, (shard, _, outcome)) in self.queue.finish(self.count - self.idle.len()) {
            outcome.map_err(|source| Error::WriteShard { index, source })?;
            self.idle.push_back((index, shard));
        }
        Ok(())
    }
}

/// Writes a block in one system call where the writer allows, without copying the payload.
fn append(shard: &mut impl Write, block: &GoodBlock) -> io::Result<()> {
    let header = block.header.to_bytes(&block.payload);
    let mut slices = &mut [IoSlice::new(&header), IoSlice::new(&block.payload)][..];
    while !slices.is_empty() {
        match shard.write_vectored(slices) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(written) => IoSlice::advance_slices(&mut slices, written),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    let is_last = block.header.stripe.is_last;
    if is_last { shard.flush() } else { Ok(()) }
}
