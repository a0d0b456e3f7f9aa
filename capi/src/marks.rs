//! A set of shards as C has it: a byte for each shard of the code.

use std::ptr::NonNull;
use std::slice;

use crate::failure::Failure;
use crate::room::Room;
use crate::shards;

/// The indices of the bytes that are not 0, in ascending order.
///
/// # Safety
///
/// `marks` is null or has `count` bytes.
pub(crate) unsafe fn read<'a>(
    room: &'a mut Room<usize>,
    marks: *const u8,
    count: usize,
    name: &'static str,
) -> Result<&'a [usize], Failure> {
    // SAFETY: the caller vouches for the bytes, and nothing is written while they are read.
    let marks = unsafe { shards::array(marks, count, name) }?;
    Ok(room.fill(marks, |index, &mark| Ok((mark != 0).then_some(index)))?)
}

/// Sets the bytes at `indices` to 1, and the others to 0.
///
/// # Safety
///
/// `marks` has `count` writable bytes, to which there is no reference.
pub(crate) unsafe fn write(marks: NonNull<u8>, count: usize, indices: &[usize]) {
    // SAFETY: the caller vouches for the bytes, which are set before the slice is made.
    let marks = unsafe {
        marks.write_bytes(0, count);
        slice::from_raw_parts_mut(marks.as_ptr(), count)
    };
    indices.iter().for_each(|&index| marks[index] = 1);
}
