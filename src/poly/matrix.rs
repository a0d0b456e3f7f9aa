//! Coefficients seen, without moving them, as a matrix with rows of 2ᵈ entries.

use core::ops::{Index, IndexMut};

/// Every `stride`th element of a buffer from `start` on.
pub(super) struct Strided<'a, F> {
    buffer: &'a mut [F],
    start: usize,
    stride: usize,
}

impl<'a, F> Strided<'a, F> {
    pub fn new(buffer: &'a mut [F]) -> Self {
        Self {
            buffer,
            start: 0,
            stride: 1,
        }
    }

    /// Row `i`, where a row has 2ᵈ entries.
    pub fn row(&mut self, i: usize, d: usize) -> Strided<'_, F> {
        Strided {
            buffer: self.buffer,
            start: self.start + (i << d) * self.stride,
            stride: self.stride,
        }
    }

    /// Column `j`, where a row has 2ᵈ entries.
    pub fn column(&mut self, j: usize, d: usize) -> Strided<'_, F> {
        Strided {
            buffer: self.buffer,
            start: self.start + j * self.stride,
            stride: self.stride << d,
        }
    }
}

impl<F> Index<usize> for Strided<'_, F> {
    type Output = F;

    fn index(&self, index: usize) -> &F {
        &self.buffer[self.start + index * self.stride]
    }
}

impl<F> IndexMut<usize> for Strided<'_, F> {
    fn index_mut(&mut self, index: usize) -> &mut F {
        &mut self.buffer[self.start + index * self.stride]
    }
}

/// The index and length of each row that the first `len` entries reach.
#[inline]
pub(super) fn rows(len: usize, d: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..len.div_ceil(1 << d)).map(move |i| (i, (len - (i << d)).min(1 << d)))
}

/// The index and length of each column that the first `len` entries reach.
#[inline]
pub(super) fn columns(len: usize, d: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..len.min(1 << d)).map(move |j| (j, (len - j).div_ceil(1 << d)))
}
