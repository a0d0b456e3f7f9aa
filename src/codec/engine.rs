//! Runs a method over whole shards.
//!
//! All of a method runs on one stripe before the next starts, so scratch does not grow with the
//! shard length and memory is crossed once. Threads take whole stripes. When the shards are too
//! short for that, they share the transforms of each stripe instead.

use alloc::vec::Vec;
use core::fmt;

use super::method::{Context, Method};
use super::scratch::Scratch;
use super::threads::Threads;
use crate::field::simd::{BLOCK_LEN, Kernels, Stripe};
use crate::{Backend, Error, Packing};

/// A job with fewer bytes of sources and targets fits in a second-level cache, and is over in about
/// the time that it takes to wake a thread.
pub(super) const SMALL_JOB_LEN: usize = 1 << 20;

/// The least of each shard that a thread takes. Less wastes most of each line fetched ahead.
const MIN_TASK_LEN: usize = 512;

/// More tasks even out threads of unequal speed, and each costs a list of the targets.
const TASKS_PER_THREAD: usize = 8;

/// The back end, threads and memory that an encoder, a decoder or a plan works with.
#[derive(Clone)]
pub(super) struct Engine {
    pub(super) backend: Backend,
    pub(super) kernels: &'static dyn Kernels,
    pub(super) threads: Threads,
    pub(super) scratch: Scratch,
}

impl Engine {
    pub(super) fn new() -> Self {
        let (backend, kernels) = Backend::first_with(Backend::kernels);
        Self {
            backend,
            kernels,
            threads: Threads::Pool,
            scratch: Scratch::default(),
        }
    }

    pub(super) fn set_backend(&mut self, backend: Backend) -> Result<(), Error> {
        self.kernels = backend
            .kernels()
            .ok_or(Error::BackendUnavailable { backend })?;
        self.backend = backend;
        Ok(())
    }

    /// Computes `targets` from `sources`. All have one length, and are in the method's order.
    pub(super) fn run(
        &self,
        method: &Method,
        packing: Packing,
        sources: &[&[u8]],
        targets: &mut [&mut [u8]],
    ) {
        let len = targets.first().map_or(0, |target| target.len());
        if len == 0 {
            return;
        }

        let whole = Stripe::new(len, packing);
        let job_len = len
            .max(BLOCK_LEN)
            .saturating_mul(sources.len() + targets.len());
        let job = Job {
            engine: self,
            method,
            sources,
            is_small: job_len < SMALL_JOB_LEN,
        };
        match self.threads.when(!job.is_small).count() {
            1 => job.run(whole, targets, Threads::One),
            threads if len < threads * MIN_TASK_LEN => {
                Threads::Pool.enter(|| job.run(whole, targets, Threads::Pool))
            }
            threads => {
                let stripes = len.div_ceil(method.stripe_len(self.kernels));
                let tasks = stripes.clamp(threads, threads * TASKS_PER_THREAD);
                job.share(whole, targets, tasks.next_multiple_of(threads));
            }
        }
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
    is_small: bool,
}

impl Job<'_> {
    /// Cuts `part` into `tasks` runs of columns for the pool. `targets` hold exactly `part`.
    fn share(&self, part: Stripe, targets: &mut [&mut [u8]], tasks: usize) {
        let cut = part.width() / tasks * (tasks / 2) * BLOCK_LEN;
        if cut == 0 {
            return self.run(part, targets, Threads::One);
        }
        let mut rests = Vec::with_capacity(targets.len());
        let mut fronts = Vec::with_capacity(targets.len());
        for target in targets {
            let (front, rest) = target.split_at_mut(cut);
            fronts.push(front);
            rests.push(rest);
        }
        let front = Stripe { len: cut, ..part };
        let rest = Stripe {
            from: part.from + cut,
            len: part.len - cut,
            ..part
        };
        Threads::Pool.join(
            || self.share(front, &mut fronts, tasks / 2),
            || self.share(rest, &mut rests, tasks - tasks / 2),
        );
    }

    /// Runs the stripes of `part` in turn. They are of even width, so that the last is no sliver.
    fn run(&self, part: Stripe, targets: &mut [&mut [u8]], threads: Threads) {
        let width = match self.method.stripe_len(self.engine.kernels) {
            most if part.len <= most => part.width(),
            most => part.width().div_ceil(part.len.div_ceil(most)),
        };
        let Engine {
            kernels,
            scratch: pool,
            ..
        } = self.engine;
        pool.with(self.method.scratch_rows() * width, |scratch| {
            let mut done = 0;
            while done < part.len {
                let stripe = Stripe {
                    from: part.from + done,
                    to: done,
                    len: (width * BLOCK_LEN).min(part.len - done),
                    ..part
                };
                let context = Context {
                    kernels: *kernels,
                    stripe,
                    fits_in_cache: self.is_small,
                    threads,
                    pool,
                };
                self.method.run(context, self.sources, targets, scratch);
                done += stripe.len;
            }
        });
    }
}
