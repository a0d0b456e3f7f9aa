//! One method on some shards, a segment at a time.

use super::scratch::Lease;
use crate::Error;
use crate::engine::methods::Context;
use crate::engine::{Engine, Method, Threads};
use crate::field::simd::{BLOCK_LEN, Block, Sources, Targets};

/// A job of this many bytes is unlikely to come from a cache. Fetching ahead slows one that does.
const UNCACHED_LEN: usize = 12 << 20;

pub(crate) struct Job<'a> {
    engine: &'a Engine,
    method: &'a Method,
    /// The most blocks of each shard to take at a time.
    pub(crate) segment_width: usize,
    fetches: bool,
}

impl<'a> Job<'a> {
    /// For shards of `len` bytes, which are or are part of a job of `job_len` in all.
    pub(crate) fn new(engine: &'a Engine, method: &'a Method, len: usize, job_len: usize) -> Self {
        let width =
            method.segment_width(engine.arithmetic.kernels.traits(), len.div_ceil(BLOCK_LEN));
        Self {
            engine,
            method,
            segment_width: width.min(len.div_ceil(BLOCK_LEN)),
            fetches: job_len >= UNCACHED_LEN,
        }
    }

    /// What each thread needs.
    pub(crate) fn scratch_blocks(&self) -> usize {
        self.method.scratch_blocks(self.segment_width)
    }

    pub(crate) fn lease(&self) -> Result<Lease<'a>, Error> {
        self.engine.scratch.lease(self.scratch_blocks())
    }

    /// Does the job on shards that need no copy. It fails only for want of scratch, before it writes.
    pub(crate) fn start(
        &self,
        sources: Sources,
        mut targets: Targets,
        threads: Threads,
    ) -> Result<(), Error> {
        match threads.count() {
            #[cfg(feature = "rayon")]
            threads @ 2.. => return self.share(sources, targets, threads),
            _ => self.run(sources, &mut targets, Threads::One, self.lease()?.blocks()),
        }
        Ok(())
    }

    /// Runs the segments in turn. They are of like width, and odd for the cache's sake if they go
    /// through scratch. None is shorter than a block, so none needs a copy.
    pub(crate) fn run(
        &self,
        sources: Sources,
        targets: &mut Targets,
        threads: Threads,
        scratch: &mut [Block],
    ) {
        let (len, arithmetic) = (sources.len(), self.engine.arithmetic);
        let width = match len.div_ceil(BLOCK_LEN) {
            all if all <= self.segment_width => all,
            all => match all.div_ceil(all.div_ceil(self.segment_width)) {
                width if self.segment_width % 2 == 1 => width | 1,
                width => width.next_multiple_of(4).min(self.segment_width),
            },
        };
        let mut start = 0;
        while start < len {
            let bytes = match len.min(start + width * BLOCK_LEN) {
                end if (1..BLOCK_LEN).contains(&(len - end)) => start..end - BLOCK_LEN,
                end => start..end,
            };
            start = bytes.end;
            let context = Context {
                kernels: arithmetic.kernels,
                segment: arithmetic.symbols.segment(bytes.len()),
                fetches: self.fetches,
                threads,
            };
            let sources = sources.bytes(bytes.clone());
            self.method
                .run(context, sources, targets.bytes(bytes), scratch);
        }
    }
}
