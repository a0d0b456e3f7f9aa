//! Going through dependent parts, forwards or backwards.

use core::ops::Range;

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
