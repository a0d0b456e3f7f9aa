//! Fast Reed–Solomon erasure coding over GF(2^16), built on the Lin–Chung–Han transforms.
//!
//! A [`Code`] has k data shards and m parity shards, up to 65536 in all. An [`Encoder`] computes the
//! parity, and a [`Decoder`] gets any shards back from any k.
//!
//! ```
//! use reed_solomon_lch::{Code, Decoder, Encoder, Layout};
//!
//! let code = Code::with_layout(3, 2, Layout::Backblaze)?;
//! let data = [[1; 4096], [2; 4096], [3; 4096]];
//! let mut parity = [[0; 4096]; 2];
//! Encoder::new(code).encode(&data, &mut parity)?;
//!
//! // Data shards are numbered from 0, and the parity shards follow them.
//! let present = [(2, &data[2]), (3, &parity[0]), (4, &parity[1])];
//! let mut wanted = [(0, [0; 4096]), (1, [0; 4096])];
//! Decoder::new(code).decode(&present, &mut wanted)?;
//! assert_eq!(wanted, [(0, data[0]), (1, data[1])]);
//! # Ok::<(), reed_solomon_lch::Error>(())
//! ```
//!
//! To protect one buffer of any length, use [`Encoder::split`] and [`Decoder::join`].
//!
//! Up to 256 shards, take a layout over GF(2^8) such as [`Layout::Backblaze`]: those are the fastest,
//! and take shards of any length. For more shards, call [`Code::new`]. Each [`Layout`] says which
//! other libraries give the same bytes. [`MatrixCode`] takes any other matrix over GF(2^8), such as
//! Ceph's or a locally repairable code.
//!
//! Callers own the buffers, at any alignment. Every argument is checked before anything is written,
//! so an [`Error`] leaves the outputs as they were. The bytes never depend on the [`Backend`] or the
//! number of threads.
//!
//! # Threads
//!
//! A job of about 1 MiB or more is shared with the current rayon pool, or runs on the calling thread
//! where no other can be started. As with any use of rayon, a call from inside the pool, such as in
//! `par_iter`, may run the caller's other jobs while it waits, so a lock held across it can
//! deadlock; and in the child of a `fork` a large job hangs, as the pool's threads are gone.
//! [`single_threaded`](Encoder::single_threaded) cures both.
//!
//! # Features
//!
//! | Feature | Default | Gives |
//! |---|---|---|
//! | `std` | yes | Scratch memory kept between calls. Without it the crate is `no_std` with `alloc`, for targets with atomic compare-and-swap. |
//! | `rayon` | yes | Large jobs shared with the current thread pool |
//! | `stream` | no | The `stream` module: shards that describe and check themselves |
//! | `cli` | no | The `lch` command |
//! | `remote` | no | S3 locations for `lch` |

#![no_std]
#![deny(unsafe_code)]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod code;
mod codec;
mod engine;
mod error;
pub mod field;
pub mod poly;
#[cfg(feature = "stream")]
pub mod stream;
mod threads;

pub use code::{Code, Layout, Packing};
pub use codec::{Decoder, Encoder, Fingerprint, Fingerprinter, MatrixCode, Plan};
pub use error::Error;
pub use field::simd::Backend;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/guide.md")]
struct Guide;

#[cfg(doctest)]
#[doc = include_str!("../docs/migrating.md")]
struct Migrating;

#[cfg(doctest)]
#[doc = include_str!("../docs/transforms.md")]
struct Transforms;
