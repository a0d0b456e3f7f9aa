//! Fetching shards from memory while the arithmetic runs.
//!
//! A segment is a short run from each of many shards, which no hardware prefetcher follows. Left
//! alone, a kernel would wait for memory and then compute, in turns.

use core::{ptr, slice};

use crate::field::simd::shards::Address;
use crate::field::simd::{BLOCK_LEN, RawShards};

/// The shards that a kernel asks for as it goes through its columns, the same columns of each.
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
            for column in 0..W {
                let offset = self.0.offset + start + column * BLOCK_LEN;
                prefetch(shard.0.wrapping_add(offset), Cache::Second);
            }
        }
    }
}

/// A cursor over the segment of some shards. The passes that share it each move it on a little.
#[derive(Clone)]
pub(crate) struct Prefetch<'a> {
    shards: slice::Iter<'a, Address>,
    offset: usize,
    len: usize,
    /// What is left of the current shard, as addresses.
    next: usize,
    end: usize,
}

impl<'a> Prefetch<'a> {
    pub(crate) fn nothing() -> Self {
        Self::new(RawShards::EMPTY)
    }

    pub(crate) fn new(raw: RawShards<'a>) -> Self {
        Self {
            shards: raw.starts.iter(),
            offset: raw.offset,
            len: raw.len,
            next: 0,
            end: 0,
        }
    }

    /// Asks for the first line of each of the next few shards. A shard's page is seldom still in
    /// the TLB from the last segment, and page walks overlap only when they start together.
    pub(crate) fn touch(&self, shards: usize) {
        for shard in self.shards.clone().take(shards) {
            prefetch(shard.0.wrapping_add(self.offset), Cache::Second);
        }
    }

    /// Asks for the next few lines. The first-level cache is busy with the transform.
    #[inline(always)]
    pub(super) fn advance(&mut self, lines: usize) {
        if self.next >= self.end {
            let Some(shard) = self.shards.next() else {
                return;
            };
            self.next = shard.0.addr() + self.offset;
            self.end = self.next + self.len;
        }
        for line in 0..lines {
            prefetch(
                ptr::without_provenance(self.next.wrapping_add(line * BLOCK_LEN)),
                Cache::Second,
            );
        }
        self.next = self.next.wrapping_add(lines * BLOCK_LEN);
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
