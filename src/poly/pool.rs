//! A batch's schedule: it hands halves of a long run, or of many rows, to the caller's rayon pool.

use super::BinaryField;
use super::entries::Entries;
use super::schedule::{Schedule, in_turn};
use super::vertex::Rows;
use crate::threads::{Threads, enter_pool};

/// A job of fewer tasks is over before other threads have woken.
const MIN_TASKS: usize = 8;

/// More tasks even out threads of unequal speed, and fewer leave more layers to go in twos.
const TASKS_PER_THREAD: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Pool {
    /// Work on more elements than this is halved.
    task_len: usize,
}

impl Pool {
    /// Keeps all work on the calling thread.
    pub const UNUSED: Self = Self {
        task_len: usize::MAX,
    };

    /// Calls `job`, which works on this many `elements`. It gets threads if they are worth having.
    pub fn run<F: BinaryField, R: Send>(
        elements: usize,
        mut job: impl FnMut(Self) -> R + Send,
    ) -> R {
        // Some tens of microseconds of butterflies. Less would not repay handing them over.
        let min_task_len = if F::IS_VECTORISED { 1 << 16 } else { 1 << 12 };
        let mut result = None;
        if let threads @ 2.. = Threads::Pool
            .when(elements >= MIN_TASKS * min_task_len)
            .count()
        {
            let task_len = min_task_len.max(elements / (threads * TASKS_PER_THREAD));
            enter_pool(&mut || result = Some(job(Self { task_len })));
        }
        result.unwrap_or_else(|| job(Self::UNUSED))
    }
}

impl<F: BinaryField + Send + Sync> Schedule<F> for Pool {
    const TAKES_RUNS: bool = true;

    fn shares(self, len: usize) -> bool {
        len > self.task_len
    }

    #[inline(always)]
    fn runs(
        self,
        a: &mut [F],
        factor: F,
        b: &mut [F],
        each: impl Fn(&mut [F], F, &mut [F]) + Sync,
    ) {
        match a.len() > self.task_len {
            true => share_runs(self, a, b, &|a, b| each(a, factor, b)),
            false => each(a, factor, b),
        }
    }

    fn rows(
        rows: &mut Rows<F>,
        a: Entries<F, Self>,
        len: usize,
        each: impl Fn(&mut Rows<F>, usize, usize, Entries<F, Self>) + Sync,
    ) {
        let size = 1 << rows.split.d;
        share_parts(rows, 0, a, len, size, &each);
    }

    fn blocks(
        a: Entries<F, Self>,
        len: usize,
        size: usize,
        each: impl Fn(usize, Entries<F, Self>) + Sync,
    ) {
        share_parts(&mut (), 0, a, len, size, &|(), _, len, a| each(len, a));
    }
}

fn share_runs<F: Send>(
    pool: Pool,
    a: &mut [F],
    b: &mut [F],
    each: &(dyn Fn(&mut [F], &mut [F]) + Sync),
) {
    if a.len() <= pool.task_len {
        return each(a, b);
    }
    let (a, b) = (a.split_at_mut(a.len() / 2), b.split_at_mut(b.len() / 2));
    let front = || share_runs(pool, a.0, b.0, each);
    Threads::Pool.join(front, || share_runs(pool, a.1, b.1, each));
}

/// As [`in_turn`], with the parts numbered from `first`. Each task has a `state` of its own.
fn share_parts<F: BinaryField + Send + Sync, T: Clone + Send>(
    state: &mut T,
    first: usize,
    a: Entries<F, Pool>,
    len: usize,
    size: usize,
    each: &(impl Fn(&mut T, usize, usize, Entries<F, Pool>) + Sync),
) {
    if len <= size || len * a.width() <= a.schedule.task_len {
        return in_turn(a, len, size, |i, len, part| {
            each(state, first + i, len, part)
        });
    }
    let parts = len.div_ceil(size) / 2;
    let (second, middle, mut copy) = (first + parts, parts * size, state.clone());
    let ([mut a, mut b], rest) = (a.split_at(middle), len - middle);
    let front = || share_parts(state, first, a.from(0), middle, size, each);
    let back = || share_parts(&mut copy, second, b.from(0), rest, size, each);
    Threads::Pool.join(front, back);
}
