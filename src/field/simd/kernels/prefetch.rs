//! Fetching shards from memory while the arithmetic runs.
//!
//! A segment is a short run from each of many shards, which no hardware prefetcher follows. Left
//! alone, a kernel would wait for memory and then compute, in turns.

use crate::field::simd::{BLOCK_LEN, RawShards};

/// The shards that a kernel asks for as it goes through its slabs, the same slabs of each.
#[derive(Clone, Copy)]
pub(crate) struct Ahead<'a>(RawShards<'a>);

impl<'a> Ahead<'a> {
    /// These shards, from `distance` bytes further on.
    pub(crate) fn new(shards: RawShards<'a>, distance: usize) -> Self {
        let offset = shards.offset + distance;
        Self(RawShards { offset, ..shards })
    }

    /// Out of line, as it runs only while a kernel would wait for memory anyway.
    #[cold]
    #[inline(never)]
    pub(super) fn fetch<const W: usize>(&self, start: usize) {
        for shard in self.0.starts {
            for slab in 0..W {
                let offset = self.0.offset + start + slab * BLOCK_LEN;
                prefetch(shard.0.wrapping_add(offset), Cache::Second);
            }
        }
    }
}

/// A cursor over some shards, which asks for the whole segment of one after another.
#[derive(Clone, Copy)]
pub(super) struct Prefetch<'a> {
    shards: RawShards<'a>,
    /// The bytes that are due, but are less than a segment.
    owed: usize,
}

impl<'a> Prefetch<'a> {
    /// From the shard at this position on.
    #[inline(always)]
    pub(super) fn new(mut shards: RawShards<'a>, first: usize) -> Self {
        shards.starts = shards.starts.get(first..).unwrap_or_default();
        Self { shards, owed: 0 }
    }

    /// Asks for about so many more blocks.
    #[inline(always)]
    pub(super) fn advance(&mut self, blocks: usize) {
        if self.shards.starts.is_empty() {
            return;
        }
        self.owed += blocks * BLOCK_LEN;
        while self.owed >= self.shards.len
            && let Some(shard) = self.shards.starts.split_off_first()
        {
            let first = shard.0.wrapping_add(self.shards.offset);
            let mut line = first.map_addr(|address| address & !(BLOCK_LEN - 1));
            while line < first.wrapping_add(self.shards.len) {
                prefetch(line, Cache::First);
                line = line.wrapping_add(BLOCK_LEN);
            }
            self.owed -= self.shards.len;
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Cache {
    First,
    Second,
}

/// Asks for the line at any address. Only x86-64 is asked, as the gain has been measured only there.
#[inline(always)]
pub(super) fn prefetch(address: *const u8, cache: Cache) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    // SAFETY: the target has SSE, and a prefetch never faults.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match cache {
            Cache::First => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            Cache::Second => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
    let _ = (address, cache);
}
