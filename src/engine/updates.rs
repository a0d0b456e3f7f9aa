//! Adding the effect of one data shard, or of a change in one, to the parity.

use super::{Engine, Method, SMALL_JOB_LEN, job_len};
use crate::Error;
use crate::field::simd::{BLOCK_LEN, Sources, Targets, Weights};

/// The weight of every data shard in each parity shard, from the first update on. A code of more
/// than 256 shards, or any code without `std`, works out one shard's for each call.
#[derive(Clone, Default)]
pub(super) struct Updates {
    #[cfg(feature = "std")]
    table: std::sync::OnceLock<alloc::vec::Vec<u16>>,
}

impl Updates {
    /// Adds the `terms` of data shard `index` to the parity. `weights` gives those of any data shard.
    #[inline(always)]
    #[cfg_attr(not(feature = "std"), expect(unused_variables))]
    pub(super) fn add(
        &self,
        engine: &Engine,
        index: usize,
        data_shards: usize,
        weights: &dyn Fn(usize) -> Weights,
        terms: Sources,
        parity: Targets,
    ) -> Result<(), Error> {
        #[cfg(feature = "std")]
        if let count = parity.count()
            && data_shards + count <= 256
        {
            let table = self
                .table
                .get_or_init(|| (0..data_shards).flat_map(weights).collect());
            return add(engine, &table[index * count..][..count], terms, parity);
        }
        add(engine, &weights(index), terms, parity)
    }
}

#[inline(always)]
fn add(engine: &Engine, weights: &[u16], terms: Sources, parity: Targets) -> Result<(), Error> {
    let stripe = engine.arithmetic.stripe(terms.len());
    if stripe.needs_copy(BLOCK_LEN)
        || job_len(stripe.len, terms.count() + parity.count()) >= SMALL_JOB_LEN
    {
        return engine.run_unprepared(&Method::Update(Weights::from_slice(weights)), terms, parity);
    }
    engine
        .arithmetic
        .kernels
        .update(weights, terms, parity, stripe.symbols);
    Ok(())
}
