//! A matrix times shards.
//!
//! The targets are cut into groups whose sums fit in registers, and each group has its routine.

mod choice;
mod dyadic;
mod kernel;

use core::ops::Range;

use smallvec::SmallVec;

use super::routine::{Constants, FactorUnit, Routine, SourceBatch};
use super::{Kernels, Prepared};
use crate::field::simd::{Sources, Symbols, Targets};
pub(super) use choice::{dyadic_routine, routine};

/// For each source, its weight in each target.
pub(crate) type Weights = SmallVec<[u16; 64]>;

/// More factors than fill this many units would cost more to read than to look up again.
const MAX_PREPARED_UNITS: usize = (64 << 10) / size_of::<FactorUnit>();

/// The factors of [`Product::MAX_SOURCES`] in the largest group, of 5 targets with 96 bytes each.
const STACK_UNITS: usize = Product::MAX_SOURCES * 5 * 96 / size_of::<FactorUnit>();

#[derive(Clone, Debug)]
pub(crate) struct Product {
    /// With the routine of a full group, and each group's factors after the last group's.
    prepared: Prepared,
    /// The first `full_groups` have `group_len` targets each, and the others `short_len`.
    group_len: usize,
    full_groups: usize,
    short_len: usize,
    short_routine: &'static Routine,
    /// The [dyadic] size, or 1. Every batch must have a multiple of this many sources.
    pub(crate) dyadic_len: usize,
    pub(crate) weights: Weights,
}

impl Product {
    /// The most sources for one call of [`Self::apply`], unless it is prepared. More would save
    /// trips through the targets, but outnumber the processor's prefetch streams.
    pub(crate) const MAX_SOURCES: usize = 32;

    /// A product of at least one target. Symbols of one byte take only weights below 256.
    #[inline(always)]
    pub(crate) fn new(
        kernels: &dyn Kernels,
        symbols: Symbols,
        targets: usize,
        weights: Weights,
    ) -> Self {
        let in_subfield =
            symbols.are_bytes() || weights.iter().fold(0, |bits, weight| bits | weight) < 256;
        let (group_len, full_groups) = match kernels.traits().max_targets(in_subfield) {
            most if targets <= most => (targets, 1),
            most => {
                let groups = targets.div_ceil(most);
                (targets.div_ceil(groups), (targets - 1) % groups + 1)
            }
        };
        let full = kernels.product(symbols, in_subfield, group_len);
        let short = match group_len * full_groups < targets {
            true => kernels.product(symbols, in_subfield, group_len - 1),
            false => full,
        };
        Self {
            prepared: Prepared::new(full, symbols, weights.len() / targets, targets),
            group_len,
            full_groups,
            short_len: group_len - 1,
            short_routine: short,
            dyadic_len: 1,
            weights,
        }
    }

    /// Looks up every factor now, unless there are too many, and says whether it did. If there is
    /// one group, the job is then [`Prepared`] for shards of up to `max_len` bytes.
    pub(crate) fn prepare(&mut self, kernels: &dyn Kernels, max_len: usize) -> bool {
        let (sources, targets) = (self.prepared.sources, self.prepared.targets);
        let units =
            |(group, routine): (Range<usize>, &Routine)| routine.units(sources * group.len());
        if self.weights.len() > 2 * MAX_PREPARED_UNITS
            || self.groups().map(units).sum::<usize>() > MAX_PREPARED_UNITS
        {
            return false;
        }
        let most = kernels.traits().max_dyadic_len(targets);
        if most > 1 && self.prepared.symbols.are_bytes() {
            self.regroup(kernels, dyadic::len(&self.weights, targets).min(most));
        }
        let (mut factors, mut start) = (FactorUnit::reserve(self.groups().map(units).sum()), 0);
        for (group, routine) in self.groups() {
            let slots = &mut factors[start..];
            start += units((group.clone(), routine));
            match self.dyadic_len_of(group.len()) {
                1 => self.look_up(0..sources, group, routine, slots),
                len => {
                    let weights = dyadic::weights(&self.weights, targets, group, len);
                    (routine.prepare)(
                        &Constants::all(&weights),
                        self.prepared.symbols.notation(),
                        slots,
                    );
                }
            }
        }
        self.prepared.factors = factors;
        if self.is_one_group() {
            // SAFETY: the routine is for all targets, and has every source's factors.
            unsafe { self.prepared.open(max_len) };
        }
        true
    }

    /// Changes to the groups and routines for this dyadic size.
    fn regroup(&mut self, kernels: &dyn Kernels, dyadic_len: usize) {
        if dyadic_len == 1 {
            return;
        }
        let (targets, symbols) = (self.prepared.targets, self.prepared.symbols);
        (self.dyadic_len, self.group_len) = (dyadic_len, targets.min(dyadic::GROUP_LEN));
        (self.full_groups, self.short_len) = (targets / self.group_len, targets % self.group_len);
        [self.prepared.routine, self.short_routine] =
            [self.group_len, self.short_len].map(|len| match len {
                ..=1 => kernels.product(symbols, true, 1),
                _ => kernels.dyadic_product(len, self.dyadic_len_of(len)),
            });
    }

    /// The dyadic size for a group of this many targets, which cannot exceed the group.
    fn dyadic_len_of(&self, targets: usize) -> usize {
        self.dyadic_len.min(1 << targets.ilog2())
    }

    #[inline(always)]
    pub(crate) fn prepared(&self) -> &Prepared {
        &self.prepared
    }

    #[inline(always)]
    pub(crate) fn sources(&self) -> usize {
        self.prepared.sources
    }

    /// Whether all targets are in one group, so that each source is read just once.
    pub(crate) fn is_one_group(&self) -> bool {
        self.group_len == self.prepared.targets
    }

    /// Sets the targets to the weighted sums of a batch of the sources, or adds those to them.
    pub(crate) fn apply(&self, sources: Sources, targets: Targets, batch: SourceBatch) {
        assert!((batch.first | sources.count()) & (self.dyadic_len - 1) == 0);
        let mut call = self.prepared.call(sources, targets, batch);
        let (all, mut stack) = (
            call.targets.starts,
            [const { FactorUnit::UNINIT }; STACK_UNITS],
        );
        for (group, routine) in self.groups() {
            if self.prepared.factors.is_empty() {
                let sources = batch.first..batch.first + sources.count();
                self.look_up(sources, group.clone(), routine, &mut stack);
                (call.factors, call.batch.first) = (stack.as_ptr(), 0);
            }
            call.targets.starts = &all[group.clone()];
            // SAFETY: the routine is for this group, and these are its factors.
            unsafe { routine.call(&call) };
            let units = routine.units(self.sources() * group.len());
            call.factors = call.factors.wrapping_add(units);
            call.batch.ahead = None;
        }
    }

    /// The targets in each group, and its routine.
    #[inline]
    fn groups(&self) -> impl Iterator<Item = (Range<usize>, &'static Routine)> {
        let mut end = 0;
        core::iter::from_fn(move || {
            let is_short = usize::from(end >= self.group_len * self.full_groups);
            let start = end;
            end += [self.group_len, self.short_len][is_short];
            let routine = [self.prepared.routine, self.short_routine][is_short];
            (start < self.prepared.targets).then_some((start..end, routine))
        })
    }

    /// Writes the factors of some sources in one group.
    #[inline]
    fn look_up(
        &self,
        sources: Range<usize>,
        group: Range<usize>,
        routine: &Routine,
        units: &mut [FactorUnit],
    ) {
        let weights = Constants {
            rows: &self.weights
                [sources.start * self.prepared.targets..sources.end * self.prepared.targets],
            row_len: self.prepared.targets,
            part: group,
        };
        (routine.prepare)(&weights, self.prepared.symbols.notation(), units);
    }
}
