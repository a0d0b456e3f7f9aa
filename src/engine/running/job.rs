//! One method on some shards. [`Job::route`] decides how every job runs.

use core::ops::Range;

use crate::Error;
use crate::engine::methods::{Context, PAGE_LEN};
use crate::engine::{Arithmetic, Engine, Method, SMALL_JOB_LEN};
use crate::field::simd::{BLOCK_LEN, Batch, Block, Sources, Targets, through_copy};
use crate::threads::{Claim, Threads};

/// A job of this many bytes is unlikely to come from a cache. Fetching ahead slows one that does.
const UNCACHED_LEN: usize = 12 << 20;

/// The bytes of a job that repay the caller for waking one more thread.
const LEN_PER_THREAD: usize = 256 << 10;

/// The least of each shard that a thread should take. Less wastes most of each line fetched ahead.
const MIN_TASK_LEN: usize = 512;

/// How a job runs.
pub(crate) enum Route {
    /// The kernels cannot take shards of this length, so some bytes go through a copy.
    Copy,
    /// One call of one kernel.
    OneCall,
    /// One segment after another. With a claim, its threads take turns at runs of segments.
    Segments(Option<Claim>),
    /// The shards are too short to divide, so the claim's threads share each segment's transforms.
    SharedSegments(Claim),
}

#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    engine: &'a Engine,
    method: &'a Method,
    adds: bool,
    shard_len: usize,
    /// The bytes of sources and targets together.
    len: usize,
}

impl<'a> Job<'a> {
    /// It sets that many `targets`, or `adds` to them.
    #[inline(always)]
    pub(crate) fn new(
        engine: &'a Engine,
        method: &'a Method,
        adds: bool,
        sources: Sources,
        targets: usize,
    ) -> Self {
        let shard_len = sources.len();
        Self {
            engine,
            method,
            adds,
            shard_len,
            len: (shard_len.max(BLOCK_LEN)).saturating_mul(sources.count() + targets),
        }
    }

    #[inline(always)]
    pub(crate) fn route(self) -> Route {
        if (self.method).needs_copy(self.engine.arithmetic, self.shard_len) {
            return Route::Copy;
        } else if self.len < SMALL_JOB_LEN {
            return match self.method {
                Method::Direct(direct) if direct.is_one_call(self.shard_len) => Route::OneCall,
                Method::Update(_) => Route::OneCall,
                _ => Route::Segments(None),
            };
        }
        // Threads that work within one page of a cached shard take each other's cache lines.
        let task_len = if self.fetches() {
            MIN_TASK_LEN
        } else {
            PAGE_LEN
        };
        let claim = self
            .engine
            .shares
            .then(|| Claim::new(self.len / LEN_PER_THREAD));
        match claim.flatten() {
            Some(claim)
                if self.shard_len / task_len < claim.threads.0
                    && self.method.scratch_blocks(1) > 0 =>
            {
                Route::SharedSegments(claim)
            }
            claim => Route::Segments(claim),
        }
    }

    /// It fails only for want of memory, and before it writes.
    #[inline(always)]
    pub(crate) fn run(self, sources: Sources, targets: Targets) -> Result<(), Error> {
        let Arithmetic { kernels, symbols } = self.engine.arithmetic;
        match (self.route(), self.method) {
            (Route::Copy, _) => return self.run_on_copy(sources, targets),
            (Route::OneCall, Method::Direct(direct)) => {
                let batch = Batch {
                    adds: self.adds,
                    ..Batch::default()
                };
                direct.product.apply(sources, targets, batch);
            }
            (Route::OneCall, Method::Update(weights)) => {
                kernels.update(weights, sources, targets, symbols);
            }
            (route, _) => return self.run_in_segments(route, sources, targets),
        }
        Ok(())
    }

    /// Out of line, as the copies take stack.
    #[inline(never)]
    fn run_on_copy(self, sources: Sources, targets: Targets) -> Result<(), Error> {
        let (engine, Arithmetic { kernels, symbols }) = (self.engine, self.engine.arithmetic);
        let run = |sources: Sources, targets: Targets| match self.adds {
            true => engine.run_job(self.method, true, sources, targets),
            false => engine.run(self.method, sources, targets),
        };
        through_copy(kernels, symbols, sources, targets, self.adds, run)
    }

    #[inline(never)]
    fn run_in_segments(
        self,
        route: Route,
        sources: Sources,
        targets: Targets,
    ) -> Result<(), Error> {
        let ((across, within), width) = (route.threads(), self.segment_width(self.shard_len));
        let lease = || self.engine.scratch.lease(self.method.scratch_blocks(width));
        let mut own = lease()?;
        if across == Threads::ONE {
            self.run_part(sources, targets, width, within, &mut own.buffer);
            return Ok(());
        }
        let segments = self
            .shard_len
            .div_ceil(width * BLOCK_LEN)
            .next_multiple_of(across.0);
        let step = self.shard_len.div_ceil(segments * BLOCK_LEN) * BLOCK_LEN;
        let mut rest = Some((sources, targets));
        let tasks = core::iter::from_fn(|| {
            let (sources, targets) = rest.take()?;
            // Long tasks read memory better, and short ones at the end even out the threads.
            let task_len = (sources.len() / (2 * across.0) + 1).next_multiple_of(step);
            if sources.len() < task_len + BLOCK_LEN {
                return Some((sources, targets));
            }
            let (front, back) = targets.split_bytes(task_len);
            rest = Some((sources.bytes(task_len..sources.len()), back));
            Some((sources.bytes(0..task_len), front))
        });
        across.for_each_with(
            own,
            || lease().ok(),
            tasks,
            |scratch, (sources, targets)| {
                self.run_part(sources, targets, width, within, &mut scratch.buffer);
            },
        );
        Ok(())
    }

    /// The most blocks of each shard to take at a time, from a part of `len` bytes.
    pub(crate) fn segment_width(self, len: usize) -> usize {
        let (traits, columns) = (
            self.engine.arithmetic.kernels.traits(),
            len.div_ceil(BLOCK_LEN),
        );
        self.method.segment_width(traits, columns).min(columns)
    }

    pub(crate) fn fetches(self) -> bool {
        self.len >= UNCACHED_LEN
    }

    /// Runs a part of the job in segments of at most `max_width` blocks. They are of like width,
    /// and odd for the cache's sake if they go through scratch.
    pub(crate) fn run_part(
        self,
        sources: Sources,
        mut targets: Targets,
        max_width: usize,
        threads: Threads,
        scratch: &mut [Block],
    ) {
        let width = match sources.len().div_ceil(BLOCK_LEN) {
            all if all <= max_width => all,
            all => match all.div_ceil(all.div_ceil(max_width)) {
                width if max_width % 2 == 1 => width | 1,
                width => width.next_multiple_of(4).min(max_width),
            },
        };
        for bytes in cut(sources.len(), width) {
            let context = Context {
                kernels: self.engine.arithmetic.kernels,
                segment: self.engine.arithmetic.symbols.segment(bytes.len()),
                fetches: self.fetches(),
                adds: self.adds,
                threads,
            };
            let (sources, targets) = (sources.bytes(bytes.clone()), targets.bytes(bytes));
            self.method.run(context, sources, targets, scratch);
        }
    }
}

impl Route {
    /// The threads that take different segments, and the threads that share each one.
    pub(crate) fn threads(&self) -> (Threads, Threads) {
        match self {
            Self::Segments(Some(claim)) => (claim.threads, Threads::ONE),
            Self::SharedSegments(claim) => (Threads::ONE, claim.threads),
            _ => (Threads::ONE, Threads::ONE),
        }
    }
}

/// Cuts `len` bytes into pieces of at most `width` blocks. The last but one gives up a block where
/// the last would be shorter than that, and so need a copy. That takes a `width` of 2 or more.
pub(crate) fn cut(len: usize, width: usize) -> impl Iterator<Item = Range<usize>> {
    let piece = move |start: usize| match len.min(start + width * BLOCK_LEN) {
        _ if start == len => None,
        end if (1..BLOCK_LEN).contains(&(len - end)) => Some(start..end - BLOCK_LEN),
        end => Some(start..end),
    };
    core::iter::successors(piece(0), move |last| piece(last.end))
}
