//! The machinery under the codec.
//!
//! A [`Recovery`] puts the shards in the order of their points, a [`Method`] says how to get the
//! targets from the sources, and the [`Engine`] runs it. All of a method runs on one segment before
//! the next starts, so scratch does not grow with the shard length and memory is crossed once.

mod lists;
mod methods;

/// From a code and its shards' indices to a method.
mod planning {
    pub(super) mod choose;
    pub(super) mod elimination;
    pub(super) mod memo;
    pub(super) mod positions;
    pub(super) mod quick;
    pub(super) mod recovery;
}

/// A method on whole shards, with its threads and its memory.
mod running {
    pub(super) mod comparison;
    pub(super) mod job;
    #[cfg(feature = "rayon")]
    mod parallel;
    pub(super) mod scratch;
}

/// What the codec offers besides decoding, each with the checks of its arguments.
mod operations {
    pub(super) mod locate;
    pub(super) mod parity;
    pub(super) mod partial_sums;
    mod update;
}

use core::fmt;

use crate::field::simd::{
    AddressList, BLOCK_LEN, Batch, Kernels, Sources, StackList, Symbols, Targets, Uneven,
    through_copy,
};
pub(crate) use crate::threads::Threads;
use crate::{Backend, Error};
pub(crate) use lists::{List, list};
use methods::Method;
pub(crate) use operations::locate::{search_for_corrupt, set_aside_corrupt};
pub(crate) use operations::{parity::Parity, partial_sums::PartialSums};
use planning::choose::Choice;
pub(crate) use planning::elimination::{Elimination, Solution};
pub(crate) use planning::positions::{Positions, Present, in_order};
pub(crate) use planning::{choose::Reuse, memo::Memo, quick::QuickPlanner, recovery::Recovery};
use running::{comparison::Comparison, job::Job, scratch::Scratch};

/// A job with fewer bytes of sources and targets fits in a second-level cache, and is over in about
/// the time that it takes to wake a thread.
const SMALL_JOB_LEN: usize = 1 << 20;

/// What the shards hold, and what multiplies them.
#[derive(Clone, Copy)]
pub(crate) struct Arithmetic {
    pub(crate) kernels: &'static dyn Kernels,
    pub(crate) symbols: Symbols,
}

/// The back end, threads and memory that an encoder, a decoder or a plan works with.
#[derive(Clone)]
pub(crate) struct Engine {
    pub(crate) backend: Backend,
    pub(crate) arithmetic: Arithmetic,
    pub(crate) threads: Threads,
    allows_odd_len: bool,
    /// For a method's rows, and for what a comparison recomputes. A thread takes at most one of
    /// each, and they are kept apart so that the smaller never grows into the larger.
    scratch: Scratch,
    recomputed: Scratch,
}

impl Engine {
    pub(crate) fn new(symbols: Symbols, allows_odd_len: bool) -> Self {
        let (backend, kernels) = Backend::first_with(Backend::kernels);
        Self {
            backend,
            arithmetic: Arithmetic { kernels, symbols },
            threads: Threads::Pool,
            allows_odd_len,
            scratch: Scratch::default(),
            recomputed: Scratch::default(),
        }
    }

    pub(crate) fn set_backend(&mut self, backend: Backend) -> Result<(), Error> {
        self.arithmetic.kernels = backend
            .kernels()
            .ok_or(Error::BackendUnavailable { backend })?;
        self.backend = backend;
        Ok(())
    }

    /// Lists the targets beside the sources, and checks that all have one valid length. For an
    /// error, `index` names the shard at a position in the two lists together.
    #[inline(always)]
    fn list<'a>(
        &self,
        sources: Result<Sources<'a>, Uneven>,
        list: &'a mut StackList,
        targets: impl ExactSizeIterator<Item = &'a mut [u8]>,
        index: impl Fn(usize) -> usize,
    ) -> Result<(Sources<'a>, Targets<'a>), Error> {
        let error = |before: usize, uneven: Uneven| Error::UnevenLength {
            index: index(before + uneven.position),
            len: uneven.len,
            first_index: index(0),
            first_len: uneven.expected,
        };
        let sources = sources.map_err(|uneven| error(0, uneven))?;
        let (count, len) = (sources.count(), sources.len());
        let targets = list
            .targets(targets, len)
            .map_err(|uneven| error(count, uneven))?;
        match len.is_multiple_of(2) || self.allows_odd_len {
            true => Ok((sources, targets)),
            false => Err(Error::OddLength { len }),
        }
    }

    /// Computes `targets` from `sources`. All have one length, and are in the method's order. It
    /// fails only for want of scratch, and before it writes.
    #[inline(always)]
    fn run(&self, method: &Method, sources: Sources, mut targets: Targets) -> Result<(), Error> {
        if method
            .prepared()
            .is_some_and(|job| job.try_run(sources, targets.reborrow()))
        {
            return Ok(());
        }
        // New lists, so that only this rarer way keeps them in memory.
        self.run_unprepared(
            method,
            sources.shards(0..sources.count()),
            targets.reborrow(),
        )
    }

    fn run_unprepared(
        &self,
        method: &Method,
        sources: Sources,
        targets: Targets,
    ) -> Result<(), Error> {
        if method.needs_copy(self.arithmetic, sources.len()) {
            return self.run_on_copy(method, sources, targets);
        }
        let job_len = job_len(sources.len(), sources.count() + targets.count());
        if let (Method::Direct(direct), ..SMALL_JOB_LEN) = (method, job_len)
            && direct.is_one_call(sources.len())
        {
            direct.product.apply(sources, targets, Batch::default());
            return Ok(());
        }
        let threads = self.threads.when(job_len >= SMALL_JOB_LEN);
        Job::new(self, method, sources.len(), job_len).start(sources, targets, threads)
    }

    /// Out of line, as the copies take stack.
    #[inline(never)]
    fn run_on_copy(
        &self,
        method: &Method,
        sources: Sources,
        targets: Targets,
    ) -> Result<(), Error> {
        let Arithmetic { kernels, symbols } = self.arithmetic;
        through_copy(
            kernels,
            symbols,
            sources,
            targets,
            method.adds(),
            #[inline(always)]
            |sources, targets| self.run(method, sources, targets),
        )
    }
}

/// The bytes that a job on this many shards of `len` bytes works on.
#[inline]
fn job_len(len: usize, shards: usize) -> usize {
    len.max(BLOCK_LEN).saturating_mul(shards)
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine")
            .field("backend", &self.backend)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
