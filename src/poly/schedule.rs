//! How the independent parts of a transform are taken: singly or in runs, in turn or on threads.
//!
//! A [`Domain`](super::Domain) serves fields that cannot cross threads, so the recursion cannot ask
//! for `F: Sync`. Its closures therefore capture only numbers, and get the rest as arguments.

use core::ops::Range;

use super::BinaryField;
use super::entries::Entries;
use super::vertex::Rows;

pub(super) trait Schedule<F: BinaryField>: Copy {
    /// Whether neighbouring columns are taken at once. If not, an entry is one element, and every
    /// operation is the paper's.
    const TAKES_RUNS: bool;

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

    /// Calls `each` with the number, the length and the entries of each row that `len` entries reach.
    #[inline(always)]
    fn rows(
        rows: &mut Rows<F>,
        a: Entries<F, Self>,
        len: usize,
        each: impl Fn(&mut Rows<F>, usize, usize, Entries<F, Self>) + Sync,
    ) {
        in_turn(a, len, 1 << rows.split.d, |i, len, row| {
            each(rows, i, len, row)
        });
    }

    /// Likewise for blocks of any `size`, which need no twiddles.
    #[inline(always)]
    fn blocks(
        a: Entries<F, Self>,
        len: usize,
        size: usize,
        each: impl Fn(usize, Entries<F, Self>) + Sync,
    ) {
        in_turn(a, len, size, |_, len, block| each(len, block));
    }
}

/// That of a domain's own functions.
#[derive(Clone, Copy)]
pub(super) struct Alone;

impl<F: BinaryField> Schedule<F> for Alone {
    const TAKES_RUNS: bool = F::IS_VECTORISED;
}

/// Cuts `len` entries into parts of `size`, and calls `each` with their numbers and lengths.
#[inline(always)]
pub(super) fn in_turn<F: BinaryField, S: Schedule<F>>(
    mut a: Entries<F, S>,
    len: usize,
    size: usize,
    mut each: impl FnMut(usize, usize, Entries<F, S>),
) {
    let mut i = 0;
    while i * size < len {
        each(i, size.min(len - i * size), a.from(i * size));
        i += 1;
    }
}

/// Which way to go through parts that depend on each other.
#[derive(Clone, Copy, Debug)]
pub(super) enum Order {
    Ascending,
    Descending,
}

impl Order {
    #[inline(always)]
    pub fn for_each(self, range: Range<usize>, mut each: impl FnMut(usize)) {
        for i in range.clone() {
            each(match self {
                Self::Ascending => i,
                Self::Descending => range.end - 1 - (i - range.start),
            });
        }
    }
}
