//! The columns of a stripe, and the order in which a kernel visits them.
//!
//! A *column* is one block of each shard. When the last is partial, it is read and written as a
//! whole one that overlaps the column before. In `Split` its surplus lanes then hold rubbish, so
//! that column must be written afterwards. Where it cannot overlap, the stripe goes
//! [through a copy](super::through_copy) before any kernel sees it.

use super::kind::{Kind, SPLIT};
use super::place::Place;
use crate::field::simd::{BLOCK_LEN, HALF_LEN, Symbols};

/// The same bytes of every shard in a job. Only a shard's last stripe may end off the block grid.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stripe {
    pub(crate) len: usize,
    pub(crate) symbols: Symbols,
}

impl Symbols {
    #[inline(always)]
    pub(crate) fn stripe(self, len: usize) -> Stripe {
        Stripe { len, symbols: self }
    }
}

impl Stripe {
    /// The blocks in one row of scratch.
    #[inline(always)]
    pub(crate) fn width(self) -> usize {
        self.len.div_ceil(BLOCK_LEN)
    }

    /// Whether it ends in half a pair, or is shorter than `min_len`, the least that a kernel takes.
    #[inline(always)]
    pub(crate) fn needs_copy(self, min_len: usize) -> bool {
        self.len < min_len || self.symbols.end_in_half_a_pair(self.len)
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
            masked_len: None,
        }
    }

    /// The column from byte `start`, whole or not, through masks.
    #[inline(always)]
    pub(super) fn masked<const K: u8>(self, start: usize) -> Place<K> {
        let masked_len = Some(BLOCK_LEN.min(self.len - start));
        Place {
            masked_len,
            ..self.at(start, 1)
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
            masked_len: None,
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
