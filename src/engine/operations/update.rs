//! Adding the effect of one data shard, or of a change in one, to the parity.

use crate::Error;
use crate::engine::{Engine, Method, Parity};
use crate::field::simd::{AddressList, StackList, Weights};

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
        let update = |index| Method::Update(weights(index));
        #[cfg(feature = "std")]
        if data_shards + count <= 256 {
            let table = self
                .table
                .get_or_init(|| (0..data_shards).map(update).collect());
            return engine.run_job(&table[index], true, terms, parity);
        }
        engine.run_job(&update(index), true, terms, parity)
    }
}
