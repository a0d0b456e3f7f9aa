//! Reed–Solomon erasure coding over GF(2^16).

#![no_std]
#![deny(unsafe_code)]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

pub mod field;
