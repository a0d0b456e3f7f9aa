//! GF(2^16), the field that every symbol lives in.

mod gf16;
mod notation;
#[allow(unsafe_code)]
pub(crate) mod simd;
pub(crate) mod subfield;
pub(crate) mod tables;

pub use gf16::Gf16;
pub(crate) use notation::Notation;
