//! From all data shards to all parity shards: encoding, checking and updating.

use alloc::boxed::Box;
use alloc::vec::Vec;

use once_cell::race::OnceBox;

use crate::Error;
use crate::code::{Geometry, Rows};
use crate::engine::methods::{Direct, Locator};
use crate::engine::{AnyCode, Choice, Engine, List, Method, Reuse};
use crate::field::simd::{AddressList, StackList, Weights};

/// Its operations check their arguments, and take the engine that it was made for.
#[derive(Clone)]
pub(crate) struct Parity {
    data_shards: usize,
    parity_shards: usize,
    choice: Choice,
    /// In a code of up to 256 shards, every data shard's update, from the first update on.
    updates: OnceBox<Vec<Method>>,
}

impl Parity {
    pub(crate) fn of_code(geometry: &Geometry, engine: &Engine) -> Self {
        let choice = Choice::encode(geometry, engine.arithmetic);
        Self::new(geometry.data.len(), geometry.parity.len(), choice)
    }

    pub(crate) fn of_rows(rows: &Rows, engine: &Engine) -> Self {
        let (k, m) = (rows.data_shards(), rows.total_shards() - rows.data_shards());
        let weights = (0..k).flat_map(|index| rows.column(index)).collect();
        Self::new(
            k,
            m,
            Direct::method(engine.arithmetic, m, weights, Reuse::Often).into(),
        )
    }

    /// The weight of a code's data shard `index` in each parity shard.
    pub(crate) fn weights(geometry: &Geometry, index: usize) -> Weights {
        let targets: List<u16> = geometry.parity_points().collect();
        Direct::weights(
            &Locator::for_encoding(geometry),
            &[geometry.point(index)],
            &targets,
        )
    }

    fn new(data_shards: usize, parity_shards: usize, choice: Choice) -> Self {
        Self {
            data_shards,
            parity_shards,
            choice,
            updates: OnceBox::new(),
        }
    }

    #[inline(always)]
    pub(crate) fn encode(
        &self,
        engine: &Engine,
        data: &[impl AsRef<[u8]>],
        parity: &mut [impl AsMut<[u8]>],
    ) -> Result<(), Error> {
        self.check_data_count(data.len())?;
        self.check_parity_count(parity.len())?;
        let (mut first, mut second) = (StackList::new(), StackList::new());
        let data = first.sources(data.iter().map(AsRef::as_ref));
        let parity = parity.iter_mut().map(AsMut::as_mut);
        let (data, parity) = engine.list(data, &mut second, parity, |index| index)?;
        engine.run(self.choice.for_len(data.len()), data, parity)
    }

    pub(crate) fn verify(
        &self,
        engine: &Engine,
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
        let (shards, _) = engine.list(shards, &mut unused, core::iter::empty(), |index| index)?;
        let (data, parity) = (shards.shards(0..k), shards.shards(k..total));
        let method = self.choice.for_len(shards.len());
        Ok(engine.first_difference(method, data, parity)?.is_none())
    }

    /// Adds to the parity the effect of the sum of one or two `terms` at data shard `index`.
    #[inline]
    pub(crate) fn update(
        &self,
        code: &dyn AnyCode,
        engine: &Engine,
        index: usize,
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
        let update = |index| Method::Update(code.column(index));
        if data_shards + count > 256 {
            return engine.run_job(&update(index), true, terms, parity);
        }
        let all = || Box::new((0..data_shards).map(update).collect());
        engine.run_job(&self.updates.get_or_init(all)[index], true, terms, parity)
    }

    #[inline]
    pub(crate) fn check_data_count(&self, actual: usize) -> Result<(), Error> {
        match self.data_shards {
            expected if expected == actual => Ok(()),
            expected => Err(Error::WrongDataCount { expected, actual }),
        }
    }

    #[inline]
    fn check_parity_count(&self, actual: usize) -> Result<(), Error> {
        match self.parity_shards {
            expected if expected == actual => Ok(()),
            expected => Err(Error::WrongParityCount { expected, actual }),
        }
    }
}
