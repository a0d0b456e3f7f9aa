//! Fast Reed–Solomon erasure coding over GF(2^8) and GF(2^16), built on the Lin–Chung–Han transforms.
//!
//! A [`Code`] has k data shards and m parity shards, up to 65536 in all. An [`Encoder`] computes the
//! parity, and a [`Decoder`] gets any shards back from any k. New users should start with the [guide].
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
//! A job of about 1 MiB or more may get help from the current rayon pool. The calling thread does
//! whatever the pool does not, so a call never waits for a busy pool and runs no task but its own.
//! It may be made inside `par_iter`, under a lock, or in the child of a `fork`. While other calls
//! keep the cores busy, it asks for no help. [`single_threaded`](Encoder::single_threaded) never does.
//!
//! If your own `build_global` failed and panics abort, use `single_threaded`: rayon reports that
//! state only by a panic.
//!
//! # Features
//!
//! | Feature | Default | Gives |
//! |---|---|---|
//! | `std` | yes | Scratch memory kept between calls. Without it the crate is `no_std` with `alloc`, for targets with atomic compare-and-swap. |
//! | `rayon` | yes | Help from the current thread pool on large jobs |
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
#[cfg(doc)]
#[doc = include_str!("../docs/guide.md")]
pub mod guide {}
mod known_answer;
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
#[doc = include_str!("../docs/migrating.md")]
struct Migrating;

#[cfg(doctest)]
#[doc = include_str!("../docs/transforms.md")]
struct Transforms;
