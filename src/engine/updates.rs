//! Adding the effect of one data shard, or of a change in one, to the parity.

use super::method::Matrix;
use super::{Engine, Method, Reuse};
use crate::Error;
use crate::field::simd::{Batch, Sources, Targets, Weights};

/// Up to this many bytes of parity, multiplying twice is quicker than getting scratch for a sum.
const SHORT_LEN: usize = 2048;

/// Where products are cheap, it is quicker at any length for up to this many parity shards.
const CHEAP_TARGETS: usize = 5;

/// The method for each data shard that has been updated, in a code small enough to keep them all.
/// Without `std` nothing is kept.
#[derive(Default)]
pub(super) struct Updates {
    #[cfg(feature = "std")]
    methods: std::sync::OnceLock<alloc::boxed::Box<[Kept]>>,
}

#[cfg(feature = "std")]
type Kept = std::sync::OnceLock<alloc::boxed::Box<Method>>;

impl Updates {
    /// Adds the `terms` of data shard `index` to the parity, at the weights that `weights` gives.
    #[inline(always)]
    pub(super) fn add(
        &self,
        engine: &Engine,
        index: usize,
        data_shards: usize,
        weights: &dyn Fn() -> Weights,
        terms: Sources,
        parity: Targets,
    ) -> Result<(), Error> {
        let unkept;
        let method = match self.kept(index, data_shards, parity.count(), || {
            method(engine, weights(), Reuse::Often)
        }) {
            Some(method) => method,
            None => {
                unkept = method(engine, weights(), Reuse::Once);
                &unkept
            }
        };
        match method {
            Method::Add { matrix, .. }
                if (1..=SHORT_LEN).contains(&(terms.len() * parity.count())) =>
            {
                matrix.product().apply(
                    terms,
                    parity,
                    Batch {
                        adds: true,
                        ..Batch::default()
                    },
                );
                Ok(())
            }
            _ => engine.run(method, terms, parity),
        }
    }

    #[cfg(feature = "std")]
    #[inline]
    fn kept(
        &self,
        index: usize,
        k: usize,
        m: usize,
        make: impl FnOnce() -> Method,
    ) -> Option<&Method> {
        let methods = (k + m <= 256).then(|| {
            self.methods
                .get_or_init(|| (0..k).map(|_| Kept::new()).collect())
        })?;
        Some(methods[index].get_or_init(|| make().into()))
    }

    #[cfg(not(feature = "std"))]
    fn kept(&self, _: usize, _: usize, _: usize, _: impl FnOnce() -> Method) -> Option<&Method> {
        None
    }
}

impl Clone for Updates {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// For the old bytes and the new, which both have these weights.
fn method(engine: &Engine, mut weights: Weights, reuse: Reuse) -> Method {
    let targets = weights.len();
    if targets == 0 {
        return Method::Nothing;
    }
    (0..targets).for_each(|target| weights.push(weights[target]));
    Method::Add {
        matrix: Matrix::new(engine.arithmetic, targets, weights, reuse),
        is_difference: targets > CHEAP_TARGETS
            || !engine.arithmetic.kernels.traits().has_cheap_products,
    }
}
