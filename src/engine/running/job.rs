//! One method on some shards. [`Job::route`] decides how every job runs.

use core::ops::Range;

use super::scratch::Lease;
use crate::Error;
use crate::engine::methods::{ALIGNED_JOB_LEN, Context, PAGE_LEN};
use crate::engine::{Arithmetic, Engine, Method, SMALL_JOB_LEN};
use crate::field::simd::{BLOCK_LEN, Block, SourceBatch, Sources, Targets, through_copy};
use crate::threads::{Claim, Threads};

/// A job of this many bytes does not stay in the second-level cache.
const LARGE_LEN: usize = 640 << 10;

/// A job of this many bytes is unlikely to come from a cache. Fetching ahead slows one that does.
const UNCACHED_LEN: usize = 12 << 20;

/// The bytes of a job that repay the caller for waking one more thread.
const LEN_PER_THREAD: usize = 256 << 10;

/// The bytes of a job that the caller gets through before a helper that is awake can start.
const HEAD_START: usize = 64 << 10;

/// The least of each shard that a thread should take. Less wastes most of each line fetched ahead.
const MIN_TASK_LEN: usize = 512;

/// Shorter shards are not cut at cache lines: unaligned stores cost less than two more segments.
const MIN_ALIGNED_LEN: usize = 16 << 10;

/// How a job runs.
pub(super) enum Route {
    /// The kernels cannot take shards of this length, so some bytes go through a copy.
    Copy,
    /// One call of one kernel.
    OneCall,
    /// One segment after another. With a claim, its threads [divide](Job::divide) the work.
    Segments(Option<Claim>),
}

#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub(super) engine: &'a Engine,
    pub(super) method: &'a Method,
    pub(super) sources: Sources<'a>,
    pub(super) targets: usize,
    /// Whether it adds to the targets, rather than sets them.
    pub(super) adds: bool,
}

impl Engine {
    /// Sets `targets` from `sources`. All have one length, and are in the method's order. It fails
    /// only for want of memory, and before it writes.
    #[inline(always)]
    pub(crate) fn run(
        &self,
        method: &Method,
        sources: Sources,
        mut targets: Targets,
    ) -> Result<(), Error> {
        if method.try_run(sources, targets.reborrow()) {
            return Ok(());
        }
        // Rebuilding the lists here lets the fast path above keep them in registers.
        let sources = sources.shards(0..sources.count());
        self.run_job(method, false, sources, targets.bytes(0..sources.len()))
    }

    /// Like [`Self::run`], but never takes the prepared call, and `adds` to the targets if asked.
    pub(crate) fn run_job(
        &self,
        method: &Method,
        adds: bool,
        sources: Sources,
        mut to: Targets,
    ) -> Result<(), Error> {
        let (engine, targets) = (self, to.count());
        // Made only where it is needed: copying a list that was just written waits for those stores.
        let job = |method| Job {
            engine,
            method,
            sources,
            targets,
            adds,
        };
        let Arithmetic { kernels, symbols } = self.arithmetic;
        match (job(method).route(), method) {
            (Route::Copy, _) => return self.run_on_copy(method, adds, sources, to),
            (Route::OneCall, Method::Direct(direct)) => {
                (direct.product).apply(
                    sources.shards(0..sources.count()),
                    to.shards(0..targets),
                    SourceBatch {
                        adds,
                        ..SourceBatch::default()
                    },
                );
            }
            (Route::OneCall, Method::Update(weights)) => {
                kernels.update(weights, &sources, &mut to, symbols)
            }
            (route, _) => {
                return job(method.for_placement(sources, &to)).run_in_segments(route, to);
            }
        }
        Ok(())
    }

    /// Out of line, as the copies take stack.
    #[inline(never)]
    fn run_on_copy(
        &self,
        method: &Method,
        adds: bool,
        sources: Sources,
        targets: Targets,
    ) -> Result<(), Error> {
        let Arithmetic { kernels, symbols } = self.arithmetic;
        through_copy(
            kernels,
            symbols,
            sources,
            targets,
            adds,
            #[inline(always)]
            |sources, targets| match adds {
                true => self.run_job(method, true, sources, targets),
                false => self.run(method, sources, targets),
            },
        )
    }
}

impl Job<'_> {
    #[inline(always)]
    pub(super) fn route(self) -> Route {
        let (method, len) = (self.method, self.sources.len());
        if method.needs_copy(self.engine.arithmetic, len) {
            return Route::Copy;
        } else if self.size() < SMALL_JOB_LEN {
            return match method {
                Method::Direct(direct) if direct.is_one_call(len) => Route::OneCall,
                Method::Update(_) => Route::OneCall,
                _ => Route::Segments(None),
            };
        } else if !self.engine.shares {
            return Route::Segments(None);
        }
        Route::Segments(Claim::new(self.size() / LEN_PER_THREAD))
    }

    /// The threads that take different segments, and the threads that share each segment's
    /// transforms. Shards that are too short for all `threads` use whichever keeps more busy.
    pub(super) fn divide(self, threads: Threads) -> (Threads, Threads) {
        let (len, method) = (self.sources.len(), self.method);
        let tasks = len / MIN_TASK_LEN;
        if threads.0 <= tasks.max(1) || method.scratch_blocks(1) == 0 {
            (threads, Threads::ONE)
        } else if method.threads_per_segment(self.segment_width(len)) > tasks {
            (Threads::ONE, threads)
        } else {
            (Threads(tasks), Threads::ONE)
        }
    }

    /// The bytes of sources and targets together.
    #[inline(always)]
    fn size(self) -> usize {
        (self.sources.len().max(BLOCK_LEN)).saturating_mul(self.sources.count() + self.targets)
    }

    pub(super) fn fetches(self) -> bool {
        self.size() >= UNCACHED_LEN
    }

    #[inline(never)]
    fn run_in_segments(self, route: Route, targets: Targets) -> Result<(), Error> {
        let (len, (across, within)) = (targets.len(), self.divide(route.threads()));
        let width = self.segment_width(len);
        let lease = || self.engine.scratch.lease(self.method.scratch_blocks(width));
        let traits = self.engine.arithmetic.kernels.traits();
        let context = Context {
            streams: !self.adds && self.method.streams(traits, self.size(), len * self.targets),
            ..self.context(within)
        };
        let run = |scratch: &mut Lease, (start, targets): (usize, Targets)| {
            self.run_part(start, targets, width, context, &mut scratch.buffer);
        };
        if across == Threads::ONE {
            return lease().map(|mut scratch| run(&mut scratch, (0, targets)));
        }
        let segments = len.div_ceil(width * BLOCK_LEN).next_multiple_of(across.0);
        let (step, mut rest) = (len.div_ceil(segments * BLOCK_LEN), Some(targets));
        let head_start = HEAD_START / (self.sources.count() + self.targets) / PAGE_LEN * PAGE_LEN;
        let tasks = core::iter::from_fn(|| {
            let left = rest.as_ref()?.len();
            // Long tasks read memory better, and short ones at the end even out the threads.
            let task_len = (left / (2 * across.0) + 1).next_multiple_of(step * BLOCK_LEN);
            let task_len = task_len + if left == len { head_start } else { 0 };
            if left < task_len + BLOCK_LEN {
                return Some((len - left, rest.take()?));
            }
            let (front, back) = rest.take()?.split_bytes(task_len);
            rest = Some(back);
            Some((len - left, front))
        });
        across.for_each_with(lease()?, || lease().ok(), tasks, run);
        Ok(())
    }

    /// The most blocks of each shard to take at a time, from a part of `len` bytes.
    pub(super) fn segment_width(self, len: usize) -> usize {
        (self
            .method
            .segment_width(self.engine.arithmetic.kernels.traits()))
        .min(len.div_ceil(BLOCK_LEN))
    }

    pub(super) fn context(self, threads: Threads) -> Context {
        Context {
            arithmetic: self.engine.arithmetic,
            is_large: self.size() >= LARGE_LEN,
            fetches: self.fetches(),
            streams: false,
            adds: self.adds,
            threads,
        }
    }

    /// Computes the part of the targets from byte `start`, in even segments of at most `max_width`
    /// blocks.
    pub(super) fn run_part(
        self,
        start: usize,
        mut targets: Targets,
        max_width: usize,
        context: Context,
        scratch: &mut [Block],
    ) {
        let sources = self.sources.bytes(start..start + targets.len());
        let width = match sources.len().div_ceil(BLOCK_LEN) {
            all if all <= max_width => all,
            all => max_width.min(all.div_ceil(all.div_ceil(max_width)).next_multiple_of(4)),
        };
        let body = self.aligned_part(&mut targets);
        let parts = [0..body.start, body.clone(), body.end..sources.len()];
        for bytes in parts.into_iter().flat_map(|part| cut(part, width)) {
            let (sources, targets) = (sources.bytes(bytes.clone()), targets.bytes(bytes));
            self.method.run(context, sources, targets, scratch);
        }
    }

    /// The byte range in which a kernel's stores fall on the first target's cache lines. The two
    /// ends become segments of their own, which pays only on long shards and without scratch.
    fn aligned_part(self, targets: &mut Targets) -> Range<usize> {
        let len = targets.len();
        if len < MIN_ALIGNED_LEN
            || self.size() < ALIGNED_JOB_LEN
            || targets.count() == 0
            || self.method.scratch_blocks(1) > 0
        {
            return 0..len;
        }
        // No segment may be shorter than a block.
        let start = match targets.get(0).as_ptr().addr().wrapping_neg() % BLOCK_LEN {
            0 => 0,
            head if head.is_multiple_of(self.engine.arithmetic.symbols.unit_len()) => {
                head + BLOCK_LEN
            }
            _ => return 0..len,
        };
        match (len - start) % Targets::STREAM_STEP {
            tail @ 1..BLOCK_LEN => start..len - tail - Targets::STREAM_STEP,
            tail => start..len - tail,
        }
    }
}

impl Route {
    pub(super) fn threads(&self) -> Threads {
        match self {
            Self::Segments(Some(claim)) => claim.threads,
            _ => Threads::ONE,
        }
    }
}

/// Cuts some bytes into pieces of at most `width` blocks. The last but one gives up a block where
/// the last would be shorter than that, and so need a copy. That takes a `width` of 2 or more.
pub(in crate::engine) fn cut(
    bytes: Range<usize>,
    width: usize,
) -> impl Iterator<Item = Range<usize>> {
    let piece = move |start: usize| match bytes.end.min(start + width * BLOCK_LEN) {
        _ if start == bytes.end => None,
        end if (1..BLOCK_LEN).contains(&(bytes.end - end)) => Some(start..end - BLOCK_LEN),
        end => Some(start..end),
    };
    core::iter::successors(piece(bytes.start), move |last| piece(last.end))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Choice;
    use crate::field::simd::{AddressList, StackList};
    use crate::{Backend, Code};

    #[test]
    fn short_shards_of_a_large_code_keep_several_threads_busy() {
        for (k, m, len, threads, expected) in [
            (1000, 200, 1024, 2, [2, 1]),
            (1000, 200, 1024, 4, [2, 1]),
            (342, 681, 4096, 16, [8, 1]),
            (4096, 4096, 512, 4, [1, 4]),
        ] {
            let code = Code::new(k, m).unwrap();
            let engine = &Engine::new(Backend::fastest(), code.symbols(), false);
            let method = &Choice::encode(&code.geometry(), engine.arithmetic).usual;
            let (mut list, shard) = (StackList::new(), &[0; 4096][..len]);
            let job = Job {
                engine,
                method,
                sources: list.sources(core::iter::repeat_n(shard, k)).unwrap(),
                targets: m,
                adds: false,
            };
            let (across, within) = job.divide(Threads(threads));
            assert_eq!([across.0, within.0], expected, "{k}+{m}");
            assert!(method.threads_per_segment(job.segment_width(len)) >= within.0);
        }
    }
}
