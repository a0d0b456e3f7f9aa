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
/// `codec` must be null or live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_fingerprint_len(codec: *const Codec) -> usize {
    // SAFETY: the caller guarantees that a non-null `codec` is live.
    let empty = unsafe { codec.as_ref() }.and_then(|codec| codec.fingerprinter().finish().ok());
    empty.map_or(0, |fingerprint| fingerprint.as_ref().len())
}

/// Computes the fingerprint of one shard.
///
/// # Safety
///
/// Each pointer must be null or meet the requirements in `lch.h`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_fingerprint(
    codec: *const Codec,
    len: usize,
    shard: *const u8,
    fingerprint: *mut u8,
) -> c_int {
    guard(|| {
        let (len, output) = (Len::new(len)?, non_null(fingerprint, "fingerprint")?);
        // SAFETY: the caller guarantees a live codec, `len` bytes in `shard` and space for a
        // fingerprint. The two may overlap, since the shard is read before the output is written.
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
/// `codec` must be null or live, and `fingerprinter` null or valid for writes.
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
        // SAFETY: neither is null, so the caller guarantees a live `codec` and a writable `place`.
        unsafe { place.write(Box::into_raw(Box::new(codec.as_ref().fingerprinter()))) };
        Ok(())
    })
}

/// Takes the next bytes of the shard.
///
/// # Safety
///
/// `fingerprinter` must be null, or live and used by no other thread. `piece` must be null or valid
/// for reads of `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_fingerprinter_update(
    fingerprinter: *mut Fingerprinter,
    len: usize,
    piece: *const u8,
) -> c_int {
    guard(|| {
        let (mut fingerprinter, len) = (non_null(fingerprinter, "fingerprinter")?, Len::new(len)?);
        // SAFETY: the caller guarantees sole use of a live fingerprinter, and `len` bytes in
        // `piece`.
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
/// `fingerprinter` must be null or live, and `fingerprint` null or valid for writes of a fingerprint.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_fingerprinter_finish(
    fingerprinter: *const Fingerprinter,
    fingerprint: *mut u8,
) -> c_int {
    guard(|| {
        let fingerprinter = non_null(fingerprinter, "fingerprinter")?;
        // SAFETY: the caller guarantees a live fingerprinter, and space for a fingerprint.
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
/// `fingerprinter` must be null, or live and not used during or after the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lch_fingerprinter_free(fingerprinter: *mut Fingerprinter) {
    if !fingerprinter.is_null() {
        // SAFETY: `fingerprinter` came from `Box::into_raw`, and the caller never uses it again.
        drop(unsafe { Box::from_raw(fingerprinter) });
    }
}

/// # Safety
///
/// `output` must be valid for writes of the whole fingerprint.
unsafe fn finish(fingerprinter: &Fingerprinter, output: NonNull<u8>) -> Result<(), Failure> {
    let fingerprint = fingerprinter.finish()?;
    let bytes = fingerprint.as_ref();
    // SAFETY: the caller guarantees the space, and `bytes` is a local, so the two cannot overlap.
    unsafe {
        output
            .as_ptr()
            .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
    };
    Ok(())
}
