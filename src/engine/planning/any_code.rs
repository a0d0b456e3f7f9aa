//! What differs between a [`Code`](crate::Code) and a matrix code. Every operation is written once over it.

use crate::Error;
use crate::engine::{Engine, Recovery, Reuse};
use crate::field::simd::Weights;

pub(crate) trait AnyCode {
    fn data_shards(&self) -> usize;

    fn total_shards(&self) -> usize;

    /// With fewer shards present, every decode fails. A local code may need fewer than k.
    fn fewest_sources(&self) -> usize;

    /// The length of each shard of a payload.
    fn shard_len(&self, payload_len: usize) -> usize;

    /// The weight of data shard `index` in each parity shard.
    fn column(&self, index: usize) -> Weights;

    /// `indices` are those of `present` shards, and then those that are wanted.
    fn recovery(
        &self,
        engine: &Engine,
        indices: &[usize],
        present: usize,
        reuse: Reuse,
    ) -> Result<Recovery, Error>;
}
