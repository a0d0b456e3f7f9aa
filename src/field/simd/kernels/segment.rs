//! The slabs of a segment, and the order in which a kernel visits them.
//!
//! A *slab* is one block of each shard. When the last is partial, it is read and written as a
//! whole one that overlaps the slab before. In `Split` its surplus lanes then hold rubbish, so
//! that slab must be written afterwards. Some kernels use masks instead. A segment that
//! allows neither goes [through a copy](super::through_copy) before any kernel sees it.

use super::kind::{Kind, SPLIT};
use super::slabs::Slabs;
use crate::field::simd::{BLOCK_LEN, HALF_LEN, Symbols};

/// The same bytes of every shard in a job. Only a shard's last segment may end off the block grid.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment {
    pub(crate) len: usize,
    pub(crate) symbols: Symbols,
}

impl Symbols {
    #[inline(always)]
    pub(crate) fn segment(self, len: usize) -> Segment {
        Segment { len, symbols: self }
    }
}

impl Segment {
    /// The number of slabs, counting a partial last one.
    #[inline(always)]
    pub(crate) fn width(self) -> usize {
        self.len.div_ceil(BLOCK_LEN)
    }

    /// Whether it ends in half a pair, or is shorter than `min_len`, the least that a kernel takes.
    #[inline(always)]
    pub(crate) fn needs_copy(self, min_len: usize) -> bool {
        self.len < min_len || self.symbols.end_in_half_a_pair(self.len)
    }

    /// The last `count` slabs, at most the segment's width.
    #[inline(always)]
    pub(super) fn end<const K: u8>(self, count: usize) -> Slabs<K> {
        let (kind, tail) = (Kind(self.symbols), self.len % BLOCK_LEN);
        let is_partial = tail > 0 && kind.is(SPLIT);
        let gap = if is_partial { tail / 2 } else { HALF_LEN };
        Slabs {
            kind,
            start: (self.width() - count) * BLOCK_LEN,
            low: self.len - HALF_LEN - gap,
            high: self.len - HALF_LEN,
            is_whole: false,
            is_long: false,
            streams: false,
            masks: None,
        }
    }

    /// The slab from byte `start`, whole or not, through masks.
    #[inline(always)]
    pub(super) fn masked<const K: u8>(self, start: usize) -> Slabs<K> {
        let (len, mut slab) = (BLOCK_LEN.min(self.len - start), self.at::<K>(start, 1));
        slab.high = start + len / 2;
        slab.masks = Some(match slab.kind.is(SPLIT) {
            true => [
                (1 << (len / 2)) - 1,
                ((1 << len.div_ceil(2)) - 1) << HALF_LEN,
            ],
            false => [u64::MAX >> (BLOCK_LEN - len), 0],
        });
        slab
    }

    /// Like [`Self::at`], for a copy of a kernel that takes no other slabs.
    #[inline(always)]
    pub(super) fn whole<const K: u8>(self, start: usize, count: usize) -> Slabs<K> {
        Slabs {
            is_whole: true,
            ..self.at(start, count)
        }
    }

    /// The whole `count` slabs from byte `start`.
    #[inline(always)]
    fn at<const K: u8>(self, start: usize, count: usize) -> Slabs<K> {
        Slabs {
            kind: Kind(self.symbols),
            start,
            low: start + (count - 1) * BLOCK_LEN,
            high: start + count * BLOCK_LEN - HALF_LEN,
            is_whole: false,
            is_long: false,
            streams: false,
            masks: None,
        }
    }

    /// Visits every slab from byte `from`, in an order that is right for writing. The segment
    /// must need no copy.
    #[inline(always)]
    pub(super) fn for_each_slab<const K: u8>(self, from: usize, visit: impl FnMut(Slabs<K>)) {
        let whole_len = self.len - self.len % BLOCK_LEN;
        self.for_each_step(whole_len < self.len, from, whole_len, 1, visit);
    }

    /// Visits the last `count` slabs if `with_end`, then the bytes `from..to`, that many at a
    /// time. One copy of `visit` serves both, in a loop with one branch.
    #[inline(always)]
    pub(super) fn for_each_step<const K: u8>(
        self,
        with_end: bool,
        from: usize,
        to: usize,
        count: usize,
        mut visit: impl FnMut(Slabs<K>),
    ) {
        let step = count * BLOCK_LEN;
        let (mut slabs, mut next) = if with_end {
            (self.end(count), from)
        } else if from < to {
            (self.at(from, count), from + step)
        } else {
            return;
        };
        loop {
            visit(slabs);
            (slabs, next) = (self.at(next, count), next + step);
            if next > to {
                return;
            }
        }
    }
}
