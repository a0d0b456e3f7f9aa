//! Picks the method that would cost the least.

mod cost;
mod problem;
mod residual;
#[cfg(test)]
mod tests;

use alloc::boxed::Box;
use core::ops::Range;

use crate::code::Geometry;
use crate::engine::methods::{Direct, Locator, Method};
use crate::engine::{Arithmetic, List};
use problem::{MethodKind, Problem};

/// Up to this many targets, no transform with scales beats the direct method.
pub(crate) const FEW_TARGETS: usize = 5;

/// On shorter shards, a better plan takes longer to make than it saves in one run.
const PLANNING_LEN: usize = 8 << 10;

/// How much a method will be used, and so how much planning it is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reuse {
    /// On one set of short shards.
    Once,
    /// On one set of long shards.
    Long,
    Often,
}

impl Reuse {
    /// For one set of shards of this length.
    #[inline]
    pub(crate) fn for_len(len: usize) -> Self {
        if len < PLANNING_LEN {
            Self::Once
        } else {
            Self::Long
        }
    }
}

/// The methods for one job. They take their shards in the order that the usual one asks for.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub(crate) usual: Method,
    special: Special,
}

/// A cheaper method for shards of some lengths.
type Special = Option<Box<(Range<usize>, Method)>>;

impl From<Method> for Choice {
    #[inline(always)]
    fn from(usual: Method) -> Self {
        Self {
            usual,
            special: None,
        }
    }
}

impl Choice {
    #[inline(always)]
    pub(crate) fn for_len(&self, len: usize) -> &Method {
        match self.special.as_deref() {
            Some((lens, method)) if lens.contains(&len) => method,
            _ => &self.usual,
        }
    }

    /// From all data shards to all parity shards.
    pub(crate) fn encode(geometry: &Geometry, arithmetic: Arithmetic) -> Self {
        let sources: List<u16> = geometry.data.clone().map(|point| point as u16).collect();
        let targets: List<u16> = geometry.parity_points().collect();
        Self::recover(geometry, arithmetic, &sources, &targets, Reuse::Often)
    }

    /// From any k points, the data and then the parity, to any others in order.
    pub(crate) fn recover(
        geometry: &Geometry,
        arithmetic: Arithmetic,
        sources: &[u16],
        targets: &[u16],
        reuse: Reuse,
    ) -> Self {
        if targets.is_empty() {
            return Method::Nothing.into();
        }
        let uses = sources.len() + targets.len();
        let locator = Locator::new(geometry, arithmetic.kernels, sources, uses);
        // For a few short targets, comparing the methods would take longer than running any of
        // them.
        if reuse == Reuse::Once && targets.len() <= FEW_TARGETS {
            let weights = Direct::weights(&locator, sources, targets);
            return Direct::method(arithmetic, targets.len(), weights, reuse).into();
        }
        let mut in_order = List::from_slice(sources);
        geometry.sort(&mut in_order, geometry.split(sources).0.len());
        let problem = Problem::new(geometry, arithmetic, sources, &in_order, targets, reuse);
        let (mut cost, kind) = match targets.len() {
            // No transform beats reading each source once for a single target.
            1 => problem.priced(MethodKind::Direct),
            _ => problem.cheapest(),
        };
        if let Some((lens, program)) = problem.add_first(&locator)
            && let (products, additions) = program.operations()
            && problem.costs.add_first(products, additions) < cost
        {
            return Self {
                usual: problem.build(MethodKind::Direct, &locator),
                special: Some(Box::new((lens, Method::AddFirst(program.into())))),
            };
        }
        let if_cheaper = |encode: &Problem, solve: &Problem| {
            let ((first, encode_kind), (second, solve_kind)) =
                (encode.cheapest(), solve.cheapest());
            let total = first + problem.costs.transfers(encode.targets.len()) + second;
            (total < cost).then(|| {
                cost = total;
                (encode_kind, solve_kind)
            })
        };
        let usual = (targets.len() > FEW_TARGETS)
            .then(|| problem.residual(&locator, if_cheaper))
            .flatten()
            .unwrap_or_else(|| problem.build(kind, &locator));
        let special = problem.for_short_shards(&usual, cost, &locator);
        Self { usual, special }
    }
}
