//! The C interface of reed-solomon-lch. `include/lch.h` is its reference.
//!
//! Each function converts C's arguments, makes one call, and converts the result to an error code.

mod codec;
mod constants;
mod failure;
mod fingerprint;
mod list_buffer;
mod marks;
mod overlap;
mod shards;

use std::ffi::{c_char, c_int};

pub use codec::Codec;
pub use constants::*;
use failure::{Failure, guard, non_null};
pub use fingerprint::*;
use list_buffer::ListBuffer;
use overlap::{HasAddress, OverlapRange};
use shards::{Input, Len};

/// Makes a codec of a named format.
///
/// # Safety
///
/// `codec` must be null or valid for writes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_codec_new(
    k: usize,
    m: usize,
    format: u32,
    codec: *mut *mut Codec,
) -> c_int {
    guard(|| {
        let place = non_null(codec, "codec")?;
        let codec = Box::new(Codec::new(k, m, format)?);
        // SAFETY: `place` is not null, so the caller guarantees that it is valid for writes.
        unsafe { place.write(Box::into_raw(codec)) };
        Ok(())
    })
}

/// Makes a codec from the caller's matrix.
///
/// # Safety
///
/// `codec` must be null or valid for writes. If a matrix code can have these counts, `rows` must be
/// null or valid for reads of `m * k` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_codec_from_matrix(
    k: usize,
    m: usize,
    rows: *const u8,
    flags: u32,
    codec: *mut *mut Codec,
) -> c_int {
    guard(|| {
        let place = non_null(codec, "codec")?;
        // SAFETY: `matrix_len` accepted the counts, so `rows` is null or has that many bytes.
        let rows = unsafe { shards::array(rows, Codec::matrix_len(k, m)?, "rows") }?;
        let codec = Box::new(Codec::from_matrix(k, rows, flags)?);
        // SAFETY: `place` is not null, so the caller guarantees that it is valid for writes.
        unsafe { place.write(Box::into_raw(codec)) };
        Ok(())
    })
}

/// Frees a codec.
///
/// # Safety
///
/// `codec` must be null, or a codec that has not been freed and is not used during or after the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_codec_free(codec: *mut Codec) {
    if !codec.is_null() {
        guard(|| {
            // SAFETY: `codec` came from `Box::into_raw`, and the caller never uses it again.
            drop(unsafe { Box::from_raw(codec) });
            Ok(())
        });
    }
}

/// Computes the parity.
///
/// # Safety
///
/// Each pointer must be null or meet the requirements in `lch.h`. During the call, no other thread
/// may write to any shard, or read an output.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_encode(
    codec: *const Codec,
    len: usize,
    data: *const *const u8,
    parity: *const *mut u8,
) -> c_int {
    guard(|| {
        let (mut first, mut second, len) = (ListBuffer::new(), ListBuffer::new(), Len::new(len)?);
        // SAFETY: the caller guarantees a live codec, and lists of k and m shards of `len` bytes.
        // Overlap is checked below, before any shard becomes a slice.
        let (codec, data, parity) = unsafe {
            let codec = non_null(codec, "codec")?.as_ref();
            let data = shards::all(&mut first, data, codec.data_shards(), len, "data")?;
            let parity = shards::all(
                &mut second,
                parity.cast(),
                codec.parity_shards(),
                len,
                "parity",
            )?;
            (codec, data, parity)
        };
        overlap::check(parity, data, len.get())?;
        Ok(codec.encode(data, parity)?)
    })
}

/// Computes the wanted shards from those that are present.
///
/// # Safety
///
/// As for [`lch_encode`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_decode(
    codec: *const Codec,
    len: usize,
    present: *const *const u8,
    wanted: *const *mut u8,
) -> c_int {
    guard(|| {
        let (mut first, mut second, len) = (ListBuffer::new(), ListBuffer::new(), Len::new(len)?);
        // SAFETY: the caller guarantees a live codec, and two lists of k + m pointers, each null or
        // to `len` bytes. Both branches check overlap before any shard becomes a slice.
        let (codec, present, wanted) = unsafe {
            let codec = non_null(codec, "codec")?.as_ref();
            let (total, any) = (codec.total_shards(), |_: &Input| Ok(()));
            let wanted =
                shards::some(&mut second, wanted.cast(), total, len, "wanted", |_| Ok(()))?;
            // With one output, check overlap while reading the list. Such a decode is so short
            // that a second pass would slow it measurably.
            let present = if let [output] = wanted {
                let range = OverlapRange::new(output.address(), len.get(), len.get());
                shards::some(&mut first, present, total, len, "present", |it| {
                    range.check(it)
                })?
            } else {
                let present = shards::some(&mut first, present, total, len, "present", any)?;
                overlap::check(wanted, present, len.get())?;
                present
            };
            (codec, present, wanted)
        };
        Ok(codec.decode(present, wanted)?)
    })
}

/// Marks the shards to fetch.
///
/// # Safety
///
/// Each pointer must be null or meet the requirements in `lch.h`. During the call, no other thread
/// may use `needed`, or write to `available` or `wanted`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_shards_needed(
    codec: *const Codec,
    available: *const u8,
    wanted: *const u8,
    needed: *mut u8,
) -> c_int {
    guard(|| {
        // SAFETY: the caller guarantees a live codec, and three arrays of k + m bytes. They may
        // overlap, since `available` and `wanted` are copied before `needed` is written.
        unsafe {
            let codec = non_null(codec, "codec")?.as_ref();
            let (needed, total) = (non_null(needed, "needed")?, codec.total_shards());
            let (mut first, mut second) = (ListBuffer::new(), ListBuffer::new());
            let available = marks::read(&mut first, available, total, "available")?;
            let wanted = marks::read(&mut second, wanted, total, "wanted")?;
            marks::write(needed, total, &codec.shards_needed(available, wanted)?);
        }
        Ok(())
    })
}

/// Checks the parity against its data.
///
/// # Safety
///
/// As for [`lch_encode`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_verify(
    codec: *const Codec,
    len: usize,
    data: *const *const u8,
    parity: *const *const u8,
) -> c_int {
    guard(|| {
        let (mut first, mut second, len) = (ListBuffer::new(), ListBuffer::new(), Len::new(len)?);
        // SAFETY: the caller guarantees a live codec, and lists of k and m shards of `len` bytes.
        let (codec, data, parity) = unsafe {
            let codec = non_null(codec, "codec")?.as_ref();
            let data = shards::all(&mut first, data, codec.data_shards(), len, "data")?;
            let parity = shards::all(&mut second, parity, codec.parity_shards(), len, "parity")?;
            (codec, data, parity)
        };
        match codec.verify(data, parity)? {
            true => Ok(()),
            false => Err(Failure::Mismatch),
        }
    })
}

/// Patches the parity after one data shard changes.
///
/// # Safety
///
/// As for [`lch_encode`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_update(
    codec: *const Codec,
    len: usize,
    index: usize,
    before: *const u8,
    after: *const u8,
    parity: *const *mut u8,
) -> c_int {
    guard(|| {
        let (mut buffer, len) = (ListBuffer::new(), Len::new(len)?);
        // SAFETY: the caller guarantees a live codec, and `len` bytes in `before`, `after` and each
        // of m parity shards. Overlap is checked below, before any shard becomes a slice.
        let (codec, versions, parity) = unsafe {
            let codec = non_null(codec, "codec")?.as_ref();
            let before = shards::one(before, len, "before")?;
            let after = shards::one(after, len, "after")?;
            let parity = shards::all(
                &mut buffer,
                parity.cast(),
                codec.parity_shards(),
                len,
                "parity",
            )?;
            (codec, [before, after], parity)
        };
        overlap::check(parity, &versions, len.get())?;
        Ok(codec.update(index, versions[0].as_ref(), versions[1].as_ref(), parity)?)
    })
}

/// Marks the corrupt shards.
///
/// # Safety
///
/// As for [`lch_encode`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_locate_errors(
    codec: *const Codec,
    len: usize,
    present: *const *const u8,
    corrupt: *mut u8,
) -> c_int {
    guard(|| {
        let (mut buffer, len) = (ListBuffer::new(), Len::new(len)?);
        // SAFETY: the caller guarantees that a non-null `codec` is live.
        let codec = unsafe { non_null(codec, "codec")?.as_ref() };
        let (corrupt, total) = (non_null(corrupt, "corrupt")?, codec.total_shards());
        let range = OverlapRange::new(corrupt.addr().get(), total, len.get());
        let check = |shard: &Input| range.check(shard);
        // SAFETY: the caller guarantees k + m pointers, each null or to `len` bytes.
        let present = unsafe { shards::some(&mut buffer, present, total, len, "present", check) }?;
        let indices = codec.locate_errors(present)?;
        // SAFETY: the caller guarantees k + m writable bytes, and `check` found no shard among them.
        unsafe { marks::write(corrupt, total, &indices) };
        Ok(())
    })
}

/// What a result means.
#[unsafe(no_mangle)]
pub extern "C" fn lch_strerror(result: c_int) -> *const c_char {
    failure::describe(result).as_ptr()
}

/// The message of this thread's last failure.
#[unsafe(no_mangle)]
pub extern "C" fn lch_last_error() -> *const c_char {
    failure::last_message()
}
