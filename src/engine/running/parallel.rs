//! One job on many threads. They take turns at runs of whole segments, and when the shards are too
//! short for that, they share the transforms of each segment instead.

use std::sync::{Mutex, PoisonError};

use crate::Error;
use crate::engine::methods::SHARED_BLOCKS;
use crate::engine::{Job, Threads};
use crate::field::simd::{BLOCK_LEN, Sources, Targets};
use crate::threads::{enter_pool, on_each};

/// The least of each shard that a thread should take. Less wastes most of each line fetched ahead.
const MIN_TASK_LEN: usize = 512;

/// The scratch that keeps one thread busy within a transform.
const MIN_TASK_BLOCKS: usize = 4 * SHARED_BLOCKS;

impl Job<'_> {
    pub(crate) fn share(
        &self,
        sources: Sources,
        mut targets: Targets,
        threads: usize,
    ) -> Result<(), Error> {
        let len = sources.len();
        if len / MIN_TASK_LEN < threads.min(self.scratch_blocks() / MIN_TASK_BLOCKS) {
            let mut scratch = self.lease()?;
            enter_pool(&mut || self.run(sources, &mut targets, Threads::Pool, scratch.blocks()));
            return Ok(());
        }
        let segments = len.div_ceil(self.segment_width * BLOCK_LEN);
        let step = len.div_ceil(segments.next_multiple_of(threads) * BLOCK_LEN) * BLOCK_LEN;

        let rest = Mutex::new(Some((sources, targets)));
        let lock = || rest.lock().unwrap_or_else(PoisonError::into_inner);
        let next_task = || {
            let mut rest = lock();
            let (sources, targets) = rest.take()?;
            // Long tasks read memory better, and short ones at the end even out the threads.
            let task_len = (sources.len() / (2 * threads) + 1).next_multiple_of(step);
            if sources.len() < task_len + BLOCK_LEN {
                return Some((sources, targets));
            }
            let (front, back) = targets.split_bytes(task_len);
            *rest = Some((sources.bytes(task_len..sources.len()), back));
            Some((sources.bytes(0..task_len), front))
        };
        let outcome = on_each(threads, &|| {
            let mut scratch = self.lease()?;
            while let Some((sources, mut targets)) = next_task() {
                self.run(sources, &mut targets, Threads::One, scratch.blocks());
            }
            Ok(())
        });
        // A thread without scratch stays out, so the job is either done or untouched.
        if lock().is_none() { Ok(()) } else { outcome }
    }
}
