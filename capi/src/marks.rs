//! Converts between lists of shard indices and C's arrays of flags, one byte for each shard.

use std::ptr::NonNull;
use std::slice;

use crate::failure::Failure;
use crate::list_buffer::ListBuffer;
use crate::shards;

/// The indices of the bytes that are not 0, in ascending order.
///
/// # Safety
///
/// `marks` must be null or valid for reads of `count` bytes.
pub(crate) unsafe fn read<'a>(
    buffer: &'a mut ListBuffer<usize>,
    marks: *const u8,
    count: usize,
    name: &'static str,
) -> Result<&'a [usize], Failure> {
    // SAFETY: the caller guarantees `count` bytes, and the slice ends before anything is written.
    let marks = unsafe { shards::array(marks, count, name) }?;
    Ok(buffer.fill(marks, |index, &mark| Ok((mark != 0).then_some(index)))?)
}

/// Sets the bytes at `indices` to 1, and the others to 0.
///
/// # Safety
///
/// `marks` must be valid for writes of `count` bytes, and no reference to them may exist.
pub(crate) unsafe fn write(marks: NonNull<u8>, count: usize, indices: &[usize]) {
    // SAFETY: the caller guarantees `count` writable bytes. They are initialised before the slice
    // is made.
    let marks = unsafe {
        marks.write_bytes(0, count);
        slice::from_raw_parts_mut(marks.as_ptr(), count)
    };
    indices.iter().for_each(|&index| marks[index] = 1);
}
