//! One job on many threads. They take whole stripes, and when the shards are too short for that,
//! they share the transforms of each stripe instead.
//!
//! Nothing here needs the heap, so a job that has its first scratch cannot fail.

use std::sync::{Mutex, PoisonError};

use super::threads::enter_pool;
use super::{Job, Threads};
use crate::field::simd::{BLOCK_LEN, Block, Sources, Targets};

/// The least of each shard that a thread takes. Less wastes most of each line fetched ahead.
const MIN_TASK_LEN: usize = 512;

/// More tasks even out threads of unequal speed, and each costs a little to hand over.
const TASKS_PER_THREAD: usize = 8;

/// The scratch that a job started with. A task that can get no other waits for it.
type Reserve<'a> = Mutex<&'a mut [Block]>;

impl Job<'_> {
    pub(super) fn share(
        &self,
        sources: Sources,
        targets: &mut Targets,
        threads: usize,
        scratch: &mut [Block],
    ) {
        if sources.len() < threads * MIN_TASK_LEN {
            return enter_pool(&mut || self.run(sources, targets, Threads::Pool, scratch));
        }
        let stripes = sources.len().div_ceil(self.stripe_width * BLOCK_LEN);
        let tasks = stripes.clamp(threads, threads * TASKS_PER_THREAD);
        self.divide(
            sources,
            targets,
            tasks.next_multiple_of(threads),
            &Mutex::new(scratch),
        );
    }

    /// Cuts the shards into `tasks` runs of columns for the pool.
    fn divide(&self, sources: Sources, targets: &mut Targets, tasks: usize, reserve: &Reserve) {
        let len = sources.len();
        let cut = len.div_ceil(BLOCK_LEN) / tasks * (tasks / 2) * BLOCK_LEN;
        if cut == 0 {
            return self.run_task(sources, targets, reserve);
        }
        let (mut fronts, mut rests) = targets.split_bytes(cut);
        Threads::Pool.join(
            || self.divide(sources.bytes(0..cut), &mut fronts, tasks / 2, reserve),
            || {
                self.divide(
                    sources.bytes(cut..len),
                    &mut rests,
                    tasks - tasks / 2,
                    reserve,
                )
            },
        );
    }

    /// A task never waits for the pool, so whoever holds the reserve soon lets go.
    fn run_task(&self, sources: Sources, targets: &mut Targets, reserve: &Reserve) {
        let mut run = |scratch: &mut [Block]| self.run(sources, targets, Threads::One, scratch);
        if let Ok(mut scratch) = reserve.try_lock() {
            run(&mut scratch);
        } else if let Ok(mut scratch) = self.engine.scratch.lease(self.scratch_blocks()) {
            run(scratch.blocks());
        } else {
            run(&mut reserve.lock().unwrap_or_else(PoisonError::into_inner));
        }
    }
}
