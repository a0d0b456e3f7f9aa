//! All that the engine knows of a code.

use core::ops::Range;

use crate::field::Notation;

/// Every codeword has, for each parity point y,
///
/// ```text
/// scale(y)·shard(y) = Σ scale(x)·shard(x) / (x + y)    summed over the data points x.
/// ```
#[derive(Clone, Debug)]
pub(crate) struct Geometry {
    /// Of the symbols, and of the points' numbers.
    pub(crate) notation: Notation,
    pub(crate) data: Range<usize>,
    pub(crate) parity: Range<usize>,
    pub(crate) scale: Scale,
}

/// The product of (x + u) over the first few points u ≠ x, or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scale {
    RootsBelow(usize),
    PolesBelow(usize),
}

impl Geometry {
    /// One past the last point of any shard.
    #[inline]
    pub(crate) fn end(&self) -> usize {
        self.data.end.max(self.parity.end)
    }

    /// Whether every point, and so every weight, lies in the subfield GF(2^8).
    #[inline]
    pub(crate) fn is_in_subfield(&self) -> bool {
        self.end() <= 256
    }

    /// Whether the parity's points come before the data's.
    #[inline]
    pub(crate) fn has_parity_first(&self) -> bool {
        self.data.start > 0
    }

    /// The point of a shard of this code.
    #[inline]
    pub(crate) fn point(&self, index: usize) -> u16 {
        match index.checked_sub(self.data.len()) {
            None => (self.data.start + index) as u16,
            Some(parity) => (self.parity.start + parity) as u16,
        }
    }

    pub(crate) fn parity_points(&self) -> impl Iterator<Item = u16> {
        self.parity.clone().map(|point| point as u16)
    }

    /// The data and the parity among points in the order of their shards.
    #[inline]
    pub(crate) fn split<'a>(&self, points: &'a [u16]) -> (&'a [u16], &'a [u16]) {
        points.split_at(points.partition_point(|&x| self.data.contains(&x.into())))
    }

    /// Takes items from the order of their shards, of which `data` are data, to that of their points.
    pub(crate) fn sort<T>(&self, items: &mut [T], data: usize) {
        if self.has_parity_first() {
            items.rotate_left(data);
        }
    }
}
