//! Recomputes stored shards a piece at a time, and compares.

use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use smallvec::SmallVec;

use crate::Error;
use crate::engine::{Engine, Job, Method, SMALL_JOB_LEN, Threads, job_len};
use crate::field::simd::{BLOCK_LEN, Block, ScratchList, Sources};
use crate::threads::on_each;

/// The recomputed blocks that a piece aims for, to be still in the cache when they are compared.
const PIECE_BLOCKS: usize = 4096;

/// The blocks of each shard in a piece. Fewer spend the time on calls; more gain nothing.
const MIN_WIDTH: usize = 7;
const MAX_WIDTH: usize = 127;

/// Clearing up to this many blocks on the stack is quicker than getting scratch.
const STACK_BLOCKS: usize = 64;

/// The most blocks in a piece, 4 MiB, which only the largest codes narrow their pieces for.
const MAX_BLOCKS: usize = 1 << 16;

/// Stored shards, and a way to get what they should be from some sources. All have one length.
pub(crate) struct Comparison<'a> {
    pub(crate) method: &'a Method,
    pub(crate) sources: Sources<'a>,
    pub(crate) stored: Sources<'a>,
}

/// How far a comparison has come. Threads claim pieces in order, so all stop soon after one finds
/// a difference, and every piece before it is finished.
struct Progress {
    piece_len: usize,
    job_len: usize,
    next: AtomicUsize,
    /// The least offset known to differ, or else the length of the shards.
    end: AtomicUsize,
}

impl Comparison<'_> {
    /// The least offset at which a stored shard is not what it should be.
    pub(crate) fn first_difference(&self, engine: &Engine) -> Result<Option<usize>, Error> {
        let (len, count) = (self.stored.len(), self.stored.count());
        if len == 0 || count == 0 {
            return Ok(None);
        }
        let job_len = job_len(len, self.sources.count() + count);
        if let blocks @ ..=STACK_BLOCKS =
            ScratchList::blocks(count) + count * len.div_ceil(BLOCK_LEN)
            && job_len < SMALL_JOB_LEN
        {
            let mut scratch = SmallVec::<[Block; STACK_BLOCKS]>::new();
            scratch.resize(blocks, Block::ZERO);
            return self.compare(engine, 0..len, &mut scratch, Threads::One, job_len);
        }
        // An odd width spreads the rows over the cache's sets.
        let width = (PIECE_BLOCKS / count).clamp(MIN_WIDTH, MAX_WIDTH) | 1;
        let width = width.min(MAX_BLOCKS / count);
        let progress = Progress {
            piece_len: width.min(len.div_ceil(BLOCK_LEN)) * BLOCK_LEN,
            job_len,
            next: AtomicUsize::new(0),
            end: AtomicUsize::new(len),
        };
        match engine.threads.when(job_len >= SMALL_JOB_LEN).count() {
            threads @ 2.. if len >= threads * progress.piece_len => {
                on_each(threads, &|| self.work(engine, &progress, Threads::One))?
            }
            _ => self.work(engine, &progress, engine.threads)?,
        }
        Ok(Some(progress.end.into_inner()).filter(|&end| end < len))
    }

    /// Compares pieces until none is left. `threads` may share each of them.
    fn work(&self, engine: &Engine, progress: &Progress, threads: Threads) -> Result<(), Error> {
        let (len, count, piece_len) = (self.stored.len(), self.stored.count(), progress.piece_len);
        let threads =
            threads.when(job_len(piece_len, self.sources.count() + count) >= SMALL_JOB_LEN);
        let mut scratch = engine
            .recomputed
            .lease(ScratchList::blocks(count) + count * piece_len / BLOCK_LEN)?;
        loop {
            let start = progress.next.fetch_add(piece_len, Relaxed);
            if start >= progress.end.load(Relaxed) {
                return Ok(());
            }
            let piece = start..len.min(start + piece_len);
            if let Some(offset) =
                self.compare(engine, piece, scratch.blocks(), threads, progress.job_len)?
            {
                progress.end.fetch_min(offset, Relaxed);
            }
        }
    }

    /// The first difference in one piece of a job of `job_len` bytes.
    fn compare(
        &self,
        engine: &Engine,
        piece: Range<usize>,
        scratch: &mut [Block],
        threads: Threads,
        job_len: usize,
    ) -> Result<Option<usize>, Error> {
        let [sources, stored] = [self.sources, self.stored].map(|all| all.bytes(piece.clone()));
        let (count, width) = (stored.count(), piece.len().div_ceil(BLOCK_LEN));
        let (memory, rows) = scratch.split_at_mut(ScratchList::blocks(count));
        let mut list = ScratchList(memory);
        let mut rows = list.rows(&mut rows[..count * width], width, piece.len());
        if job_len < SMALL_JOB_LEN || self.method.needs_copy(engine.arithmetic, piece.len()) {
            engine.run(self.method, sources, rows.reborrow())?;
        } else {
            let job = Job::new(engine, self.method, piece.len(), job_len);
            job.start(sources, rows.reborrow(), threads)?;
        }
        // Only a difference before the last one found is news.
        let mut agreed = piece.len();
        for shard in 0..count {
            agreed = common_prefix(&rows.get(shard)[..agreed], &stored.get(shard)[..agreed]);
        }
        Ok((agreed < piece.len()).then_some(piece.start + agreed))
    }
}

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    if a == b {
        return a.len();
    }
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}
