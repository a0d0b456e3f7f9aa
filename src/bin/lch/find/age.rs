//! Which of two sets of one file is the later.

use std::ffi::OsStr;

use super::{Stamp, names};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recency {
    Earlier,
    Later,
    Unknown,
}

/// What tells when a set was written: the time in its id, and the version in its files' names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Age<'a>(pub Option<Stamp>, pub Option<&'a OsStr>);

impl Age<'_> {
    /// Two times decide. Otherwise the higher version is the later, unless only the lower has a time:
    /// that one may have been copied in since.
    pub fn compared_to(self, other: Age<'_>) -> Recency {
        let is_later = |new: Age<'_>, old: Age<'_>| match (new, old) {
            (Age(Some(new), _), Age(Some(old), _)) => new > old,
            (Age(_, Some(new)), Age(None, Some(old))) => names::outranks(new, old),
            _ => false,
        };
        match (is_later(self, other), is_later(other, self)) {
            (true, _) => Recency::Later,
            (_, true) => Recency::Earlier,
            _ => Recency::Unknown,
        }
    }
}
