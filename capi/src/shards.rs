//! From C's lists of pointers to lists of shards.
//!
//! A shard stays a raw pointer until the codec asks for its bytes, so that no two references ever
//! share memory that is written. None may outlive the call that it was given to.

use std::ptr::NonNull;
use std::slice;

use crate::failure::{Failure, non_null};
use crate::overlap::Placed;
use crate::room::Room;

/// A length that a slice can have.
#[derive(Clone, Copy)]
pub(crate) struct Len(usize);

impl Len {
    #[inline(always)]
    pub(crate) fn new(len: usize) -> Result<Self, Failure> {
        match isize::try_from(len) {
            Ok(_) => Ok(Self(len)),
            Err(_) => Err(Failure::Length(len)),
        }
    }

    pub(crate) fn get(self) -> usize {
        self.0
    }
}

/// A shard of the caller's.
#[derive(Clone, Copy)]
pub(crate) struct Shard<const WRITABLE: bool> {
    start: NonNull<u8>,
    len: Len,
}

pub(crate) type Input = Shard<false>;
pub(crate) type Output = Shard<true>;

impl<const WRITABLE: bool> Shard<WRITABLE> {
    #[inline(always)]
    fn new(start: *const u8, len: Len) -> Option<Self> {
        NonNull::new(start.cast_mut()).map(|start| Self { start, len })
    }
}

impl AsRef<[u8]> for Input {
    #[inline(always)]
    fn as_ref(&self) -> &[u8] {
        // SAFETY: its maker vouched for these bytes, and no output overlaps them.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len.0) }
    }
}

impl AsMut<[u8]> for Output {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut [u8] {
        // SAFETY: its maker vouched for these bytes, and no other shard overlaps them.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.len.0) }
    }
}

impl<const WRITABLE: bool> Placed for Shard<WRITABLE> {
    #[inline(always)]
    fn address(&self) -> usize {
        self.start.addr().get()
    }
}

/// The caller's array, which may be null if it is empty.
///
/// # Safety
///
/// `start` is null, or has `count` items that do not change while the slice lives.
#[inline(always)]
pub(crate) unsafe fn array<'a, T>(
    start: *const T,
    count: usize,
    name: &'static str,
) -> Result<&'a [T], Failure> {
    if count == 0 {
        return Ok(&[]);
    }
    // SAFETY: the caller vouches for a pointer that is not null.
    Ok(unsafe { slice::from_raw_parts(non_null(start, name)?.as_ptr(), count) })
}

/// One shard to read.
///
/// # Safety
///
/// `start` is null or has `len` bytes.
#[inline(always)]
pub(crate) unsafe fn one(start: *const u8, len: Len, name: &'static str) -> Result<Input, Failure> {
    non_null(start, name).map(|start| Shard { start, len })
}

/// A list in which every entry is a shard.
///
/// # Safety
///
/// `list` is null or has `count` entries, each null or with `len` bytes. Outputs must be checked
/// for [overlap](crate::overlap) before any shard's bytes are asked for.
#[inline(always)]
pub(crate) unsafe fn all<'a, const WRITABLE: bool>(
    room: &'a mut Room<Shard<WRITABLE>>,
    list: *const *const u8,
    count: usize,
    len: Len,
    name: &'static str,
) -> Result<&'a mut [Shard<WRITABLE>], Failure> {
    // SAFETY: the caller vouches for the list, and nothing is written while it is read.
    let starts = unsafe { array(list, count, name) }?;
    room.fill(starts, |place, &start| match Shard::new(start, len) {
        None => Err(Failure::NullShard(name, place)),
        shard => Ok(shard),
    })
}

/// The entries of a list that are not null, each with its index, if `check` passes them all.
///
/// # Safety
///
/// As for [`all`].
#[inline(always)]
pub(crate) unsafe fn some<'a, const WRITABLE: bool>(
    room: &'a mut Room<(usize, Shard<WRITABLE>)>,
    list: *const *const u8,
    count: usize,
    len: Len,
    name: &'static str,
    check: impl Fn(&Shard<WRITABLE>) -> Result<(), Failure>,
) -> Result<&'a mut [(usize, Shard<WRITABLE>)], Failure> {
    // SAFETY: the caller vouches for the list, and nothing is written while it is read.
    let starts = unsafe { array(list, count, name) }?;
    room.fill(starts, |index, &start| match Shard::new(start, len) {
        Some(shard) => check(&shard).map(|()| Some((index, shard))),
        None => Ok(None),
    })
}
