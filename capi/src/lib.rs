//! The C interface of reed-solomon-lch. `include/lch.h` is its reference.
//!
//! Each function turns C's arguments into Rust's, makes one call, and turns the result into a cause.

mod codec;
mod constants;
mod failure;
mod fingerprint;
mod marks;
mod overlap;
mod room;
mod shards;

use std::ffi::{c_char, c_int};

pub use codec::Codec;
pub use constants::*;
use failure::{Failure, guard, non_null};
pub use fingerprint::*;
use overlap::{Placed, Reach};
use room::Room;
use shards::{Input, Len};

/// Makes a codec of a named format.
///
/// # Safety
///
/// `codec` is null or writable.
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
        // SAFETY: the caller vouches for a pointer that is not null.
        unsafe { place.write(Box::into_raw(codec)) };
        Ok(())
    })
}

/// Makes a codec from the caller's matrix.
///
/// # Safety
///
/// `codec` is null or writable. If the counts fit, `rows` is null or has `m * k` bytes.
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
        // SAFETY: the counts fit, so the caller vouches for that many bytes.
        let rows = unsafe { shards::array(rows, Codec::matrix_len(k, m)?, "rows") }?;
        let codec = Box::new(Codec::from_matrix(k, rows, flags)?);
        // SAFETY: the caller vouches for a pointer that is not null.
        unsafe { place.write(Box::into_raw(codec)) };
        Ok(())
    })
}

/// Frees a codec.
///
/// # Safety
///
/// `codec` is null, or a live codec that nothing uses now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_codec_free(codec: *mut Codec) {
    if !codec.is_null() {
        guard(|| {
            // SAFETY: it came from `Box::into_raw`, and the caller gives it up.
            drop(unsafe { Box::from_raw(codec) });
            Ok(())
        });
    }
}

/// Computes the parity.
///
/// # Safety
///
/// Each pointer is null or as the header describes it. No other thread writes to a shard during
/// the call, or reads one that is written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_encode(
    codec: *const Codec,
    len: usize,
    data: *const *const u8,
    parity: *const *mut u8,
) -> c_int {
    guard(|| {
        let (mut first, mut second, len) = (Room::new(), Room::new(), Len::new(len)?);
        // SAFETY: the caller vouches for the codec, and for k and m shards of this length. The
        // outputs are checked before they are used.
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
        let (mut first, mut second, len) = (Room::new(), Room::new(), Len::new(len)?);
        // SAFETY: the caller vouches for the codec, and for two lists of k + m entries. The
        // outputs are checked before they are used.
        let (codec, present, wanted) = unsafe {
            let codec = non_null(codec, "codec")?.as_ref();
            let (total, any) = (codec.total_shards(), |_: &Input| Ok(()));
            let wanted =
                shards::some(&mut second, wanted.cast(), total, len, "wanted", |_| Ok(()))?;
            // One loss is the quickest call, in which a second pass over the list would show.
            let present = if let [output] = wanted {
                let reach = Reach::new(output.address(), len.get(), len.get());
                shards::some(&mut first, present, total, len, "present", |it| {
                    reach.check(it)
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
/// Each pointer is null or as the header describes it. No other thread uses `needed` during the
/// call, or writes to the other lists.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_shards_needed(
    codec: *const Codec,
    available: *const u8,
    wanted: *const u8,
    needed: *mut u8,
) -> c_int {
    guard(|| {
        // SAFETY: the caller vouches for the codec, and for three lists of k + m bytes. The first
        // two have been copied before the third is written.
        unsafe {
            let codec = non_null(codec, "codec")?.as_ref();
            let (needed, total) = (non_null(needed, "needed")?, codec.total_shards());
            let (mut first, mut second) = (Room::new(), Room::new());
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
        let (mut first, mut second, len) = (Room::new(), Room::new(), Len::new(len)?);
        // SAFETY: the caller vouches for the codec, and for k and m shards of this length.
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
        let (mut room, len) = (Room::new(), Len::new(len)?);
        // SAFETY: the caller vouches for the codec, and for 2 and m shards of this length. The
        // outputs are checked before they are used.
        let (codec, versions, parity) = unsafe {
            let codec = non_null(codec, "codec")?.as_ref();
            let before = shards::one(before, len, "before")?;
            let after = shards::one(after, len, "after")?;
            let parity = shards::all(
                &mut room,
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
        let (mut room, len) = (Room::new(), Len::new(len)?);
        // SAFETY: the caller vouches for the codec.
        let codec = unsafe { non_null(codec, "codec")?.as_ref() };
        let (corrupt, total) = (non_null(corrupt, "corrupt")?, codec.total_shards());
        let reach = Reach::new(corrupt.addr().get(), total, len.get());
        let check = |shard: &Input| reach.check(shard);
        // SAFETY: the caller vouches for a list of k + m entries.
        let present = unsafe { shards::some(&mut room, present, total, len, "present", check) }?;
        let indices = codec.locate_errors(present)?;
        // SAFETY: the caller vouches for k + m bytes, which no shard shares.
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
