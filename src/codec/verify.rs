//! Recomputes stored shards a piece at a time, and compares.

use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Encoder;
use super::engine::{Engine, SMALL_JOB_LEN};
use super::threads::Threads;
use crate::Error;
use crate::field::simd::{BLOCK_LEN, Block};

/// The recomputed blocks that a piece aims for, to be still in the cache when they are compared.
const PIECE_BLOCKS: usize = 4096;

/// The blocks of each shard in a piece. Fewer spend the time on lists of slices; more gain nothing.
const MIN_WIDTH: usize = 7;
const MAX_WIDTH: usize = 127;

impl Encoder {
    /// Whether `parity` is exactly the parity of `data`.
    ///
    /// It takes about as long as an encode, stops at the first difference, and needs no buffers of
    /// the shards' length. Damage to any m shards or fewer always shows. To learn which shards are
    /// wrong, use [`Decoder::locate_errors`](crate::Decoder::locate_errors).
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Encoder};
    ///
    /// let encoder = Encoder::new(Code::new(3, 2)?);
    /// let mut parity = [[0; 4]; 2];
    /// encoder.encode(&[b"Reed", b"Solo", b"mon!"], &mut parity)?;
    ///
    /// assert!(encoder.verify(&[b"Reed", b"Solo", b"mon!"], &parity)?);
    /// assert!(!encoder.verify(&[b"Read", b"Solo", b"mon!"], &parity)?);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`encode`](Self::encode). Parity that does not match is `Ok(false)`.
    pub fn verify(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &[impl AsRef<[u8]>],
    ) -> Result<bool, Error> {
        self.check_data_count(data.len())?;
        self.check_parity_count(parity.len())?;
        list!(let data: &[u8] = data.iter().map(AsRef::as_ref));
        list!(let parity: &[u8] = parity.iter().map(AsRef::as_ref));
        let lens = data.iter().chain(&parity).map(|shard| shard.len());
        self.code.common_len(lens.enumerate())?;
        let comparison = Comparison {
            sources: &data,
            stored: &parity,
            compute: &|engine, data, parity| {
                engine.run(&self.method, self.code.packing(), data, parity);
            },
        };
        Ok(comparison.first_difference(&self.engine).is_none())
    }
}

type Compute<'a> = dyn Fn(&Engine, &[&[u8]], &mut [&mut [u8]]) + Sync + 'a;

/// Stored shards, and a way to get what they should be from some sources. All have one length.
pub(super) struct Comparison<'a> {
    pub(super) sources: &'a [&'a [u8]],
    pub(super) stored: &'a [&'a [u8]],
    pub(super) compute: &'a Compute<'a>,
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
    pub(super) fn first_difference(&self, engine: &Engine) -> Option<usize> {
        let len = self.stored.first()?.len();
        // An odd width spreads the rows over the cache's sets.
        let width = (PIECE_BLOCKS / self.stored.len()).clamp(MIN_WIDTH, MAX_WIDTH) | 1;
        let progress = Progress {
            piece_len: width.min(len.div_ceil(BLOCK_LEN)) * BLOCK_LEN,
            next: AtomicUsize::new(0),
            end: AtomicUsize::new(len),
        };
        let job_len = len.saturating_mul(self.sources.len() + self.stored.len());
        let threads = engine.threads.when(job_len >= SMALL_JOB_LEN).count();
        if threads > 1 && len >= threads * progress.piece_len {
            self.share(engine, &progress, threads);
        } else {
            self.work(engine, &progress);
        }
        Some(progress.end.into_inner()).filter(|&end| end < len)
    }

    fn share(&self, engine: &Engine, progress: &Progress, workers: usize) {
        if workers == 1 {
            let mut engine = engine.clone();
            engine.threads = Threads::One;
            return self.work(&engine, progress);
        }
        Threads::Pool.join(
            || self.share(engine, progress, workers / 2),
            || self.share(engine, progress, workers - workers / 2),
        );
    }

    fn work(&self, engine: &Engine, progress: &Progress) {
        let (len, piece_len) = (self.stored[0].len(), progress.piece_len);
        let blocks = self.stored.len() * piece_len / BLOCK_LEN;
        engine.scratch.with(blocks, |scratch| {
            loop {
                let start = progress.next.fetch_add(piece_len, Relaxed);
                if start >= progress.end.load(Relaxed) {
                    return;
                }
                let piece = start..len.min(start + piece_len);
                self.recompute(
                    engine,
                    piece.clone(),
                    Block::as_bytes_mut(scratch),
                    piece_len,
                );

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
        });
    }

    /// Writes one piece of each stored shard, as it should be, at the start of a row of `scratch`.
    fn recompute(&self, engine: &Engine, piece: Range<usize>, scratch: &mut [u8], row_len: usize) {
        let rows = scratch.chunks_exact_mut(row_len);
        list!(let rows: &mut [u8] = rows.map(|row| &mut row[..piece.len()]));
        list!(let sources: &[u8] = self.sources.iter().map(|shard| &shard[piece.clone()]));
        (self.compute)(engine, &sources, &mut rows);
    }
}

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    if a == b {
        return a.len();
    }
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}
