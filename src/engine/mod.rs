//! The machinery under the codec.
//!
//! A [`Recovery`] puts the shards in the order of their points, a [`Method`] says how to get the
//! targets from the sources, and the [`Engine`] runs it. All of a method runs on one stripe before
//! the next starts, so scratch does not grow with the shard length and memory is crossed once.

mod comparison;
mod lists;
mod locate;
mod memo;
mod method;
mod recovery;
mod scratch;
#[cfg(feature = "rayon")]
mod sharing;
mod threads;

use core::fmt;

use crate::field::simd::{BLOCK_LEN, Block, Kernels, Stripe, Symbols};
use crate::{Backend, Error};
pub(crate) use comparison::Comparison;
pub(crate) use lists::{List, list};
pub(crate) use locate::set_aside_corrupt;
pub(crate) use memo::Memo;
use method::Context;
pub(crate) use method::{Method, Reuse};
pub(crate) use recovery::{Places, Present, Recovery, in_order};
use scratch::Scratch;
pub(crate) use threads::Threads;

/// A job with fewer bytes of sources and targets fits in a second-level cache, and is over in about
/// the time that it takes to wake a thread.
const SMALL_JOB_LEN: usize = 1 << 20;

/// The back end, threads and memory that an encoder, a decoder or a plan works with.
#[derive(Clone)]
pub(crate) struct Engine {
    pub(crate) backend: Backend,
    pub(crate) kernels: &'static dyn Kernels,
    pub(crate) threads: Threads,
    scratch: Scratch,
}

impl Engine {
    pub(crate) fn new() -> Self {
        let (backend, kernels) = Backend::first_with(Backend::kernels);
        Self {
            backend,
            kernels,
            threads: Threads::Pool,
            scratch: Scratch::default(),
        }
    }

    pub(crate) fn set_backend(&mut self, backend: Backend) -> Result<(), Error> {
        self.kernels = backend
            .kernels()
            .ok_or(Error::BackendUnavailable { backend })?;
        self.backend = backend;
        Ok(())
    }

    /// Computes `targets` from `sources`. All have one length, and are in the method's order. It
    /// fails only for want of scratch, and before it writes.
    pub(crate) fn run(
        &self,
        method: &Method,
        symbols: Symbols,
        sources: &[&[u8]],
        targets: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        let len = targets.first().map_or(0, |target| target.len());
        if len == 0 {
            return Ok(());
        }
        let whole = Stripe::new(len, symbols);
        let job = Job {
            engine: self,
            method,
            sources,
            stripe_width: method.stripe_width(self.kernels).min(whole.width()),
        };
        let mut scratch = self.scratch.lease(job.scratch_blocks())?;
        #[cfg(feature = "rayon")]
        if let threads @ 2.. = self.threads_for(len, sources.len() + targets.len()) {
            job.share(whole, targets, threads, scratch.blocks());
            return Ok(());
        }
        job.run(whole, targets, Threads::One, scratch.blocks());
        Ok(())
    }

    /// How many threads to use on this many shards of `len` bytes.
    #[inline]
    fn threads_for(&self, len: usize, shards: usize) -> usize {
        let job_len = len.max(BLOCK_LEN).saturating_mul(shards);
        self.threads.when(job_len >= SMALL_JOB_LEN).count()
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine")
            .field("backend", &self.backend)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}

struct Job<'a> {
    engine: &'a Engine,
    method: &'a Method,
    sources: &'a [&'a [u8]],
    /// The most blocks of each shard to take at a time.
    stripe_width: usize,
}

impl Job<'_> {
    /// What each thread needs.
    fn scratch_blocks(&self) -> usize {
        self.method.scratch_rows() * self.stripe_width
    }

    /// Runs the stripes of `part` in turn. They are of like width, so that the last is no sliver,
    /// and odd for the cache's sake.
    /// `targets` hold exactly `part`.
    #[inline]
    fn run(
        &self,
        part: Stripe,
        targets: &mut [&mut [u8]],
        threads: Threads,
        scratch: &mut [Block],
    ) {
        let width = match part.width() {
            all if all <= self.stripe_width => all,
            all => (all.div_ceil(all.div_ceil(self.stripe_width)) | 1).min(self.stripe_width),
        };
        let mut done = 0;
        while done < part.len {
            let stripe = Stripe {
                from: part.from + done,
                to: done,
                len: (width * BLOCK_LEN).min(part.len - done),
                ..part
            };
            let context = Context {
                kernels: self.engine.kernels,
                stripe,
                threads,
                pool: &self.engine.scratch,
            };
            self.method.run(context, self.sources, targets, scratch);
            done += stripe.len;
        }
    }
}
