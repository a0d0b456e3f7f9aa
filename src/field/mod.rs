//! GF(2^16), the field that every symbol lives in.

mod gf16;
pub(crate) mod tables;

pub use gf16::Gf16;
