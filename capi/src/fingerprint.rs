//! Fingerprints, of a whole shard or of its pieces.

use std::ffi::c_int;
use std::ptr::NonNull;

pub use reed_solomon_lch::Fingerprinter;

use crate::Codec;
use crate::failure::{Failure, guard, non_null};
use crate::shards::{Len, array};

/// The length of this codec's fingerprints, or 0 for a null codec.
///
/// # Safety
///
/// `codec` is null or live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_fingerprint_len(codec: *const Codec) -> usize {
    // SAFETY: the caller vouches for a pointer that is not null.
    let empty = unsafe { codec.as_ref() }.and_then(|codec| codec.fingerprinter().finish().ok());
    empty.map_or(0, |fingerprint| fingerprint.as_ref().len())
}

/// Computes the fingerprint of one shard.
///
/// # Safety
///
/// Each pointer is null or as the header describes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_fingerprint(
    codec: *const Codec,
    len: usize,
    shard: *const u8,
    fingerprint: *mut u8,
) -> c_int {
    guard(|| {
        let (len, output) = (Len::new(len)?, non_null(fingerprint, "fingerprint")?);
        // SAFETY: the caller vouches for the codec, the shard and the room for a fingerprint. The
        // shard is no longer borrowed when that is written.
        unsafe {
            let mut fingerprinter = non_null(codec, "codec")?.as_ref().fingerprinter();
            fingerprinter.update(array(shard, len.get(), "shard")?);
            finish(&fingerprinter, output)
        }
    })
}

/// Starts the fingerprint of a shard that comes in pieces.
///
/// # Safety
///
/// `codec` is null or live, and `fingerprinter` is null or writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_fingerprinter_new(
    codec: *const Codec,
    fingerprinter: *mut *mut Fingerprinter,
) -> c_int {
    guard(|| {
        let (codec, place) = (
            non_null(codec, "codec")?,
            non_null(fingerprinter, "fingerprinter")?,
        );
        // SAFETY: the caller vouches for pointers that are not null.
        unsafe { place.write(Box::into_raw(Box::new(codec.as_ref().fingerprinter()))) };
        Ok(())
    })
}

/// Takes the next bytes of the shard.
///
/// # Safety
///
/// `fingerprinter` is null, or live and used by no other thread. `piece` is null or has `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_fingerprinter_update(
    fingerprinter: *mut Fingerprinter,
    len: usize,
    piece: *const u8,
) -> c_int {
    guard(|| {
        let (mut fingerprinter, len) = (non_null(fingerprinter, "fingerprinter")?, Len::new(len)?);
        // SAFETY: the caller vouches for pointers that are not null.
        unsafe {
            fingerprinter
                .as_mut()
                .update(array(piece, len.get(), "piece")?)
        };
        Ok(())
    })
}

/// Writes the fingerprint of the bytes so far.
///
/// # Safety
///
/// `fingerprinter` is null or live, and `fingerprint` is null or has room for one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_fingerprinter_finish(
    fingerprinter: *const Fingerprinter,
    fingerprint: *mut u8,
) -> c_int {
    guard(|| {
        let fingerprinter = non_null(fingerprinter, "fingerprinter")?;
        // SAFETY: the caller vouches for pointers that are not null.
        unsafe {
            finish(
                fingerprinter.as_ref(),
                non_null(fingerprint, "fingerprint")?,
            )
        }
    })
}

/// Frees a fingerprinter.
///
/// # Safety
///
/// `fingerprinter` is null, or live and used by nothing now or later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_fingerprinter_free(fingerprinter: *mut Fingerprinter) {
    if !fingerprinter.is_null() {
        // SAFETY: it came from `Box::into_raw`, and the caller gives it up.
        drop(unsafe { Box::from_raw(fingerprinter) });
    }
}

/// # Safety
///
/// `output` has room for the fingerprint.
unsafe fn finish(fingerprinter: &Fingerprinter, output: NonNull<u8>) -> Result<(), Failure> {
    let fingerprint = fingerprinter.finish()?;
    let bytes = fingerprint.as_ref();
    // SAFETY: the caller vouches for the room, and `bytes` are this function's own.
    unsafe {
        output
            .as_ptr()
            .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
    };
    Ok(())
}
