//! How many shards the kernels that skip scratch take at a time, and what they fetch meanwhile.
//!
//! Long shards tend to start at the same offset in a page, and so compete for one set of the
//! first-level cache, and a processor follows only so many streams of them. So a kernel takes a few
//! at a time, although each batch is one more trip through the targets.

use core::ops::Range;

use super::{Context, PAGE_LEN};
use crate::field::simd::{
    Ahead, BLOCK_LEN, Product, SmallCode, SourceBatch, Sources, Targets, has_wide_cache,
};

/// This many sources and a target or two fit one set of an 8-way cache. A 12-way cache takes two
/// more.
pub(super) const FEW_SOURCES: usize = 6;

/// A larger batch is slower than another trip through the targets.
const MANY_SOURCES: usize = 12;

/// How far ahead to fetch a long shard. Further hides more latency, and wastes more at the end.
const DISTANCE: usize = 1024;

impl Context {
    /// The most sources in a batch. With more targets, a trip through them costs more.
    pub(crate) fn batch_len(&self, sources: Sources, targets: usize) -> usize {
        let count = sources.count();
        if sources.len() < PAGE_LEN && !self.fetches {
            return Product::MAX_SOURCES;
        }
        let is_worth_it = count > MANY_SOURCES || targets <= 2 && !has_wide_cache();
        if is_worth_it && self.fetches {
            FEW_SOURCES
        } else if is_worth_it && sources.is_crowded(PAGE_LEN, 2 * BLOCK_LEN) {
            FEW_SOURCES + 2 * usize::from(has_wide_cache())
        } else {
            MANY_SOURCES
        }
    }

    /// What to fetch during a batch: long shards a little further on, or else the next batch.
    pub(crate) fn ahead<'a>(
        &self,
        sources: Sources<'a>,
        batch: Range<usize>,
        targets: usize,
    ) -> Option<Ahead<'a>> {
        let traits = self.arithmetic.kernels.traits();
        let (shards, distance) = match sources.len() {
            _ if !self.fetches => return None,
            ..=PAGE_LEN => (batch.end..sources.count().min(batch.end + batch.len()), 0),
            // The processors with such a cache follow one batch of long shards better without help.
            _ if sources.count() <= MANY_SOURCES && has_wide_cache() => return None,
            // With few registers, a kernel for several targets fetches for itself.
            _ if targets > 1 && !traits.has_many_registers() => return None,
            _ => (batch, DISTANCE),
        };
        Some(Ahead::new(sources.shards(shards).raw(), distance))
    }

    /// A small code pays more for each batch than a product does, so it takes more at once.
    pub(crate) fn run_small_code(&self, code: &SmallCode, sources: Sources, targets: Targets) {
        let (count, outputs) = (sources.count(), targets.count());
        if let Some(batching) = code
            .batching
            .filter(|_| self.fetches && count > MANY_SOURCES)
            && sources.len() <= batching.width * BLOCK_LEN
        {
            let ahead = |batch| self.ahead(sources, batch, outputs);
            code.run_in_batches(
                sources,
                targets,
                MANY_SOURCES / batching.step * batching.step,
                ahead,
            );
        } else {
            let ahead = self.ahead(sources, 0..count, outputs);
            let batch = SourceBatch {
                ahead: ahead.as_ref(),
                streams: self.streams && targets.can_stream(),
                is_large: self.is_large,
                ..SourceBatch::default()
            };
            code.run(sources, targets, batch);
        }
    }
}

/// Cuts `count` sources into the fewest even batches of about `most`. Kernels take sources in
/// pairs, or `dyadic_len` at a time, so batches are rounded up to that.
pub(crate) fn batches(
    count: usize,
    most: usize,
    dyadic_len: usize,
) -> impl Iterator<Item = Range<usize>> {
    let len = if count <= most {
        most
    } else {
        count
            .div_ceil(count.div_ceil(most))
            .next_multiple_of(dyadic_len.max(2))
    };
    let first = Some(0..count.min(len));
    core::iter::successors(first, move |last| {
        (last.end < count).then(|| last.end..count.min(last.end + len))
    })
}
