//! Recomputes stored shards a piece at a time, and compares.

use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use smallvec::SmallVec;

use super::job::{Job, cut};
use crate::Error;
use crate::engine::{Engine, Method};
use crate::field::simd::{BLOCK_LEN, Block, ScratchList, Sources, Targets};

/// The recomputed blocks that a piece aims for, to be still in the cache when they are compared.
const PIECE_BLOCKS: usize = 4096;

/// The blocks of each shard in a piece. Fewer spend the time on calls; more gain nothing.
const MIN_WIDTH: usize = 7;
const MAX_WIDTH: usize = 127;

/// Clearing up to this many blocks on the stack is quicker than getting scratch.
const STACK_BLOCKS: usize = 64;

/// The most blocks in a piece, 4 MiB, which only the largest codes narrow their pieces for.
const MAX_BLOCKS: usize = 1 << 16;

impl Engine {
    /// The least offset at which a `stored` shard is not what `method` gives from the `sources`.
    pub(crate) fn first_difference(
        &self,
        method: &Method,
        sources: Sources,
        stored: Sources,
    ) -> Result<Option<usize>, Error> {
        let (engine, targets, adds) = (self, stored.count(), false);
        let job = Job {
            engine,
            method,
            sources,
            targets,
            adds,
        };
        let (len, whole_blocks) = (stored.len(), stored.len() / BLOCK_LEN * BLOCK_LEN);
        if len == 0 || targets == 0 {
            return Ok(None);
        } else if job.buffer_blocks(len.div_ceil(BLOCK_LEN).min(STACK_BLOCKS)) <= STACK_BLOCKS {
            return job.compare_at_once(stored, 0..len);
        }
        // An odd width spreads the buffers over the cache's sets.
        let width = (PIECE_BLOCKS / targets).clamp(MIN_WIDTH, MAX_WIDTH) | 1;
        let width = width.min(MAX_BLOCKS / targets);
        // No piece may need a copy, so a last few bytes go by themselves.
        let has_tail = width == 1 || method.needs_copy(self.arithmetic, len);
        let end = if has_tail { whole_blocks } else { len };
        let sources = sources.bytes(0..end);
        match (Job { sources, ..job }).compare_in_pieces(stored, width)? {
            None if end < len => job.compare_at_once(stored, end..len),
            offset => Ok(offset),
        }
    }
}

impl Job<'_> {
    fn compare_at_once(self, stored: Sources, piece: Range<usize>) -> Result<Option<usize>, Error> {
        let mut buffers = SmallVec::<[Block; STACK_BLOCKS]>::new();
        let blocks = self.buffer_blocks(piece.len().div_ceil(BLOCK_LEN));
        let len = blocks * BLOCK_LEN;
        (buffers.try_reserve_exact(blocks)).map_err(|_| Error::OutOfMemory { len })?;
        buffers.resize(blocks, Block::ZERO);
        compare(stored, piece.clone(), &mut buffers, |targets| {
            (self.engine).run(self.method, self.sources.bytes(piece), targets)
        })
    }

    /// Threads take the pieces in order, so all stop soon after one finds a difference, and every
    /// piece before that is finished.
    fn compare_in_pieces(self, stored: Sources, width: usize) -> Result<Option<usize>, Error> {
        let (len, route) = (self.sources.len(), self.route());
        if len == 0 {
            return Ok(None);
        }
        let (across, within) = self.divide(route.threads());
        let width = width.min(len.div_ceil(across.0 * BLOCK_LEN).max(2));
        let segment_width = self.segment_width(len.min(width * BLOCK_LEN));
        let blocks = self.buffer_blocks(width) + self.method.scratch_blocks(segment_width);
        let (lease, end) = (|| self.engine.scratch.lease(blocks), AtomicUsize::new(len));
        let pieces = cut(0..len, width).take_while(|piece| piece.start < end.load(Relaxed));
        across.for_each_with(
            lease()?,
            || lease().ok(),
            pieces,
            |scratch, piece| {
                let (buffers, scratch) = scratch.buffer.split_at_mut(self.buffer_blocks(width));
                let offset = compare(stored, piece.clone(), buffers, |mut targets| {
                    let sources = self.sources.bytes(piece.clone());
                    if self.fetches() || !self.method.try_run(sources, targets.reborrow()) {
                        self.run_part(
                            piece.start,
                            targets,
                            segment_width,
                            self.context(within),
                            scratch,
                        );
                    }
                    Ok(())
                });
                if let Ok(Some(offset)) = offset {
                    end.fetch_min(offset, Relaxed);
                }
            },
        );
        Ok(Some(end.into_inner()).filter(|&end| end < len))
    }

    /// The memory for a piece of `width` blocks: a list, and a buffer for each stored shard.
    fn buffer_blocks(self, width: usize) -> usize {
        ScratchList::blocks(self.targets) + self.targets * width
    }
}

/// The first difference between one piece of the `stored` shards and what `recompute` gives.
fn compare(
    stored: Sources,
    piece: Range<usize>,
    memory: &mut [Block],
    recompute: impl FnOnce(Targets) -> Result<(), Error>,
) -> Result<Option<usize>, Error> {
    let (count, width) = (stored.count(), piece.len().div_ceil(BLOCK_LEN));
    let (list, buffers) = memory.split_at_mut(ScratchList::blocks(count));
    let (mut list, stored) = (ScratchList(list), stored.bytes(piece.clone()));
    let mut buffers = list.buffers(&mut buffers[..count * width], width, piece.len());
    recompute(buffers.reborrow())?;
    // Only a difference before the last one found is news.
    let mut agreed = piece.len();
    for shard in 0..count {
        let (a, b) = (&buffers.get(shard)[..agreed], &stored.get(shard)[..agreed]);
        if a != b {
            agreed = a.iter().zip(b).take_while(|(a, b)| a == b).count();
        }
    }
    Ok((agreed < piece.len()).then_some(piece.start + agreed))
}
