//! Recomputes stored shards a piece at a time, and compares.

use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use smallvec::SmallVec;

use super::job::{Job, Route, cut};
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
        Comparison {
            engine: self,
            method,
            sources,
            stored,
        }
        .run()
    }
}

struct Comparison<'a> {
    engine: &'a Engine,
    method: &'a Method,
    sources: Sources<'a>,
    stored: Sources<'a>,
}

impl Comparison<'_> {
    fn run(&self) -> Result<Option<usize>, Error> {
        let (len, count) = (self.stored.len(), self.stored.count());
        if len == 0 || count == 0 {
            return Ok(None);
        } else if self.blocks(len.div_ceil(BLOCK_LEN).min(STACK_BLOCKS)) <= STACK_BLOCKS {
            return self.in_one_piece(0..len);
        }
        // An odd width spreads the rows over the cache's sets.
        let width = (PIECE_BLOCKS / count).clamp(MIN_WIDTH, MAX_WIDTH) | 1;
        let width = width.min(MAX_BLOCKS / count);
        let job = |len| {
            Job::new(
                self.engine,
                self.method,
                false,
                self.sources.bytes(0..len),
                count,
            )
        };
        let whole_blocks = len - len % BLOCK_LEN;
        let (body, route) = match job(len).route() {
            Route::Copy => (whole_blocks, job(whole_blocks).route()),
            route if width == 1 => (whole_blocks, route),
            route => (len, route),
        };
        match self.in_pieces(job(body), route, body, width)? {
            None if body < len => self.in_one_piece(body..len),
            offset => Ok(offset),
        }
    }

    /// For a few bytes, which may need a copy.
    fn in_one_piece(&self, piece: Range<usize>) -> Result<Option<usize>, Error> {
        let mut rows = SmallVec::<[Block; STACK_BLOCKS]>::new();
        let blocks = self.blocks(piece.len().div_ceil(BLOCK_LEN));
        let len = blocks * BLOCK_LEN;
        (rows.try_reserve_exact(blocks)).map_err(|_| Error::OutOfMemory { len })?;
        rows.resize(blocks, Block::ZERO);
        let mut outcome = Ok(());
        let offset = self.compare(piece, &mut rows, |sources, targets| {
            outcome = self.engine.run(self.method, sources, targets);
        });
        outcome.map(|()| offset)
    }

    /// For the first `len` bytes. Threads take the pieces in order, so all stop soon after one finds
    /// a difference, and every piece before that is finished.
    fn in_pieces(
        &self,
        job: Job,
        route: Route,
        len: usize,
        width: usize,
    ) -> Result<Option<usize>, Error> {
        if len == 0 {
            return Ok(None);
        }
        let (across, within) = route.threads();
        let width = width.min(len.div_ceil(across.0 * BLOCK_LEN).max(2));
        let segment_width = job.segment_width(len.min(width * BLOCK_LEN));
        let blocks = self.blocks(width) + self.method.scratch_blocks(segment_width);
        let (lease, end) = (|| self.engine.scratch.lease(blocks), AtomicUsize::new(len));
        let pieces = cut(len, width).take_while(|piece| piece.start < end.load(Relaxed));
        across.for_each_with(
            lease()?,
            || lease().ok(),
            pieces,
            |scratch, piece| {
                let (rows, scratch) = scratch.buffer.split_at_mut(self.blocks(width));
                let offset = self.compare(piece, rows, |sources, mut targets| {
                    if job.fetches() || !self.method.try_run(sources, targets.reborrow()) {
                        job.run_part(sources, targets, segment_width, within, scratch);
                    }
                });
                if let Some(offset) = offset {
                    end.fetch_min(offset, Relaxed);
                }
            },
        );
        Ok(Some(end.into_inner()).filter(|&end| end < len))
    }

    /// The memory for a piece of `width` blocks: a list, and a row for each stored shard.
    fn blocks(&self, width: usize) -> usize {
        ScratchList::blocks(self.stored.count()) + self.stored.count() * width
    }

    /// The first difference in one piece.
    fn compare(
        &self,
        piece: Range<usize>,
        memory: &mut [Block],
        recompute: impl FnOnce(Sources, Targets),
    ) -> Option<usize> {
        let [sources, stored] = [self.sources, self.stored].map(|all| all.bytes(piece.clone()));
        let (count, width) = (stored.count(), piece.len().div_ceil(BLOCK_LEN));
        let (list, rows) = memory.split_at_mut(ScratchList::blocks(count));
        let mut list = ScratchList(list);
        let mut rows = list.rows(&mut rows[..count * width], width, piece.len());
        recompute(sources, rows.reborrow());
        // Only a difference before the last one found is news.
        let mut agreed = piece.len();
        for shard in 0..count {
            agreed = common_prefix(&rows.get(shard)[..agreed], &stored.get(shard)[..agreed]);
        }
        (agreed < piece.len()).then_some(piece.start + agreed)
    }
}

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    if a == b {
        return a.len();
    }
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}
