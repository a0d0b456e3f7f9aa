//! Iterating over a range in either direction.

use core::ops::Range;

/// The direction of a loop whose steps depend on each other.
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
