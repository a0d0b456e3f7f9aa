//! One job on many threads. They take whole stripes, and when the shards are too short for that,
//! they share the transforms of each stripe instead.

use alloc::vec::Vec;
use std::sync::{Mutex, PoisonError};

use super::threads::enter_pool;
use super::{Job, Threads};
use crate::field::simd::{BLOCK_LEN, Block, Stripe};

/// The least of each shard that a thread takes. Less wastes most of each line fetched ahead.
const MIN_TASK_LEN: usize = 512;

/// More tasks even out threads of unequal speed, and each costs a list of the targets.
const TASKS_PER_THREAD: usize = 8;

/// The scratch that a job started with. A task that can get no other waits for it, so a job that
/// has begun to write cannot fail.
type Reserve<'a> = Mutex<&'a mut [Block]>;

impl Job<'_> {
    pub(super) fn share(
        &self,
        whole: Stripe,
        targets: &mut [&mut [u8]],
        threads: usize,
        scratch: &mut [Block],
    ) {
        if whole.len < threads * MIN_TASK_LEN {
            return enter_pool(&mut || self.run(whole, targets, Threads::Pool, scratch));
        }
        let stripes = whole.width().div_ceil(self.stripe_width);
        let tasks = stripes.clamp(threads, threads * TASKS_PER_THREAD);
        self.divide(
            whole,
            targets,
            tasks.next_multiple_of(threads),
            &Mutex::new(scratch),
        );
    }

    /// Cuts `part` into `tasks` runs of columns for the pool. `targets` hold exactly `part`.
    fn divide(&self, part: Stripe, targets: &mut [&mut [u8]], tasks: usize, reserve: &Reserve) {
        let cut = part.width() / tasks * (tasks / 2) * BLOCK_LEN;
        if cut == 0 {
            return self.run_task(part, targets, reserve);
        }
        let halves = targets.iter_mut().map(|target| target.split_at_mut(cut));
        let (mut fronts, mut rests): (Vec<_>, Vec<_>) = halves.unzip();
        let front = Stripe { len: cut, ..part };
        let rest = Stripe {
            from: part.from + cut,
            len: part.len - cut,
            ..part
        };
        Threads::Pool.join(
            || self.divide(front, &mut fronts, tasks / 2, reserve),
            || self.divide(rest, &mut rests, tasks - tasks / 2, reserve),
        );
    }

    /// A task never waits for the pool, so whoever holds the reserve soon lets go.
    fn run_task(&self, part: Stripe, targets: &mut [&mut [u8]], reserve: &Reserve) {
        let mut run = |scratch: &mut [Block]| self.run(part, targets, Threads::One, scratch);
        if let Ok(mut scratch) = reserve.try_lock() {
            run(&mut scratch);
        } else if let Ok(mut scratch) = self.engine.scratch.lease(self.scratch_blocks()) {
            run(scratch.blocks());
        } else {
            run(&mut reserve.lock().unwrap_or_else(PoisonError::into_inner));
        }
    }
}
