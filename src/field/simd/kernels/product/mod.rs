//! A matrix times shards.
//!
//! The targets are cut into groups whose sums fit in registers, and each group has its routine.

mod kernel;

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use smallvec::SmallVec;

use super::columns::with_copied_tail;
use super::routine::{Batch, Call, Constants, Routine, Word};
use super::{Kernels, Stripe};
use crate::field::simd::{Sources, Symbols, Targets};
pub(super) use kernel::routine;

/// For each source, its weight in each target.
pub(crate) type Weights = SmallVec<[u16; 64]>;

/// More factors than fill this many words would cost more to read than to look up again.
const MAX_PREPARED_WORDS: usize = (64 << 10) / size_of::<Word>();

/// The factors of [`Product::MAX_SOURCES`] in the largest group, of 5 targets with 96 bytes each.
const STACK_WORDS: usize = Product::MAX_SOURCES * 5 * 96 / size_of::<Word>();

#[derive(Clone)]
pub(crate) struct Product {
    symbols: Symbols,
    sources: usize,
    targets: usize,
    /// The first `full_groups` have `group_len` targets each, and the others one fewer.
    group_len: usize,
    full_groups: usize,
    /// For those two sizes.
    routines: [&'static Routine; 2],
    weights: Weights,
    /// Each group's factors after the last group's, or none until they are prepared.
    factors: Vec<Word>,
}

impl Product {
    /// The most sources for one call of [`Self::apply`]. More would save trips through the
    /// targets, but outnumber the processor's prefetch streams.
    pub(crate) const MAX_SOURCES: usize = 32;

    /// A product of at least one target. Symbols of one byte take only weights below 256.
    #[inline]
    pub(crate) fn new(
        kernels: &dyn Kernels,
        symbols: Symbols,
        targets: usize,
        weights: Weights,
    ) -> Self {
        let in_subfield = weights.iter().fold(0, |bits, weight| bits | weight) < 256;
        let (group_len, full_groups) = match kernels.traits().max_targets() {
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
            symbols,
            sources: weights.len() / targets,
            targets,
            group_len,
            full_groups,
            routines: [full, short],
            weights,
            factors: Vec::new(),
        }
    }

    /// Looks up every factor now, unless there are too many, so that no call has to.
    pub(crate) fn prepare(&mut self) {
        let words =
            |(group, routine): (Range<usize>, &Routine)| routine.words(self.sources * group.len());
        if self.weights.len() > 2 * MAX_PREPARED_WORDS {
            return;
        }
        let total = self.groups().map(words).sum();
        if total <= MAX_PREPARED_WORDS {
            let (mut factors, mut start) = (Word::reserve(total), 0);
            for (group, routine) in self.groups() {
                self.look_up(
                    0..self.sources,
                    group.clone(),
                    routine,
                    &mut factors[start..],
                );
                start += words((group, routine));
            }
            self.factors = factors;
        }
    }

    /// Whether all targets are in one group, so that each source is read just once.
    pub(crate) fn is_one_group(&self) -> bool {
        self.group_len == self.targets
    }

    /// Sets the targets to the weighted sums of a batch of the sources, or adds those to them.
    #[inline(always)]
    pub(crate) fn apply(&self, sources: Sources, mut targets: Targets, batch: Batch) {
        let (len, symbols) = (sources.len(), self.symbols);
        assert!(targets.count() == self.targets);
        assert!(batch.first <= self.sources && sources.count() <= self.sources - batch.first);
        if self.is_one_group()
            && !self.factors.is_empty()
            && !(Stripe { len, symbols }).needs_copy()
        {
            let call = Call::new(&self.factors, symbols, sources, targets, batch);
            // SAFETY: the routine is for these symbols and targets, and has these sources' factors.
            unsafe { (self.routines[0].run)(&call) };
        } else {
            self.apply_in_steps(sources, targets.reborrow(), batch);
        }
    }

    /// The sources are among the product's, and the targets are all of them.
    fn apply_in_steps(&self, sources: Sources, targets: Targets, batch: Batch) {
        let (len, symbols) = (sources.len(), self.symbols);
        if (Stripe { len, symbols }).needs_copy() {
            return with_copied_tail(
                symbols,
                sources,
                targets,
                batch.adds,
                &mut |sources, targets| {
                    self.apply_in_steps(
                        sources,
                        targets,
                        Batch {
                            ahead: None,
                            ..batch
                        },
                    );
                },
            );
        }
        let (all, mut stack) = (
            targets.window().starts,
            [const { Word::UNINIT }; STACK_WORDS],
        );
        let mut call = Call::new(&self.factors, symbols, sources, targets, batch);
        for (group, routine) in self.groups() {
            if self.factors.is_empty() {
                let sources = batch.first..batch.first + sources.count();
                self.look_up(sources, group.clone(), routine, &mut stack);
                (call.factors, call.batch.first) = (stack.as_ptr(), 0);
            }
            call.targets.starts = &all[group.clone()];
            // SAFETY: the routine is for this group, and these are its factors.
            unsafe { (routine.run)(&call) };
            call.factors = call
                .factors
                .wrapping_add(routine.words(self.sources * group.len()));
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
            end += self.group_len - is_short;
            (start < self.targets).then(|| (start..end, self.routines[is_short]))
        })
    }

    /// Writes the factors of some sources in one group.
    #[inline]
    fn look_up(
        &self,
        sources: Range<usize>,
        group: Range<usize>,
        routine: &Routine,
        words: &mut [Word],
    ) {
        let weights = Constants {
            rows: &self.weights[sources.start * self.targets..sources.end * self.targets],
            row_len: self.targets,
            part: group,
        };
        (routine.prepare)(&weights, self.symbols.notation(), words);
    }
}

impl fmt::Debug for Product {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Product({} to {})", self.sources, self.targets)
    }
}
