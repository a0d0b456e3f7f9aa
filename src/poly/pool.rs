//! A batch's schedule: it shares the pieces of a long run, or many rows, among threads.

use super::BinaryField;
use super::entries::{Entries, Runs};
use super::schedule::{Schedule, in_turn};
use super::vertex::Rows;
use crate::threads::{Claim, Threads};

/// A job of fewer tasks finishes before other threads wake up.
const MIN_TASKS: usize = 8;

/// More tasks balance threads of unequal speed. Fewer let more pairs of layers run in one pass.
const TASKS_PER_THREAD: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Pool {
    threads: Threads,
    /// Work on more elements than this is divided.
    task_len: usize,
}

impl Pool {
    /// Keeps all work on the calling thread.
    pub const UNUSED: Self = Self {
        threads: Threads::ONE,
        task_len: usize::MAX,
    };

    /// Calls `job`, which works on this many `elements`. Only a large job gets threads.
    pub fn run<F: BinaryField, R>(elements: usize, job: impl FnOnce(Self) -> R) -> R {
        // Tens of microseconds of work. A smaller task costs more to dispatch than it saves.
        let min_task_len = if F::IS_VECTORISED { 1 << 16 } else { 1 << 12 };
        let tasks = elements / min_task_len;
        let claim = (tasks >= MIN_TASKS)
            .then(|| Claim::new(tasks / 2))
            .flatten();
        job(match claim {
            Some(Claim { threads, .. }) if threads.0 > 1 => Self {
                threads,
                task_len: min_task_len.max(elements / (threads.0 * TASKS_PER_THREAD)),
            },
            _ => Self::UNUSED,
        })
    }

    /// The schedule to use inside each of `tasks` parallel tasks. They split their work further only
    /// if there are fewer than two for each thread.
    fn within(self, tasks: usize) -> Self {
        match (2 * self.threads.0).div_ceil(tasks) {
            1 => Self::UNUSED,
            threads => Self {
                threads: Threads(threads.min(self.threads.0)),
                ..self
            },
        }
    }
}

impl<F: BinaryField + Send + Sync> Runs<F> for Pool {
    const MERGES_COLUMNS: bool = true;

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
        match Runs::<F>::shares(self, a.len()) {
            true => share_runs(self, a, b, &|a, b| each(a, factor, b)),
            false => each(a, factor, b),
        }
    }
}

impl<F: BinaryField + Send + Sync> Schedule<F> for Pool {
    fn rows(
        rows: &mut Rows<F>,
        a: Entries<F, Self>,
        len: usize,
        each: impl Fn(&mut Rows<F>, usize, usize, Entries<F, Self>) + Sync,
    ) {
        let size = 1 << rows.split.d;
        share_parts(rows, a, len, size, &each);
    }

    fn blocks(
        a: Entries<F, Self>,
        len: usize,
        size: usize,
        each: impl Fn(usize, Entries<F, Self>) + Sync,
    ) {
        share_parts(&mut (), a, len, size, &|(), _, len, a| each(len, a));
    }
}

fn share_runs<F: Send>(
    pool: Pool,
    a: &mut [F],
    b: &mut [F],
    each: &(dyn Fn(&mut [F], &mut [F]) + Sync),
) {
    let step = a
        .len()
        .div_ceil(a.len().div_ceil(pool.task_len).next_power_of_two());
    let tasks = a.chunks_mut(step).zip(b.chunks_mut(step));
    pool.threads.for_each(tasks, |(a, b)| each(a, b));
}

/// The parallel form of [`in_turn`]. Each task takes adjacent parts, with its own copy of `state`.
fn share_parts<F: BinaryField + Send + Sync, T: Clone + Sync>(
    state: &mut T,
    mut a: Entries<F, Pool>,
    len: usize,
    size: usize,
    each: &(impl Fn(&mut T, usize, usize, Entries<F, Pool>) + Sync),
) {
    let pool = a.schedule;
    if len <= size || len * a.width() <= pool.task_len {
        return in_turn(a, len, size, |i, len, part| each(state, i, len, part));
    }
    let step = (pool.task_len / (size * a.width())).max(1) * size;
    a.schedule = pool.within(len.div_ceil(step));
    let tasks = (0..len).step_by(step).zip(a.chunks(step));
    pool.threads.for_each(tasks, |(start, a)| {
        let (mut state, first) = (state.clone(), start / size);
        in_turn(a, step.min(len - start), size, |i, len, part| {
            each(&mut state, first + i, len, part)
        });
    });
}
