//! Runs the independent parts of a transform, one after another or on threads.
//!
//! A [`Domain`](super::Domain) serves fields that cannot cross threads, so the recursion cannot ask
//! for `F: Sync`. Its closures therefore capture only numbers, and get the rest as arguments.

use super::BinaryField;
use super::entries::{Entries, Runs, Serial};
use super::vertex::{Rows, Vertex};

pub(super) trait Schedule<F: BinaryField>: Runs<F> {
    /// Calls `each(rows, index, length, entries)` for each row of the first `len` entries.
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

    /// Calls `each(length, entries)` for each block of `size` among the first `len` entries.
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

impl<F: BinaryField> Schedule<F> for Serial {}

impl<F: BinaryField> Rows<'_, F> {
    /// Calls `each(α, μ, length, entries)` for each row of the first `len` entries.
    #[inline(always)]
    pub fn for_each<S: Schedule<F>>(
        &mut self,
        len: usize,
        a: &mut Entries<F, S>,
        each: impl Fn(&Vertex<F>, &[F], usize, Entries<F, S>) + Sync,
    ) {
        S::rows(
            self,
            a.from(0),
            len,
            #[inline(always)]
            |rows, i, len, row| each(&rows.split.alpha, rows.twiddles(i), len, row),
        );
    }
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
