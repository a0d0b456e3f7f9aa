//! Fetching shards from memory while the butterflies run.
//!
//! A stripe is a short run from each of many shards, which no hardware prefetcher follows. Left
//! alone, a transform would wait for memory and then compute, in turns.

use core::{ptr, slice};

use super::Stripe;
use crate::field::simd::BLOCK_LEN;

/// A cursor over the stripe of some shards. The passes that share it each move it on a little.
#[derive(Clone)]
pub(crate) struct Prefetch<'a> {
    shards: slice::Iter<'a, *const [u8]>,
    offset: usize,
    len: usize,
    /// What is left of the current shard. These addresses are never dereferenced.
    next: *const u8,
    end: *const u8,
}

impl<'a> Prefetch<'a> {
    pub(crate) fn nothing() -> Self {
        Self::new(&[], 0, 0)
    }

    pub(crate) fn sources(shards: &'a [&[u8]], stripe: Stripe) -> Self {
        // SAFETY: a reference has the layout of a pointer to the same type, and is a valid one.
        let shards = unsafe { slice::from_raw_parts(shards.as_ptr().cast(), shards.len()) };
        Self::new(shards, stripe.from, stripe.len)
    }

    pub(crate) fn targets(shards: &'a [&mut [u8]], stripe: Stripe) -> Self {
        // SAFETY: as in `sources`. Only the list is read, and never the bytes that it lends.
        let shards = unsafe { slice::from_raw_parts(shards.as_ptr().cast(), shards.len()) };
        Self::new(shards, stripe.to, stripe.len)
    }

    fn new(shards: &'a [*const [u8]], offset: usize, len: usize) -> Self {
        Self {
            shards: shards.iter(),
            offset,
            len,
            next: ptr::null(),
            end: ptr::null(),
        }
    }

    /// Asks for the first line of each of the next few shards. A shard's page is seldom still in
    /// the TLB from the last stripe, and page walks overlap only when they start together.
    pub(crate) fn touch(&self, shards: usize) {
        for shard in self.shards.clone().take(shards) {
            prefetch(shard.cast::<u8>().wrapping_add(self.offset), Cache::Second);
        }
    }

    /// Asks for the next few lines. The first-level cache is busy with the transform.
    #[inline(always)]
    pub(super) fn advance(&mut self, lines: usize) {
        if self.next >= self.end {
            let Some(shard) = self.shards.next() else {
                return;
            };
            self.next = shard.cast::<u8>().wrapping_add(self.offset);
            self.end = self.next.wrapping_add(self.len);
        }
        for line in 0..lines {
            prefetch(self.next.wrapping_add(line * BLOCK_LEN), Cache::Second);
        }
        self.next = self.next.wrapping_add(lines * BLOCK_LEN);
    }
}

#[derive(Clone, Copy)]
pub(super) enum Cache {
    First,
    Second,
}

/// Asks for `W` lines from any address.
#[inline(always)]
pub(super) fn prefetch_columns<const W: usize>(start: *const u8, cache: Cache) {
    for column in 0..W {
        prefetch(start.wrapping_add(column * BLOCK_LEN), cache);
    }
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
