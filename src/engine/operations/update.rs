//! Adding the effect of one data shard, or of a change in one, to the parity.

use crate::Error;
use crate::engine::{Engine, Method, Parity, SMALL_JOB_LEN, job_len};
use crate::field::simd::{AddressList, BLOCK_LEN, Sources, StackList, Targets, Weights};

impl Parity {
    /// Adds to the parity the sum of one or two `terms` at data shard `index`, where `weights` gives
    /// any data shard's weight in each parity shard.
    #[inline]
    pub(crate) fn patch(
        &self,
        engine: &Engine,
        index: usize,
        weights: &dyn Fn(usize) -> Weights,
        terms: &[&[u8]],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let (data_shards, count) = (self.data_shards, parity.len());
        if index >= data_shards {
            return Err(Error::NotDataShard { index, data_shards });
        }
        self.check_parity_count(count)?;
        let index_at = |position: usize| match position.checked_sub(terms.len()) {
            Some(parity) => data_shards + parity,
            None => index,
        };
        let (mut first, mut second) = (StackList::new(), StackList::new());
        let terms = first.sources(terms.iter().copied());
        let parity = parity.iter_mut().map(AsMut::as_mut);
        let (terms, parity) = engine.list(terms, &mut second, parity, index_at)?;
        #[cfg(feature = "std")]
        if data_shards + count <= 256 {
            let tabulate = || (0..data_shards).flat_map(weights).collect();
            let weights = &self.table.get_or_init(tabulate)[index * count..][..count];
            return add(engine, weights, terms, parity);
        }
        add(engine, &weights(index), terms, parity)
    }
}

#[inline(always)]
fn add(engine: &Engine, weights: &[u16], terms: Sources, parity: Targets) -> Result<(), Error> {
    let (kernels, symbols) = (engine.arithmetic.kernels, engine.arithmetic.symbols);
    let is_small = job_len(terms.len(), terms.count() + parity.count()) < SMALL_JOB_LEN;
    if is_small && !symbols.segment(terms.len()).needs_copy(BLOCK_LEN) {
        kernels.update(weights, terms, parity, symbols);
        return Ok(());
    }
    engine.run_unprepared(&Method::Update(Weights::from_slice(weights)), terms, parity)
}
