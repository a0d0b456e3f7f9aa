//! Converts errors and panics to C's error codes, and keeps each thread's last message.

use std::any::Any;
use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int};
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;

use reed_solomon_lch::Error;

use crate::constants::*;

/// Room for the longest message and its NUL. Only a panic's may be cut short.
const MESSAGE_LEN: usize = 256;

thread_local! {
    /// It has no destructor and needs no heap, so it works while a thread exits or memory is short.
    static MESSAGE: Cell<[u8; MESSAGE_LEN]> = const { Cell::new([0; MESSAGE_LEN]) };
}

/// Why a call did not return `LCH_OK`.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Codec(#[from] Error),
    #[error("{0} is NULL")]
    Null(&'static str),
    #[error("{0}[{1}] is NULL")]
    NullShard(&'static str, usize),
    #[error("{0:#x} is not a format; give one layout or matrix, and at most one packing")]
    Format(u32),
    #[error("the flags are {0:#x}, but must be 0 or LCH_USE_THREADS")]
    Flags(u32),
    #[error("no shard can be {0} bytes long; the limit is PTRDIFF_MAX")]
    Length(usize),
    #[error("the output at {output:#x} overlaps the shard at {other:#x}; give it its own memory")]
    Overlap { output: usize, other: usize },
    #[error("the parity does not match the data")]
    Mismatch,
}

impl Failure {
    fn cause(&self) -> c_int {
        match self {
            Self::Codec(error) => cause_of(error),
            Self::Null(_) | Self::NullShard(..) => LCH_ERROR_NULL,
            Self::Format(_) | Self::Flags(_) => LCH_ERROR_FORMAT,
            Self::Length(_) => LCH_ERROR_LENGTH,
            Self::Overlap { .. } => LCH_ERROR_OVERLAP,
            Self::Mismatch => LCH_ERROR_MISMATCH,
        }
    }
}

/// A new variant of `Error` maps to `LCH_ERROR_OTHER`, and fails clippy until it is listed here.
#[warn(clippy::wildcard_enum_match_arm)]
fn cause_of(error: &Error) -> c_int {
    match error {
        Error::NoDataShards
        | Error::TooManyShards { .. }
        | Error::LayoutDoesNotFit { .. }
        | Error::MatrixTooLarge { .. }
        | Error::WrongDataCount { .. }
        | Error::WrongParityCount { .. }
        | Error::WrongShardCount { .. }
        | Error::WrongRowLength { .. }
        | Error::ParityWouldChange { .. } => LCH_ERROR_COUNTS,
        Error::OddLength { .. }
        | Error::UnevenLength { .. }
        | Error::WrongPayloadLength { .. }
        | Error::RangeOutOfBounds { .. } => LCH_ERROR_LENGTH,
        Error::IndexOutOfRange { .. }
        | Error::RepeatedIndex { .. }
        | Error::NotDataShard { .. }
        | Error::NotParityShard { .. }
        | Error::NotSource { .. } => LCH_ERROR_INDEX,
        Error::TooFewShards { .. }
        | Error::Unrepairable { .. }
        | Error::Unverifiable { .. }
        | Error::NoSpareShards { .. } => LCH_ERROR_TOO_FEW_SHARDS,
        Error::TooManyErrors { .. } | Error::Unlocatable { .. } => LCH_ERROR_UNLOCATABLE,
        Error::UnknownLayout { .. } | Error::UnknownPacking { .. } => LCH_ERROR_FORMAT,
        Error::OutOfMemory { .. } => LCH_ERROR_MEMORY,
        Error::BackendUnavailable { .. } => LCH_ERROR_OTHER,
        _ => LCH_ERROR_OTHER,
    }
}

/// What a result means, without the details of any one call.
pub(crate) fn describe(result: c_int) -> &'static CStr {
    match result {
        LCH_OK => c"success",
        LCH_ERROR_NULL => c"a pointer is NULL",
        LCH_ERROR_FORMAT => c"the format or a flag is unknown",
        LCH_ERROR_COUNTS => c"k is 0, or k and m do not fit the format",
        LCH_ERROR_LENGTH => c"the code does not take shards of this length",
        LCH_ERROR_INDEX => c"the index does not name a shard of the right kind",
        LCH_ERROR_OVERLAP => c"an output overlaps another buffer",
        LCH_ERROR_TOO_FEW_SHARDS => c"the shards that are present do not suffice",
        LCH_ERROR_MISMATCH => c"the parity is not that of the data",
        LCH_ERROR_UNLOCATABLE => c"the shards disagree, and too many are corrupt to say which",
        LCH_ERROR_MEMORY => c"working memory cannot be allocated",
        LCH_ERROR_OTHER => c"the call was refused",
        LCH_ERROR_INTERNAL => c"a bug in lch; outputs may be partly written",
        _ => c"not a result that this release of lch knows",
    }
}

/// Runs the body of an exported function, so that nothing unwinds into C.
#[inline(always)]
pub(crate) fn guard(body: impl FnOnce() -> Result<(), Failure>) -> c_int {
    let body = || body().map_or_else(report, |()| LCH_OK);
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(report_panic)
}

/// The pointer, or a failure that names the argument.
#[inline(always)]
pub(crate) fn non_null<T>(pointer: *const T, name: &'static str) -> Result<NonNull<T>, Failure> {
    NonNull::new(pointer.cast_mut()).ok_or(Failure::Null(name))
}

pub(crate) fn last_message() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast_const().cast())
}

#[cold]
fn report(failure: Failure) -> c_int {
    set_message(format_args!("{failure}"));
    failure.cause()
}

#[cold]
fn report_panic(payload: Box<dyn Any + Send>) -> c_int {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let text = text.or(payload.downcast_ref::<&str>().copied());
    set_message(format_args!("a bug in lch: {}", text.unwrap_or("a panic")));
    LCH_ERROR_INTERNAL
}

fn set_message(text: std::fmt::Arguments<'_>) {
    let mut message = [0; MESSAGE_LEN];
    // The only error is a full buffer, which then holds the start of the text.
    _ = (&mut message[..MESSAGE_LEN - 1]).write_fmt(text);
    MESSAGE.set(message);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message() -> String {
        let message = MESSAGE.get();
        let message = CStr::from_bytes_until_nul(&message).unwrap();
        message.to_str().unwrap().into()
    }

    #[test]
    fn a_panic_becomes_a_cause_and_a_message() {
        assert_eq!(guard(|| panic!("out of step")), LCH_ERROR_INTERNAL);
        assert_eq!(message(), "a bug in lch: out of step");
    }

    #[test]
    fn a_long_message_is_cut_short_and_still_ends() {
        assert_eq!(guard(|| panic!("{:x<999}", "")), LCH_ERROR_INTERNAL);
        assert_eq!(message(), format!("{:x<255}", "a bug in lch: "));
    }
}
