//! From all data shards to all parity shards: the methods that encode and update.

use alloc::boxed::Box;
use alloc::vec::Vec;

use once_cell::race::OnceBox;

use crate::Error;
use crate::code::{Geometry, Rows};
use crate::engine::methods::{Direct, Locator};
use crate::engine::{AnyCode, Choice, Engine, List, Method, Reuse};
use crate::field::simd::{Sources, Targets, Weights};

/// It serves the engine that it was made for.
#[derive(Clone)]
pub(crate) struct Parity {
    pub(crate) data_shards: usize,
    pub(crate) parity_shards: usize,
    pub(crate) choice: Choice,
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
        let method = Direct::method(engine.arithmetic, m, weights, Reuse::Often);
        Self::new(k, m, method.into())
    }

    /// The weight of a code's data shard `index` in each parity shard.
    pub(crate) fn weights(geometry: &Geometry, index: usize) -> Weights {
        let targets: List<u16> = geometry.parity_points().collect();
        let locator = Locator::for_encoding(geometry);
        Direct::weights(&locator, &[geometry.point(index)], &targets)
    }

    fn new(data_shards: usize, parity_shards: usize, choice: Choice) -> Self {
        Self {
            data_shards,
            parity_shards,
            choice,
            updates: OnceBox::new(),
        }
    }

    /// Adds to the parity the effect of the sum of one or two `terms` at data shard `index`.
    #[inline]
    pub(crate) fn update(
        &self,
        code: &dyn AnyCode,
        engine: &Engine,
        index: usize,
        terms: Sources,
        parity: Targets,
    ) -> Result<(), Error> {
        let update = |index| Method::Update(code.column(index));
        if self.data_shards + self.parity_shards > 256 {
            return engine.run_job(&update(index), true, terms, parity);
        }
        let all = || Box::new((0..self.data_shards).map(update).collect());
        engine.run_job(&self.updates.get_or_init(all)[index], true, terms, parity)
    }
}
