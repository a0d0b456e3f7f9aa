//! What an [`Encoder`](super::Encoder) and a [`MatrixCode`](super::MatrixCode) do to compute parity.

use crate::Error;
use crate::engine::{AnyCode, Engine, List, Parity, Reuse};
use crate::field::simd::{AddressList, StackList};

/// The state that both types use to compute parity.
#[derive(Clone, Copy)]
pub(super) struct Encoding<'a> {
    pub(super) code: &'a dyn AnyCode,
    pub(super) engine: &'a Engine,
    pub(super) parity: &'a Parity,
}

impl Encoding<'_> {
    #[inline(always)]
    pub(super) fn encode(
        self,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.check_data_count(data.len())?;
        self.check_parity_count(parity.len())?;
        let (mut first, mut second) = (StackList::new(), StackList::new());
        let data = first.sources(data.iter().map(AsRef::as_ref));
        let parity = parity.iter_mut().map(AsMut::as_mut);
        let (data, parity) = self.engine.list(data, &mut second, parity, |index| index)?;
        self.engine
            .run(self.parity.choice.for_len(data.len()), data, parity)
    }

    pub(super) fn verify(
        self,
        data: &[impl AsRef<[u8]>],
        parity: &[impl AsRef<[u8]>],
    ) -> Result<bool, Error> {
        self.check_data_count(data.len())?;
        self.check_parity_count(parity.len())?;
        let (k, total) = (data.len(), data.len() + parity.len());
        let shard = |index: usize| match data.get(index) {
            Some(shard) => shard.as_ref(),
            None => parity[index - k].as_ref(),
        };
        let (mut list, mut unused) = (StackList::new(), StackList::new());
        let shards = list.sources((0..total).map(shard));
        let (shards, _) = self
            .engine
            .list(shards, &mut unused, core::iter::empty(), |index| index)?;
        let (data, parity) = (shards.shards(0..k), shards.shards(k..total));
        let method = self.parity.choice.for_len(shards.len());
        Ok(self
            .engine
            .first_difference(method, data, parity)?
            .is_none())
    }

    /// Adds to the parity the effect of the sum of one or two `terms` at data shard `index`.
    #[inline]
    pub(super) fn update(
        self,
        index: usize,
        terms: &[&[u8]],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        let (data_shards, count) = (self.parity.data_shards, parity.len());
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
        let (terms, parity) = self.engine.list(terms, &mut second, parity, index_at)?;
        (self.parity).update(self.code, self.engine, index, terms, parity)
    }

    pub(super) fn encode_selected(
        self,
        data: &[impl AsRef<[u8]>],
        wanted: &mut [(usize, impl AsMut<[u8]>)],
    ) -> Result<(), Error> {
        self.check_data_count(data.len())?;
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

    #[inline]
    fn check_data_count(self, actual: usize) -> Result<(), Error> {
        match self.parity.data_shards {
            expected if expected == actual => Ok(()),
            expected => Err(Error::WrongDataCount { expected, actual }),
        }
    }

    #[inline]
    fn check_parity_count(self, actual: usize) -> Result<(), Error> {
        match self.parity.parity_shards {
            expected if expected == actual => Ok(()),
            expected => Err(Error::WrongParityCount { expected, actual }),
        }
    }
}
