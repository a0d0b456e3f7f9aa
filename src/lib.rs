//! Reed–Solomon erasure coding over GF(2^16).

#![no_std]
#![deny(unsafe_code)]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod codec;
mod error;
pub mod field;
pub mod poly;
#[cfg(feature = "stream")]
pub mod stream;

pub use codec::{Code, Decoder, Encoder, Layout, Plan};
pub use error::Error;
pub use field::simd::{Backend, Packing};

#[cfg(doctest)]
#[doc = include_str!("../docs/guide.md")]
struct Guide;

#[cfg(doctest)]
#[doc = include_str!("../docs/migrating.md")]
struct Migrating;
