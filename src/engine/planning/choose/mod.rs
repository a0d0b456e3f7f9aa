//! Picks the method that would cost the least.

mod cost;
#[cfg(test)]
mod tests;

use alloc::boxed::Box;
use core::{num::NonZero, ops::Range};

use crate::code::{Geometry, Scale};
use crate::engine::lists::mapped;
use crate::engine::methods::{
    AddFirst, CosetSum, Direct, Locator, Method, PAGE_LEN, Residual, TwoSteps, add_first,
    one_call_len,
};
use crate::engine::{Arithmetic, List};
use crate::field::simd::{BLOCK_LEN, Cosets, SmallCode, Symbols, Traits};
use cost::Costs;

/// With fewer, adding first saves less in a code of up to 256 points than its planning costs.
const ADD_FIRST_SOURCES: Range<usize> = 12..add_first::MAX_SHARDS;

/// On shorter shards, setting up the steps of adding first takes longer than they save.
const ADD_FIRST_LEN: usize = 512;

/// On longer shards, the time that transforms take for each segment is within the model's error.
const MAX_SHORT_COLUMNS: usize = 8;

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
        // On short shards, weighing the ways to a few targets would take longer than any of them.
        if reuse == Reuse::Once && targets.len() <= FEW_TARGETS {
            let weights = Direct::weights(&locator, sources, targets);
            return Direct::method(arithmetic, targets.len(), weights, reuse).into();
        }
        let mut in_order = List::from_slice(sources);
        geometry.sort(&mut in_order, geometry.split(sources).0.len());
        let problem = Problem::new(geometry, arithmetic, sources, &in_order, targets, reuse);
        let (mut cost, way) = match targets.len() {
            // No transform beats reading each source once for a single target.
            1 => problem.priced(Way::Direct),
            _ => problem.cheapest(),
        };
        if let Some((lens, program)) = problem.add_first(&locator)
            && let (products, additions) = program.operations()
            && problem.costs.add_first(products, additions) < cost
        {
            return Self {
                usual: problem.build(Way::Direct, &locator),
                special: Some(Box::new((lens, Method::AddFirst(program.into())))),
            };
        }
        let mut if_cheaper = |first: &Problem, between: usize, second: &Problem| {
            let ((first_cost, first_way), (second_cost, second_way)) =
                (first.cheapest(), second.cheapest());
            let total = first_cost + problem.costs.rows(between) + second_cost;
            (total < cost).then(|| {
                cost = total;
                (first_way, second_way)
            })
        };
        let in_steps = (targets.len() > FEW_TARGETS).then(|| match geometry.has_parity_first() {
            true => problem.residual(&locator, |encode, solve| {
                if_cheaper(encode, encode.targets.len(), solve)
            }),
            false => problem.two_steps(&locator, |first, second| if_cheaper(first, 0, second)),
        });
        let usual = in_steps
            .flatten()
            .unwrap_or_else(|| problem.build(way, &locator));
        let special = problem.for_short_shards(&usual, cost, &locator);
        Self { usual, special }
    }
}

/// The sum over some sources, for some targets. Any other known shard counts as zero.
#[derive(Clone, Copy)]
struct Problem<'a> {
    geometry: &'a Geometry,
    arithmetic: Arithmetic,
    traits: &'static Traits,
    reuse: Reuse,
    costs: Costs,
    /// The data and then the parity, as the direct method takes them.
    listed: &'a [u16],
    /// The same in order.
    sources: &'a [u16],
    targets: &'a [u16],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Way {
    Direct,
    /// Transforms of 2^n points in registers.
    SmallCode(u32),
    /// A coset sum by the code's own cosets of 2^n points, which needs no scales.
    OwnCosets(u32),
    /// A coset sum by cosets of 2^n points.
    Cosets(u32),
}

impl<'a> Problem<'a> {
    #[inline]
    fn new(
        geometry: &'a Geometry,
        arithmetic: Arithmetic,
        listed: &'a [u16],
        sources: &'a [u16],
        targets: &'a [u16],
        reuse: Reuse,
    ) -> Self {
        let traits = arithmetic.kernels.traits();
        Self {
            geometry,
            arithmetic,
            traits,
            reuse,
            costs: Costs::of(geometry, traits),
            listed,
            sources,
            targets,
        }
    }

    fn build(&self, way: Way, locator: &Locator) -> Method {
        let (sources, targets) = (self.sources, self.targets);
        match way {
            Way::Direct => {
                let weights = Direct::weights(locator, self.listed, targets);
                Direct::method(self.arithmetic, targets.len(), weights, self.reuse)
            }
            Way::SmallCode(layers) => {
                let Arithmetic { kernels, symbols } = self.arithmetic;
                // The sum is the same if a constant is added to every point. That takes the targets
                // of a code that ends with their coset to the origin, and reverses the other cosets.
                let is_reversed = targets[0] > 0 && sources.len() > 1 << layers;
                let high_rate = targets[0] == 0 || is_reversed;
                let (sources, targets) = (sources.len(), targets.len());
                let cosets = Cosets {
                    layers,
                    high_rate,
                    is_reversed,
                    sources,
                    targets,
                };
                let max_len = one_call_len(sources + targets, true);
                Method::SmallCode(SmallCode::new(kernels, symbols, cosets, max_len))
            }
            Way::OwnCosets(log_len) | Way::Cosets(log_len) => {
                let locator = Some(locator).filter(|_| way == Way::Cosets(log_len));
                let sum = CosetSum::new(self.traits, log_len, locator, sources, targets);
                Method::CosetSum(Box::new(sum))
            }
        }
    }

    /// The direct method, on the lengths where it beats transforms with this `cost` for each column,
    /// since those also take time for each segment. Only a small code's is worth making too.
    fn for_short_shards(mut self, usual: &Method, cost: usize, locator: &Locator) -> Special {
        let setup = match (usual, self.traits.has_cheap_products) {
            _ if self.reuse != Reuse::Often || !self.geometry.is_in_subfield() => return None,
            (Method::CosetSum(_) | Method::Residual(_) | Method::TwoSteps(_), cheap) => {
                cost << u8::from(cheap)
            }
            (Method::SmallCode(_), true) if !self.traits.has_many_registers() => cost,
            _ => return None,
        };
        let columns = NonZero::new(setup / (self.priced(Way::Direct).0 - cost + 1))?;
        let len = columns.get().min(MAX_SHORT_COLUMNS) * BLOCK_LEN;
        self.listed = self.sources;
        let method = self.build(Way::Direct, locator);
        let is_quick = matches!(&method, Method::Direct(direct) if direct.is_one_call(len));
        is_quick.then(|| Box::new((0..len + 1, method)))
    }

    /// [`AddFirst`] and its lengths, where products are dear and it may pay: for a few targets within
    /// 16 points, or for one target of enough subfield weights that some are sums of others. That
    /// takes all sources at once, which long shards cannot afford.
    fn add_first(&self, locator: &Locator) -> Option<(Range<usize>, AddFirst)> {
        let geometry = self.geometry;
        let is_in_nibble_field = geometry.end() <= 16 && geometry.notation.has_nibble_field();
        let has_many_weights =
            geometry.is_in_subfield() && ADD_FIRST_SOURCES.contains(&self.sources.len());
        let end = match (self.targets.len(), self.reuse) {
            _ if self.traits.has_cheap_products => return None,
            (..=add_first::MAX_TARGETS, Reuse::Long | Reuse::Often) if is_in_nibble_field => {
                usize::MAX
            }
            (1, Reuse::Often) if has_many_weights => PAGE_LEN,
            _ => return None,
        };
        let cost = |products, additions| self.costs.add_first(products, additions);
        let program = AddFirst::new(locator, self.listed, self.targets, cost);
        Some((ADD_FIRST_LEN..end, program))
    }

    /// The [`Residual`] method, if this decode allows it and `pick` gives a way for both its steps.
    fn residual(
        &self,
        locator: &Locator,
        pick: impl FnOnce(&Problem, &Problem) -> Option<(Way, Way)>,
    ) -> Option<Method> {
        let geometry = self.geometry;
        let (data, parity) = geometry.split(self.listed);
        if !geometry.has_parity_first() || data.is_empty() || parity.is_empty() {
            return None;
        }
        let is_parity = |&y: &u16| usize::from(y) < geometry.data.start;
        let wanted_parity = &self.targets[..self.targets.partition_point(is_parity)];
        let mut partial: List<usize> = parity
            .iter()
            .chain(wanted_parity)
            .map(|&y| y.into())
            .collect();
        partial.sort_unstable();
        let partial = mapped(&partial, |y| y as u16);
        let encode = Problem {
            listed: data,
            sources: data,
            targets: &partial,
            ..*self
        };
        let solve = Problem {
            listed: parity,
            sources: parity,
            ..*self
        };
        let (encode_way, solve_way) = pick(&encode, &solve)?;
        let mut rest = parity.iter().peekable();
        let is_known = |&row: &u16| rest.next_if_eq(&&partial[usize::from(row)]).is_some();
        let (known, wanted) = (0..=(partial.len() - 1) as u16).partition(is_known);
        Some(Method::Residual(Box::new(Residual {
            encode: encode.build(encode_way, &Locator::for_encoding(geometry)),
            known,
            wanted,
            solve: solve.build(solve_way, locator),
        })))
    }

    /// [`TwoSteps`], if this encode allows it and `pick` gives a way for both.
    fn two_steps(
        &self,
        locator: &Locator,
        pick: impl FnOnce(&Problem, &Problem) -> Option<(Way, Way)>,
    ) -> Option<Method> {
        let (k, coset_len) = (self.sources.len(), self.sources.len().next_power_of_two());
        let (own, others) = self.targets.split_at(
            self.targets
                .partition_point(|&y| usize::from(y) < coset_len),
        );
        let is_encode = self.geometry.split(self.listed).1.is_empty();
        // The cost model prices the second step too low to be trusted with fewer targets, or where the
        // direct method is as quick as it is with many registers.
        let may_pay = others.len() > coset_len && !self.traits.has_many_registers();
        let is_plain = is_encode && self.geometry.scale == Scale::PolesBelow(k);
        if !(may_pay && is_plain && k < coset_len && k + own.len() == coset_len) {
            return None;
        }
        let geometry = &Geometry {
            data: 0..coset_len,
            parity: coset_len..self.geometry.parity.end,
            scale: Scale::PolesBelow(coset_len),
            ..*self.geometry
        };
        let coset: List<u16> = self.sources.iter().chain(own).copied().collect();
        let first = Problem {
            targets: own,
            ..*self
        };
        let second = Problem::new(
            geometry,
            self.arithmetic,
            &coset,
            &coset,
            others,
            self.reuse,
        );
        let (first_way, second_way) = pick(&first, &second)?;
        let steps = [
            first.build(first_way, locator),
            second.build(second_way, &Locator::for_encoding(geometry)),
        ];
        Some(Method::TwoSteps(Box::new(TwoSteps { coset_len, steps })))
    }

    /// The ways that can do the job.
    fn ways(&self) -> impl Iterator<Item = Way> {
        // Cosets are just large enough for one to hold all sources, or all targets.
        let cosets = |points: &[u16]| {
            let layers = ((points[0] ^ points[points.len() - 1]) | 1).ilog2() + 1;
            Way::Cosets(layers.max(self.traits.min_layers()))
        };
        let general = [Way::Direct, cosets(self.sources), cosets(self.targets)];
        general
            .into_iter()
            .chain(self.unscaled_ways().into_iter().flatten())
    }

    /// The ways that need no scales. They go from data to parity, or back from a whole coset of
    /// parity that is as large as the data.
    fn unscaled_ways(&self) -> [Option<Way>; 2] {
        let (geometry, sources, targets) = (self.geometry, self.sources, self.targets);
        // A scale from one coset cancels against the factors between cosets.
        let (Scale::RootsBelow(len) | Scale::PolesBelow(len)) = geometry.scale;
        let is_run = |points: &[u16], start: usize| {
            usize::from(points[0]) == start
                && usize::from(points[points.len() - 1]) == start + points.len() - 1
        };
        let is_in_turn = is_run(sources, 0) && sources.len() <= len && is_run(targets, len)
            || is_run(targets, 0) && targets.len() <= len && is_run(sources, len);
        let is_encode = geometry.split(self.listed).1.is_empty();
        let is_backwards = is_in_turn && (sources.len(), geometry.data.len()) == (len, len);
        let own =
            (len > 1 && len.is_power_of_two() && (is_encode || is_backwards)).then(|| len.ilog2());

        // So does a scale from all cosets of a subspace but the last, if that one holds the targets.
        let last_len = (len + 1).next_power_of_two() - len;
        let is_last = is_encode
            && geometry.scale == Scale::PolesBelow(sources.len())
            && (2..len).contains(&last_len)
            && last_len.is_power_of_two()
            && usize::from(targets[targets.len() - 1]) < len + last_len;
        let own = own.or(is_last.then(|| last_len.ilog2()));

        let in_pairs = matches!(self.arithmetic.symbols, Symbols::Pairs { .. });
        let is_small = is_in_turn && geometry.is_in_subfield();
        [
            own.filter(|&layers| {
                let is_square = [sources.len(), targets.len()] == [1 << layers; 2];
                let high_rate = targets[0] == 0 || is_last;
                is_small
                    && (self.traits.has_small_code(layers, high_rate, in_pairs)
                        || is_square && self.traits.has_square_code(layers, in_pairs))
            })
            .map(Way::SmallCode),
            own.filter(|&layers| layers >= self.traits.min_layers())
                .map(Way::OwnCosets),
        ]
    }

    fn cheapest(&self) -> (usize, Way) {
        let priced = self.ways().map(|way| self.priced(way));
        priced.min().expect("the direct method does any job")
    }

    fn priced(&self, way: Way) -> (usize, Way) {
        let (costs, sources, targets) = (self.costs, self.sources.len(), self.targets.len());
        let transforms = |log_len| {
            costs.transforms(self.sources, log_len) + costs.transforms(self.targets, log_len)
        };
        let cost = match way {
            Way::Direct => costs.direct(sources, targets),
            Way::SmallCode(layers) => costs.small_code(sources, targets, layers),
            Way::OwnCosets(log_len) => transforms(log_len),
            Way::Cosets(log_len) => transforms(log_len) + costs.scales(sources + targets, log_len),
        };
        (cost, way)
    }
}
