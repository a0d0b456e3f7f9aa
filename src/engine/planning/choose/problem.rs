//! The methods that can compute one sum in a single step: their costs, and how each is built.

use alloc::boxed::Box;
use core::{num::NonZero, ops::Range};

use super::{Reuse, Special, cost::Costs};
use crate::code::{Geometry, Scale};
use crate::engine::Arithmetic;
use crate::engine::methods::{
    AddFirst, CROWDED_LEN, CosetSum, Direct, Locator, Method, PAGE_LEN, add_first, one_call_len,
};
use crate::field::simd::{BLOCK_LEN, Cosets, SmallCode, Symbols, Traits};

/// With fewer sources, adding first saves less time than its planning takes.
const ADD_FIRST_SOURCES: Range<usize> = 12..add_first::MAX_SHARDS;

/// On shorter shards, setting up the steps of adding first takes longer than they save.
const ADD_FIRST_LEN: usize = 512;

/// On longer shards, the time that transforms take for each segment is within the model's error.
const MAX_SHORT_SLABS: usize = 8;

/// With this many crowded shards, transforms through scratch beat those in registers.
const CROWDED_SHARDS: usize = 40;

/// The sum over some sources, for some targets. Any other known shard counts as zero.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) geometry: &'a Geometry,
    pub(super) arithmetic: Arithmetic,
    pub(super) traits: &'static Traits,
    pub(super) reuse: Reuse,
    pub(super) costs: Costs,
    /// The data and then the parity, as the direct method takes them.
    pub(super) listed: &'a [u16],
    /// The same sources, sorted by point.
    pub(super) sources: &'a [u16],
    pub(super) targets: &'a [u16],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum MethodKind {
    Direct,
    /// Transforms of 2^n points in registers.
    SmallCode(u32),
    /// A coset sum by the code's own cosets of 2^n points, which needs no scales.
    OwnCosets(u32),
    /// A coset sum by cosets of 2^n points.
    Cosets(u32),
    /// An encode that interpolates through the first points of a coset of 2^n, with no scales.
    Prefix(u32),
}

impl<'a> Problem<'a> {
    #[inline]
    pub(super) fn new(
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

    pub(super) fn build(&self, kind: MethodKind, locator: &Locator) -> Method {
        let (sources, targets) = (self.sources, self.targets);
        match kind {
            MethodKind::Direct => {
                let weights = Direct::weights(locator, self.listed, targets);
                Direct::method(self.arithmetic, targets.len(), weights, self.reuse)
            }
            MethodKind::SmallCode(layers) => {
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
                // Crowded sources cost a coset of four little, since it takes them in batches.
                let has_rival = self.traits.has_many_registers()
                    && self.reuse != Reuse::Once
                    && layers >= 2 + u32::from(high_rate)
                    && sources + targets >= CROWDED_SHARDS;
                let if_crowded =
                    has_rival.then(|| Box::new(self.build(MethodKind::OwnCosets(layers), locator)));
                let limit = if has_rival {
                    CROWDED_LEN - 1
                } else {
                    usize::MAX
                };
                let max_len = one_call_len(sources + targets, true).min(limit);
                let code = SmallCode::new(kernels, symbols, cosets, max_len);
                Method::SmallCode(code, if_crowded)
            }
            MethodKind::OwnCosets(log_len) | MethodKind::Cosets(log_len) => {
                let locator = Some(locator).filter(|_| kind == MethodKind::Cosets(log_len));
                let sum = CosetSum::new(self.traits, log_len, locator, sources, targets);
                Method::CosetSum(Box::new(sum))
            }
            MethodKind::Prefix(log_len) => {
                let sum = CosetSum::of_prefix(self.traits, log_len, sources, targets);
                Method::CosetSum(Box::new(sum))
            }
        }
    }

    /// The direct method, for shards so short that it beats the `usual` transforms, which cost
    /// `cost` for each slab and a fixed time for each segment. Only codes of up to 256 points get
    /// one.
    pub(super) fn for_short_shards(
        mut self,
        usual: &Method,
        cost: usize,
        locator: &Locator,
    ) -> Special {
        let setup = match (usual, self.traits.has_cheap_products) {
            _ if self.reuse != Reuse::Often || !self.geometry.is_in_subfield() => return None,
            (Method::CosetSum(_) | Method::Residual(_), cheap) => cost << u8::from(cheap),
            (Method::SmallCode(..), true) if !self.traits.has_many_registers() => cost,
            _ => return None,
        };
        let slabs = NonZero::new(setup / (self.priced(MethodKind::Direct).0 - cost + 1))?;
        let len = slabs.get().min(MAX_SHORT_SLABS) * BLOCK_LEN;
        self.listed = self.sources;
        let method = self.build(MethodKind::Direct, locator);
        let is_quick = matches!(&method, Method::Direct(direct) if direct.is_one_call(len));
        is_quick.then(|| Box::new((0..len + 1, method)))
    }

    /// [`AddFirst`] and its lengths, where products are expensive and it may pay: for a few targets within
    /// 16 points, or for one target of enough subfield weights that some are sums of others. That
    /// takes all sources at once, which long shards cannot afford.
    pub(super) fn add_first(&self, locator: &Locator) -> Option<(Range<usize>, AddFirst)> {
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

    /// The kinds of method that can compute this sum.
    pub(super) fn kinds(&self) -> impl Iterator<Item = MethodKind> {
        // Cosets are just large enough for one to hold all sources, or all targets.
        let cosets = |points: &[u16]| {
            let layers = ((points[0] ^ points[points.len() - 1]) | 1).ilog2() + 1;
            MethodKind::Cosets(layers.max(self.traits.min_layers()))
        };
        let general = [
            MethodKind::Direct,
            cosets(self.sources),
            cosets(self.targets),
        ];
        general
            .into_iter()
            .chain(self.unscaled_kinds().into_iter().flatten())
    }

    /// The kinds of method that need no scales. They go from data to parity, or back from a whole
    /// coset of parity that is as large as the data.
    fn unscaled_kinds(&self) -> [Option<MethodKind>; 3] {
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
        let is_prefix = is_encode && geometry.scale == Scale::PolesBelow(sources.len());
        let is_last = is_prefix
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
            .map(MethodKind::SmallCode),
            own.filter(|&layers| layers >= self.traits.min_layers())
                .map(MethodKind::OwnCosets),
            (is_prefix && !len.is_power_of_two()).then(|| MethodKind::Prefix(len.ilog2() + 1)),
        ]
    }

    pub(super) fn cheapest(&self) -> (usize, MethodKind) {
        let priced = self.kinds().map(|kind| self.priced(kind));
        priced.min().expect("the direct method does any job")
    }

    pub(super) fn priced(&self, kind: MethodKind) -> (usize, MethodKind) {
        let (costs, sources, targets) = (self.costs, self.sources.len(), self.targets.len());
        let transforms = |log_len| {
            costs.transforms(self.sources, log_len) + costs.transforms(self.targets, log_len)
        };
        let cost = match kind {
            MethodKind::Direct => costs.direct(sources, targets),
            MethodKind::SmallCode(layers) => costs.small_code(sources, targets, layers),
            MethodKind::OwnCosets(log_len) => transforms(log_len),
            MethodKind::Prefix(log_len) => transforms(log_len) + costs.remainder(log_len),
            MethodKind::Cosets(log_len) => {
                transforms(log_len) + costs.scales(sources + targets, log_len)
            }
        };
        (cost, kind)
    }
}
