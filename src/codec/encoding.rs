//! What an [`Encoder`](super::Encoder) and a [`MatrixCode`](super::MatrixCode) do to compute parity,
//! besides the engine's [`Parity`] operations on all of it.

use crate::Error;
use crate::engine::{AnyCode, Engine, List, Parity, Reuse};
use crate::field::simd::{AddressList, StackList};

/// The parts of either that compute parity.
#[derive(Clone, Copy)]
pub(super) struct Encoding<'a> {
    pub(super) code: &'a dyn AnyCode,
    pub(super) engine: &'a Engine,
    pub(super) parity: &'a Parity,
}

impl Encoding<'_> {
    /// Adds to the parity the effect of the sum of one or two `terms` at data shard `index`.
    #[inline]
    pub(super) fn update(
        self,
        index: usize,
        terms: &[&[u8]],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        (self.parity).update(self.code, self.engine, index, terms, parity)
    }

    pub(super) fn encode_selected(
        self,
        data: &[impl AsRef<[u8]>],
        wanted: &mut [(usize, impl AsMut<[u8]>)],
    ) -> Result<(), Error> {
        self.parity.check_data_count(data.len())?;
        let data_shards = data.len();
        let indices = wanted.iter().map(|&(index, _)| index);
        if let Some(index) = indices.clone().find(|&index| index < data_shards) {
            return Err(Error::NotParityShard { index, data_shards });
        }
        let indices: List<usize> = (0..data_shards).chain(indices).collect();
        let mut list = StackList::new();
        let data = list.sources(data.iter().map(AsRef::as_ref));
        let reuse = Reuse::for_len(data.map_or(0, |data| data.len()));
        let recovery = (self.code).recovery(self.engine, &indices, data_shards, reuse)?;
        let outputs = wanted.iter_mut().map(|(_, output)| output.as_mut());
        recovery.run(self.engine, data, outputs)
    }
}
