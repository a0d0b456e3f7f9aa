//! Erasure coding on byte shards: what users call.
//!
//! Each operation checks its arguments, and leaves the work to the [`engine`](crate::engine).

mod decoder;
mod decoding;
mod encoder;
mod encoding;
mod fingerprint;
mod locate;
mod matrix;
mod payload;
mod plan;
mod range;
mod selected;

use alloc::vec::Vec;

use crate::engine::{AnyCode, Engine, Parity, Recovery, Reuse};
use crate::field::simd::Weights;
use crate::{Code, Error};
pub use decoder::Decoder;
pub use encoder::Encoder;
pub use fingerprint::{Fingerprint, Fingerprinter};
pub use matrix::MatrixCode;
pub use plan::Plan;

impl AnyCode for Code {
    fn data_shards(&self) -> usize {
        Self::data_shards(*self)
    }

    fn total_shards(&self) -> usize {
        Self::total_shards(*self)
    }

    fn fewest_sources(&self) -> usize {
        Self::data_shards(*self)
    }

    fn shard_len(&self, payload_len: usize) -> usize {
        Self::shard_len(*self, payload_len)
    }

    fn column(&self, index: usize) -> Weights {
        Parity::weights(&self.geometry(), index)
    }

    fn recovery(
        &self,
        engine: &Engine,
        indices: &[usize],
        present: usize,
        reuse: Reuse,
    ) -> Result<Recovery, Error> {
        Recovery::new(*self, engine, indices, present, reuse)
    }
}

#[inline]
fn check_count(expected: usize, actual: usize) -> Result<(), Error> {
    if expected == actual {
        Ok(())
    } else {
        Err(Error::WrongShardCount { expected, actual })
    }
}

fn zeros(len: usize) -> Result<Vec<u8>, Error> {
    let mut buffer = reserve(len)?;
    buffer.resize(len, 0);
    Ok(buffer)
}

fn reserve(len: usize) -> Result<Vec<u8>, Error> {
    let mut buffer = Vec::new();
    let reserved = buffer.try_reserve_exact(len);
    reserved.map_err(|_| Error::OutOfMemory { len })?;
    Ok(buffer)
}
