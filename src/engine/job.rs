//! One method on some shards, a stripe at a time.

use super::method::Context;
use super::{Engine, Method, Threads};
use crate::field::simd::{BLOCK_LEN, Block, Sources, Stripe, Targets};

/// A job of this many bytes is unlikely to come from a cache. Fetching ahead slows one that does.
const UNCACHED_LEN: usize = 12 << 20;

pub(super) struct Job<'a> {
    pub(super) engine: &'a Engine,
    method: &'a Method,
    /// The most blocks of each shard to take at a time.
    pub(super) stripe_width: usize,
    fetches: bool,
}

impl<'a> Job<'a> {
    /// For shards of `len` bytes, which are or are part of a job of `job_len` in all.
    pub(super) fn new(engine: &'a Engine, method: &'a Method, len: usize, job_len: usize) -> Self {
        let width =
            method.stripe_width(engine.arithmetic.kernels.traits(), len.div_ceil(BLOCK_LEN));
        Self {
            engine,
            method,
            stripe_width: width.min(len.div_ceil(BLOCK_LEN)),
            fetches: job_len >= UNCACHED_LEN,
        }
    }

    /// What each thread needs.
    pub(super) fn scratch_blocks(&self) -> usize {
        self.method.scratch_blocks(self.stripe_width)
    }

    /// Runs the stripes in turn. They are of like width, so that the last is no sliver, and odd
    /// for the cache's sake if they go through scratch.
    pub(super) fn run(
        &self,
        sources: Sources,
        targets: &mut Targets,
        threads: Threads,
        scratch: &mut [Block],
    ) {
        let (len, arithmetic) = (sources.len(), self.engine.arithmetic);
        let width = match len.div_ceil(BLOCK_LEN) {
            all if all <= self.stripe_width => all,
            all => match all.div_ceil(all.div_ceil(self.stripe_width)) {
                width if self.stripe_width % 2 == 1 => width | 1,
                width => width.next_multiple_of(4).min(self.stripe_width),
            },
        };
        let mut start = 0;
        while start < len {
            let bytes = start..len.min(start + width * BLOCK_LEN);
            start = bytes.end;
            let context = Context {
                kernels: arithmetic.kernels,
                stripe: Stripe {
                    len: bytes.len(),
                    symbols: arithmetic.symbols,
                },
                fetches: self.fetches,
                threads,
                pool: &self.engine.scratch,
            };
            let sources = sources.bytes(bytes.clone());
            self.method
                .run(context, sources, targets.bytes(bytes), scratch);
        }
    }
}
