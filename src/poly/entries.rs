//! Coefficients seen, without moving them, as a matrix with rows of 2ᵈ entries.
//!
//! In the paper an entry is one element. Here it is a *run*: a slice of adjacent elements that all
//! go through the same operation. A run has an element from each polynomial of a batch, and from
//! each of the columns that are transformed together.

use core::ops::Range;

use super::binary_field::add;
use super::order::Order;
use super::slices::{Butterfly, mix, scale};
use super::{BinaryField, Error};

/// A run of fewer elements takes longer to set up than to work through.
const SHORT_RUN: usize = 8;

/// The part of a [`Schedule`](super::schedule::Schedule) that applies an operation to runs.
pub(super) trait Runs<F: BinaryField>: Copy {
    /// Whether adjacent columns are transformed together. If not, an entry is one element, and the
    /// operations are exactly those that the paper counts.
    const MERGES_COLUMNS: bool;

    /// Whether runs of `len` elements go to several threads.
    fn shares(self, _len: usize) -> bool {
        false
    }

    /// Calls `each` on two runs of one length, or on matching parts of them.
    #[inline(always)]
    fn runs(
        self,
        a: &mut [F],
        factor: F,
        b: &mut [F],
        each: impl Fn(&mut [F], F, &mut [F]) + Sync,
    ) {
        each(a, factor, b);
    }
}

/// The schedule of a domain's own functions.
#[derive(Clone, Copy)]
pub(super) struct Serial;

impl<F: BinaryField> Runs<F> for Serial {
    const MERGES_COLUMNS: bool = F::IS_VECTORISED;
}

/// Entry i is the `width` elements from `i * stride`.
pub(super) struct Entries<'a, F, S> {
    buffer: &'a mut [F],
    width: usize,
    stride: usize,
    pub schedule: S,
}

impl<'a, F: BinaryField> Entries<'a, F, Serial> {
    /// One polynomial, on the calling thread.
    pub fn single(buffer: &'a mut [F]) -> Self {
        Self::new(buffer, 1, Serial)
    }
}

impl<'a, F: BinaryField, S: Runs<F>> Entries<'a, F, S> {
    pub fn new(buffer: &'a mut [F], width: usize, schedule: S) -> Self {
        Self {
            buffer,
            width,
            stride: width,
            schedule,
        }
    }

    #[inline(always)]
    pub fn width(&self) -> usize {
        if S::MERGES_COLUMNS { self.width } else { 1 }
    }

    /// Whether each entry starts where the last one ends, so that several may count as one run.
    #[inline(always)]
    pub fn are_contiguous(&self) -> bool {
        S::MERGES_COLUMNS && self.width == self.stride
    }

    /// The number of entries in a caller's buffer.
    pub fn len(&self) -> usize {
        self.buffer.len() / self.width()
    }

    /// The elements that L2X and X2L work in. The paper's vector has 2ⁿ entries, but its algorithms
    /// never leave the smallest subspace that holds the `used` ones.
    pub fn workspace_len(&self, used: usize) -> Result<usize, Error> {
        let (entries, width) = (used.next_power_of_two(), self.width());
        let elements = entries.checked_mul(width);
        elements.ok_or(Error::SizeOverflow { entries, width })
    }

    /// Cuts the caller's buffer to [`workspace_len(used)`](Self::workspace_len) elements.
    pub fn workspace(self, used: usize) -> Result<Self, Error> {
        let (len, needed) = (self.buffer.len(), self.workspace_len(used)?);
        let room = self.buffer.get_mut(..needed);
        let buffer = room.ok_or(Error::BufferTooShort { len, needed })?;
        Ok(Self { buffer, ..self })
    }

    /// All elements of the first `len` entries, which must have no gaps between them.
    pub fn elements(&mut self, len: usize) -> &mut [F] {
        debug_assert_eq!(self.width, self.stride);
        &mut self.buffer[..len * self.width]
    }

    /// The entries from `start` on, such as a row.
    #[inline(always)]
    pub fn from(&mut self, start: usize) -> Entries<'_, F, S> {
        let buffer = &mut self.buffer[start * self.stride..];
        Entries { buffer, ..*self }
    }

    /// The first `len` entries of a caller's buffer.
    pub fn first(&mut self, len: usize) -> Entries<'_, F, S> {
        let buffer = &mut self.buffer[..len * self.width];
        Entries { buffer, ..*self }
    }

    /// The entries, `len` at a time.
    pub fn chunks(self, len: usize) -> impl Iterator<Item = Self> {
        let (width, stride, schedule) = (self.width, self.stride, self.schedule);
        self.buffer
            .chunks_mut(len * stride)
            .map(move |buffer| Self {
                buffer,
                width,
                stride,
                schedule,
            })
    }

    /// Calls `each(length, entries)` for each non-empty `wanted` column of the first `len` entries.
    ///
    /// All columns have the same twiddles, so adjacent columns of equal length are merged.
    #[inline(always)]
    pub fn columns(
        &mut self,
        wanted: Range<usize>,
        len: usize,
        d: usize,
        mut each: impl FnMut(usize, Entries<F, S>),
    ) {
        let (mut j, end, first_short) = (wanted.start, wanted.end.min(len), len % (1 << d));
        while j < end {
            let next = match self.are_contiguous() {
                true if j < first_short => end.min(first_short),
                true => end,
                false => j + 1,
            };
            let column = Entries {
                buffer: &mut self.buffer[j * self.stride..],
                width: self.width * (next - j),
                stride: self.stride << d,
                schedule: self.schedule,
            };
            each((len - j).div_ceil(1 << d), column);
            j = next;
        }
    }

    /// Like [`columns`](Self::columns) on every column, for a monomial conversion whose buffer ends
    /// where the polynomial does.
    ///
    /// With runs, all columns are merged, as if the shorter ones were padded with a zero. The
    /// conversion leaves that zero unchanged and adding it does nothing, so it need not be stored:
    /// the last entry may be cut off by the end of the buffer.
    #[inline(always)]
    pub fn padded_columns(&mut self, len: usize, d: usize, each: impl FnMut(usize, Entries<F, S>)) {
        let len = match S::MERGES_COLUMNS && len > 1 << d {
            true => len.next_multiple_of(1 << d),
            false => len,
        };
        self.columns(0..1 << d, len, d, each);
    }

    /// Whether the first `len` entries are complete, contiguous and narrower than [`SHORT_RUN`].
    pub fn are_narrow(&self, len: usize) -> bool {
        self.are_contiguous() && self.width < SHORT_RUN && len * self.width <= self.buffer.len()
    }

    /// Swaps the rows and columns of a square of [narrow](Self::are_narrow) entries.
    pub fn transpose(&mut self, side: usize) {
        let (width, elements) = (self.width, self.elements(side * side));
        for part in 0..width {
            for i in 1..side {
                for j in 0..i {
                    elements.swap((i * side + j) * width + part, (j * side + i) * width + part);
                }
            }
        }
    }

    /// Runs a butterfly on entries 0 and 1.
    #[inline(always)]
    pub fn butterfly(&mut self, kind: Butterfly, twiddle: F) {
        self.on_pair(twiddle, |a, t, b| F::run_butterfly(kind, a, t, b));
    }

    /// Adds `twiddle` times entry 1 to entry 0, and entry 0 to entry 1, both at once.
    #[inline(always)]
    pub fn mix(&mut self, twiddle: F) {
        self.on_pair(twiddle, mix);
    }

    /// Sets entry 1 to entry 0.
    #[inline(always)]
    pub fn copy_first(&mut self) {
        self.on_pair(F::ONE, |a, _, b| b.copy_from_slice(a));
    }

    #[inline(always)]
    fn on_pair(&mut self, factor: F, step: impl Fn(&mut [F], F, &mut [F]) + Sync) {
        let (width, (a, b)) = (self.width(), self.buffer.split_at_mut(self.stride));
        (self.schedule).runs(&mut a[..width], factor, &mut b[..width], step);
    }

    /// Adds entry i to entry `i - drop`, for each i in `entries`, in this `order`. There must be at
    /// most `2 * drop` of them, so that two slice additions suffice and neither overlaps its target.
    #[inline(always)]
    pub fn add_down(&mut self, entries: Range<usize>, drop: usize, order: Order) {
        let (Range { start, end }, stride) = self.span(entries);
        let (drop, a) = (drop * self.width(), &mut *self.buffer);
        if !S::MERGES_COLUMNS || drop < SHORT_RUN {
            return order.for_each(start..end, |i| {
                a[(i - drop) * stride] = a[(i - drop) * stride] + a[i * stride];
            });
        }
        order.for_each(0..2, |run| {
            let start = start + run * drop;
            if let Some(len @ 1..) = end.min(start + drop).checked_sub(start) {
                let (sum, term) = a[start - drop..].split_at_mut(drop);
                let (sum, term) = (&mut sum[..len], &mut term[..len]);
                (self.schedule).runs(sum, F::ONE, term, |sum, _, term| add(sum, term));
            }
        });
    }

    /// Multiplies the `entries` by `factor`.
    #[inline(always)]
    pub fn scale(&mut self, entries: Range<usize>, factor: F) {
        let ((span, stride), a) = (self.span(entries), &mut *self.buffer);
        match S::MERGES_COLUMNS {
            true => scale(&mut a[span], factor),
            false => span.for_each(|i| a[i * stride] = a[i * stride] * factor),
        }
    }

    /// The elements of some `entries` of [padded columns](Self::padded_columns), as a range of
    /// indices and the stride to multiply those by.
    #[inline(always)]
    fn span(&self, entries: Range<usize>) -> (Range<usize>, usize) {
        if !S::MERGES_COLUMNS {
            return (entries, self.stride);
        }
        debug_assert!(self.are_contiguous());
        let end = self.buffer.len().min(entries.end * self.width);
        (entries.start * self.width..end, 1)
    }
}
