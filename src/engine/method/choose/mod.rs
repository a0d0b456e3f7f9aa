//! Picks the method that would cost the least.

mod cost;
#[cfg(test)]
mod tests;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use super::{AddFirst, BlockSum, Locator, Matrix, Method, OneTarget, Residual, add_first};
use crate::code::{Geometry, Scale};
use crate::engine::List;
use crate::field::simd::{Horner, Kernels, Traits};
use cost::Costs;

/// With fewer, adding first saves less in a code of up to 256 points than its planning costs.
const ADD_FIRST_SOURCES: Range<usize> = 12..add_first::MAX_SHARDS;

/// Adding first can pay up to this many targets, and a residual only beyond.
const FEW_TARGETS: usize = Horner::MAX_TARGETS;

/// On shorter shards, finding a way to add first takes longer than it saves in one run.
const SEARCH_LEN: usize = 8 << 10;

/// How much a method will be used, and so how much planning it is worth.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reuse {
    /// On one set of shards, of this length.
    Once {
        len: usize,
    },
    Often,
}

impl Method {
    /// From all data shards to all parity shards.
    pub(crate) fn encode(geometry: &Geometry, kernels: &dyn Kernels) -> Self {
        let sources: List<u16> = geometry.data.clone().map(|point| point as u16).collect();
        Self::recover(
            geometry,
            kernels,
            &sources,
            &parity_points(geometry),
            Reuse::Often,
        )
    }

    /// From a change in data shard `index` to the change in every parity shard.
    pub(crate) fn update(geometry: &Geometry, index: usize) -> Self {
        let (locator, source) = (Locator::for_encoding(geometry), geometry.point(index));
        Self::Update(Matrix::new(&locator, &[source], &parity_points(geometry)))
    }

    /// From any k points to any others, both in order.
    pub(in crate::engine) fn recover(
        geometry: &Geometry,
        kernels: &dyn Kernels,
        sources: &[u16],
        targets: &[u16],
        reuse: Reuse,
    ) -> Self {
        let locator = Locator::new(geometry, kernels, sources, sources.len() + targets.len());
        let job = Job::new(geometry, kernels.traits(), sources, targets);
        let (cost, way) = match targets.len() {
            // No transform beats reading each source once for a single target.
            ..=1 => (job.costs.matrix(sources.len(), targets.len()), Way::Matrix),
            _ if geometry.split(sources).1.is_empty() => job.cheapest_encode(),
            _ => job.cheapest(),
        };
        let is_worth_a_search = match reuse {
            Reuse::Once { len } => len >= SEARCH_LEN && job.is_in_nibble_field(),
            Reuse::Often => true,
        };
        if is_worth_a_search
            && !job.traits.has_cheap_products
            && let Some(program) = job.add_first(&locator)
            && let (products, additions) = program.operations()
            && job.costs.add_first(products, additions) < cost
        {
            if job.is_in_nibble_field() {
                return Self::AddFirst(program);
            }
            let mut sum = OneTarget::new(&locator, sources, targets[0]);
            sum.if_short = Some(Box::new(program));
            return Self::OneTarget(sum);
        }
        let if_cheaper = |encode: &Job, solve: &Job| {
            let ((encode_cost, encode_way), (solve_cost, solve_way)) =
                (encode.cheapest_encode(), solve.cheapest());
            (encode_cost + job.costs.rows(encode.targets.len()) + solve_cost < cost)
                .then_some((encode_way, solve_way))
        };
        if targets.len() > FEW_TARGETS
            && let Some(residual) = job.residual(&locator, if_cheaper)
        {
            return residual;
        }
        job.build(way, &locator)
    }
}

fn parity_points(geometry: &Geometry) -> List<u16> {
    geometry.parity.clone().map(|point| point as u16).collect()
}

/// The sum over some sources, for some targets. Any other known shard counts as zero.
#[derive(Clone, Copy)]
struct Job<'a> {
    geometry: &'a Geometry,
    traits: Traits,
    costs: Costs,
    sources: &'a [u16],
    targets: &'a [u16],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Way {
    Matrix,
    /// Transforms of 2^n points in registers.
    SmallCode(u32),
    /// A block sum by the code's own blocks of 2^n points, which needs no scales.
    OwnBlocks(u32),
    /// A block sum by blocks of 2^n points.
    Blocks(u32),
    Prefix,
}

impl<'a> Job<'a> {
    fn new(geometry: &'a Geometry, traits: Traits, sources: &'a [u16], targets: &'a [u16]) -> Self {
        Self {
            geometry,
            traits,
            costs: Costs::of(geometry, traits),
            sources,
            targets,
        }
    }

    fn build(&self, way: Way, locator: &Locator) -> Method {
        let (sources, targets) = (self.sources, self.targets);
        match (way, targets) {
            (Way::Matrix, &[target]) => Method::OneTarget(OneTarget::new(locator, sources, target)),
            (Way::Matrix, _) => Method::Matrix(Matrix::new(locator, sources, targets)),
            (Way::SmallCode(layers), _) => Method::SmallCode {
                layers,
                high_rate: self.geometry.has_parity_first(),
            },
            (Way::OwnBlocks(log_len), _) => {
                Method::BlockSum(BlockSum::new(log_len, None, sources, targets))
            }
            (Way::Blocks(log_len), _) => {
                Method::BlockSum(BlockSum::new(log_len, Some(locator), sources, targets))
            }
            (Way::Prefix, _) => Method::BlockSum(BlockSum::from_prefix(sources, targets)),
        }
    }

    /// The [`AddFirst`] method, where it may pay: for a few targets within 16 points, or for one
    /// target of enough subfield weights that some are sums of others.
    fn add_first(&self, locator: &Locator) -> Option<AddFirst> {
        let may_pay = match self.targets.len() {
            1..=FEW_TARGETS if self.is_in_nibble_field() => true,
            1 => self.geometry.is_in_subfield() && ADD_FIRST_SOURCES.contains(&self.sources.len()),
            _ => false,
        };
        let cost = |products, additions| self.costs.add_first(products, additions);
        may_pay.then(|| AddFirst::new(locator, self.sources, self.targets, cost))
    }

    fn is_in_nibble_field(&self) -> bool {
        self.geometry.end() <= 16 && self.geometry.notation.has_nibble_field()
    }

    /// The [`Residual`] method, if this decode allows it and `pick` gives a way for both its steps.
    fn residual(
        &self,
        locator: &Locator,
        pick: impl FnOnce(&Job, &Job) -> Option<(Way, Way)>,
    ) -> Option<Method> {
        let geometry = self.geometry;
        let (data, parity) = geometry.split(self.sources);
        if !geometry.has_parity_first() || data.is_empty() || parity.is_empty() {
            return None;
        }
        let mut partial: Vec<u16> = [parity, geometry.split(self.targets).1].concat();
        partial.sort_unstable();
        let encode = Job {
            sources: data,
            targets: &partial,
            ..*self
        };
        let solve = Job {
            sources: parity,
            ..*self
        };
        let (encode_way, solve_way) = pick(&encode, &solve)?;
        let mut known = parity.iter().peekable();
        let is_known = |point| known.next_if_eq(&point).is_some();
        Some(Method::Residual(Box::new(Residual {
            encode: encode.build(encode_way, &Locator::for_encoding(geometry)),
            is_known: partial.iter().map(is_known).collect(),
            solve: solve.build(solve_way, locator),
        })))
    }

    /// The ways that need the sources to be data and the targets parity.
    fn encoding_ways(&self) -> [Option<Way>; 3] {
        let Geometry {
            data,
            parity,
            scale,
            ..
        } = self.geometry;
        // A scale from one aligned block of points cancels against the factors between blocks.
        let (Scale::RootsBelow(len) | Scale::PolesBelow(len)) = *scale;
        let own = (len > 1 && len.is_power_of_two()).then(|| len.ilog2());
        let is_whole = (self.sources.len(), self.targets.len()) == (data.len(), parity.len());
        let is_small = is_whole && self.geometry.is_in_subfield();
        let is_prefix = len > 1 && own.is_none() && *scale == Scale::PolesBelow(self.sources.len());
        [
            own.filter(|&layers| is_small && layers <= self.traits.small_code_layers())
                .map(Way::SmallCode),
            own.map(Way::OwnBlocks),
            is_prefix.then_some(Way::Prefix),
        ]
    }

    /// The ways for any job. Blocks are just large enough for one to hold all sources, or all targets.
    fn general_ways(&self) -> [Way; 3] {
        let blocks =
            |points: &[u16]| Way::Blocks(((points[0] ^ points[points.len() - 1]) | 1).ilog2() + 1);
        [Way::Matrix, blocks(self.sources), blocks(self.targets)]
    }

    fn cheapest_encode(&self) -> (usize, Way) {
        let ways = self.encoding_ways().into_iter().flatten();
        ways.map(|way| self.priced(way))
            .fold(self.cheapest(), Ord::min)
    }

    fn cheapest(&self) -> (usize, Way) {
        let [matrix, first, second] = self.general_ways();
        self.priced(matrix)
            .min(self.priced(first))
            .min(self.priced(second))
    }

    fn priced(&self, way: Way) -> (usize, Way) {
        let (costs, sources, targets) = (self.costs, self.sources.len(), self.targets.len());
        let transforms = |log_len| {
            costs.transforms(self.sources, log_len) + costs.transforms(self.targets, log_len)
        };
        let cost = match way {
            Way::Matrix => costs.matrix(sources, targets),
            Way::SmallCode(layers) => costs.small_code(sources, targets, layers),
            Way::OwnBlocks(log_len) => transforms(log_len),
            Way::Blocks(log_len) => transforms(log_len) + costs.scales(sources + targets, log_len),
            Way::Prefix => {
                let log_len = sources.next_power_of_two().ilog2();
                transforms(log_len) + costs.prefix(log_len)
            }
        };
        (cost, way)
    }
}
