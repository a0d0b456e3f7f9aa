//! From C's lists of pointers to lists of shards.
//!
//! A shard stays a raw pointer until the codec asks for its bytes, so overlap can be checked
//! before any reference exists. A [`Shard`] must not outlive the C call that supplied it.

use std::ptr::NonNull;
use std::slice;

use crate::failure::{Failure, non_null};
use crate::list_buffer::ListBuffer;
use crate::overlap::HasAddress;

/// A length of at most `isize::MAX`, as a slice requires.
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

/// A shard in the C caller's memory.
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
        // SAFETY: `one`, `all` and `some` require `len` readable bytes that no output overlaps.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len.0) }
    }
}

impl AsMut<[u8]> for Output {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut [u8] {
        // SAFETY: `all` and `some` require `len` writable bytes that no other shard overlaps.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.len.0) }
    }
}

impl<const WRITABLE: bool> HasAddress for Shard<WRITABLE> {
    #[inline(always)]
    fn address(&self) -> usize {
        self.start.addr().get()
    }
}

/// The caller's array, which may be null if it is empty.
///
/// # Safety
///
/// `start` must be null, or point to `count` items that do not change while the slice lives.
#[inline(always)]
pub(crate) unsafe fn array<'a, T>(
    start: *const T,
    count: usize,
    name: &'static str,
) -> Result<&'a [T], Failure> {
    if count == 0 {
        return Ok(&[]);
    }
    // SAFETY: `start` is not null, so the caller guarantees `count` items.
    Ok(unsafe { slice::from_raw_parts(non_null(start, name)?.as_ptr(), count) })
}

/// One shard to read.
///
/// # Safety
///
/// `start` must be null or valid for reads of `len` bytes, which no output may overlap.
#[inline(always)]
pub(crate) unsafe fn one(start: *const u8, len: Len, name: &'static str) -> Result<Input, Failure> {
    non_null(start, name).map(|start| Shard { start, len })
}

/// Reads a list of shards, and refuses a null entry.
///
/// # Safety
///
/// `list` must be null or hold `count` pointers, each null or valid for `len` bytes, and writable if
/// `WRITABLE`. Outputs must be checked for [overlap](crate::overlap) before any shard becomes a slice.
#[inline(always)]
pub(crate) unsafe fn all<'a, const WRITABLE: bool>(
    buffer: &'a mut ListBuffer<Shard<WRITABLE>>,
    list: *const *const u8,
    count: usize,
    len: Len,
    name: &'static str,
) -> Result<&'a mut [Shard<WRITABLE>], Failure> {
    // SAFETY: the caller guarantees `count` pointers, and they are copied before anything is
    // written.
    let starts = unsafe { array(list, count, name) }?;
    buffer.fill(starts, |index, &start| match Shard::new(start, len) {
        None => Err(Failure::NullShard(name, index)),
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
    buffer: &'a mut ListBuffer<(usize, Shard<WRITABLE>)>,
    list: *const *const u8,
    count: usize,
    len: Len,
    name: &'static str,
    check: impl Fn(&Shard<WRITABLE>) -> Result<(), Failure>,
) -> Result<&'a mut [(usize, Shard<WRITABLE>)], Failure> {
    // SAFETY: the caller guarantees `count` pointers, and they are copied before anything is
    // written.
    let starts = unsafe { array(list, count, name) }?;
    buffer.fill(starts, |index, &start| match Shard::new(start, len) {
        Some(shard) => check(&shard).map(|()| Some((index, shard))),
        None => Ok(None),
    })
}
