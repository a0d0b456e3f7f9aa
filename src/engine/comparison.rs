//! Recomputes stored shards a piece at a time, and compares.

use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Engine, Threads, list};
use crate::Error;
use crate::field::simd::{BLOCK_LEN, Block};

/// The recomputed blocks that a piece aims for, to be still in the cache when they are compared.
const PIECE_BLOCKS: usize = 4096;

/// The blocks of each shard in a piece. Fewer spend the time on lists of slices; more gain nothing.
const MIN_WIDTH: usize = 7;
const MAX_WIDTH: usize = 127;

/// The most blocks in a piece, 4 MiB, which only the largest codes narrow their pieces for.
const MAX_BLOCKS: usize = 1 << 16;

type Compute<'a> = dyn Fn(&Engine, &[&[u8]], &mut [&mut [u8]]) -> Result<(), Error> + Sync + 'a;

/// Stored shards, and a way to get what they should be from some sources. All have one length.
pub(crate) struct Comparison<'a> {
    pub(crate) sources: &'a [&'a [u8]],
    pub(crate) stored: &'a [&'a [u8]],
    pub(crate) compute: &'a Compute<'a>,
}

/// How far a comparison has come. Threads claim pieces in order, so all stop soon after one finds
/// a difference, and every piece before it is finished.
struct Progress {
    piece_len: usize,
    next: AtomicUsize,
    /// The least offset known to differ, or else the length of the shards.
    end: AtomicUsize,
}

impl Comparison<'_> {
    /// The least offset at which a stored shard is not what it should be.
    pub(crate) fn first_difference(&self, engine: &Engine) -> Result<Option<usize>, Error> {
        let Some(len) = self.stored.first().map(|shard| shard.len()) else {
            return Ok(None);
        };
        // An odd width spreads the rows over the cache's sets.
        let width = (PIECE_BLOCKS / self.stored.len()).clamp(MIN_WIDTH, MAX_WIDTH) | 1;
        let width = width.min(MAX_BLOCKS / self.stored.len());
        let progress = Progress {
            piece_len: width.min(len.div_ceil(BLOCK_LEN)) * BLOCK_LEN,
            next: AtomicUsize::new(0),
            end: AtomicUsize::new(len),
        };
        let threads = engine.threads_for(len, self.sources.len() + self.stored.len());
        if threads > 1 && len >= threads * progress.piece_len {
            self.share(engine, &progress, threads)?;
        } else {
            self.work(engine, &progress)?;
        }
        Ok(Some(progress.end.into_inner()).filter(|&end| end < len))
    }

    fn share(&self, engine: &Engine, progress: &Progress, workers: usize) -> Result<(), Error> {
        if workers == 1 {
            let mut engine = engine.clone();
            engine.threads = Threads::One;
            return self.work(&engine, progress);
        }
        let (first, second) = Threads::Pool.join(
            || self.share(engine, progress, workers / 2),
            || self.share(engine, progress, workers - workers / 2),
        );
        first.and(second)
    }

    fn work(&self, engine: &Engine, progress: &Progress) -> Result<(), Error> {
        let (len, piece_len) = (self.stored[0].len(), progress.piece_len);
        let blocks = self.stored.len() * piece_len / BLOCK_LEN;
        let mut lease = engine.scratch.lease(blocks)?;
        let scratch = lease.blocks();
        loop {
            let start = progress.next.fetch_add(piece_len, Relaxed);
            if start >= progress.end.load(Relaxed) {
                return Ok(());
            }
            let piece = start..len.min(start + piece_len);
            self.recompute(
                engine,
                piece.clone(),
                Block::as_bytes_mut(scratch),
                piece_len,
            )?;

            // Only a difference before the last one found is news.
            let mut agreed = piece.len();
            let rows = Block::as_bytes(scratch).chunks_exact(piece_len);
            for (row, stored) in rows.zip(self.stored) {
                agreed = common_prefix(&row[..agreed], &stored[start..][..agreed]);
            }
            if agreed < piece.len() {
                progress.end.fetch_min(start + agreed, Relaxed);
            }
        }
    }

    /// Writes one piece of each stored shard, as it should be, at the start of a row of `scratch`.
    fn recompute(
        &self,
        engine: &Engine,
        piece: Range<usize>,
        scratch: &mut [u8],
        row_len: usize,
    ) -> Result<(), Error> {
        let rows = scratch.chunks_exact_mut(row_len);
        list!(let rows: &mut [u8] = rows.map(|row| &mut row[..piece.len()]));
        list!(let sources: &[u8] = self.sources.iter().map(|shard| &shard[piece.clone()]));
        (self.compute)(engine, &sources, &mut rows)
    }
}

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    if a == b {
        return a.len();
    }
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}
