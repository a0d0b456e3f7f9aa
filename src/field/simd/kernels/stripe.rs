//! The columns of a stripe, and the order in which a kernel visits them.
//!
//! A *column* is one block of each shard. When the last is partial, it is read and written as a
//! whole one that overlaps the column before. In `Split` its surplus lanes then hold rubbish, so
//! that column must be written afterwards. Where it cannot overlap, it goes through a copy.

use super::kind::{Kind, SPLIT};
use super::place::Place;
use crate::field::simd::{BLOCK_LEN, HALF_LEN, Symbols};

/// The same bytes of every shard in a job. Only a shard's last stripe may end off the block grid.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stripe {
    pub(crate) len: usize,
    pub(crate) symbols: Symbols,
}

impl Stripe {
    /// The blocks in one row of scratch.
    #[inline(always)]
    pub(crate) fn width(self) -> usize {
        self.len.div_ceil(BLOCK_LEN)
    }

    /// Whether there is a partial column that cannot overlap another, or no column at all.
    #[inline(always)]
    pub(crate) fn needs_copy(self) -> bool {
        self.len < BLOCK_LEN || self.len % 2 == 1 && matches!(self.symbols, Symbols::Pairs { .. })
    }

    /// The last `columns`, at most the stripe's width.
    #[inline(always)]
    pub(super) fn end<const K: u8>(self, columns: usize) -> Place<K> {
        let (kind, tail) = (Kind(self.symbols), self.len % BLOCK_LEN);
        let is_partial = tail > 0 && kind.is(SPLIT);
        let gap = if is_partial { tail / 2 } else { HALF_LEN };
        Place {
            kind,
            start: (self.width() - columns) * BLOCK_LEN,
            low: self.len - HALF_LEN - gap,
            high: self.len - HALF_LEN,
        }
    }

    /// The whole `columns` from byte `start`.
    #[inline(always)]
    fn at<const K: u8>(self, start: usize, columns: usize) -> Place<K> {
        Place {
            kind: Kind(self.symbols),
            start,
            low: start + (columns - 1) * BLOCK_LEN,
            high: start + columns * BLOCK_LEN - HALF_LEN,
        }
    }

    /// Visits every column from byte `from`, in an order that is right for writing. The stripe
    /// must need no copy.
    #[inline(always)]
    pub(super) fn for_each_column<const K: u8>(self, from: usize, visit: impl FnMut(Place<K>)) {
        let whole_len = self.len - self.len % BLOCK_LEN;
        self.for_each_place(whole_len < self.len, from, whole_len, 1, visit);
    }

    /// Visits the last `columns` if `with_end`, then the bytes `from..to`, that many columns at a
    /// time. One copy of `visit` serves both, in a loop with one branch.
    #[inline(always)]
    pub(super) fn for_each_place<const K: u8>(
        self,
        with_end: bool,
        from: usize,
        to: usize,
        columns: usize,
        mut visit: impl FnMut(Place<K>),
    ) {
        let step = columns * BLOCK_LEN;
        let (mut place, mut next) = if with_end {
            (self.end(columns), from)
        } else if from < to {
            (self.at(from, columns), from + step)
        } else {
            return;
        };
        loop {
            visit(place);
            (place, next) = (self.at(next, columns), next + step);
            if next > to {
                return;
            }
        }
    }
}
