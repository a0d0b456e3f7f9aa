//! The sum by cosets, which are aligned runs of points.
//!
//! Convert each source coset to the LCH basis. For a target coset c, add up the source cosets b,
//! each divided by a constant of `b ^ c`, or differentiated where b = c, and convert back. The cosets
//! are made large enough that one holds all sources or all targets. The division then folds into
//! the other side's scales, and one sum serves the whole job.

use alloc::vec::Vec;

use super::Context;
use super::locator::Locator;
use super::loops::Loops;
use crate::field::simd::transform::{ColumnSteps, Grid, Passes, Points, ScaledPoint};
use crate::field::simd::{Block, Sources, Targets, Traits};
use crate::field::tables::{add_logs, exp};

#[derive(Clone, Debug)]
pub(crate) struct CosetSum {
    sources: Points,
    targets: Points,
    /// The coset that holds all sources or all targets.
    hub: usize,
    role: HubRole,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum HubRole {
    /// It has only sources, or only targets.
    Alone,
    /// It has both, which takes a derivative.
    Shared,
    /// The sources are its first points, and its polynomial is reduced to their number.
    Prefix,
}

impl CosetSum {
    /// The sum by cosets of 2^`log_len` points, one of which holds all sources or all targets.
    /// Without a locator, the job is an encode by the code's own cosets, where all scales cancel.
    pub(crate) fn new(
        traits: &Traits,
        log_len: u32,
        locator: Option<&Locator>,
        sources: &[u16],
        targets: &[u16],
    ) -> Self {
        let coset = |point: u16| usize::from(point) >> log_len;
        let (last_source, last_target) = (sources[sources.len() - 1], targets[targets.len() - 1]);
        let (hub, spokes) = match coset(sources[0]) == coset(last_source) {
            true => (coset(last_source), targets),
            false => (coset(last_target), sources),
        };
        let passes = Passes::new(
            traits,
            log_len,
            usize::from(last_source.max(last_target)) + 1,
        );
        let scale_all = |points: &[u16], sign: u16| {
            let unscaled = |&point: &u16| ScaledPoint { point, scale: 1 };
            let mut list: Vec<_> = points.iter().map(unscaled).collect();
            if let Some(locator) = locator {
                let run_logs = locator.notation.run_logs(log_len);
                for (scaled, &at_point) in list.iter_mut().zip(&locator.logs(points)) {
                    let divisor = add_logs(run_logs[coset(scaled.point) ^ hub], !run_logs[0]);
                    scaled.scale = exp(add_logs(at_point ^ sign, !divisor));
                }
            }
            Points::new(passes, list)
        };
        Self {
            sources: scale_all(sources, 0),
            targets: scale_all(targets, !0),
            hub,
            role: match spokes.iter().any(|&point| coset(point) == hub) {
                true => HubRole::Shared,
                false => HubRole::Alone,
            },
        }
    }

    /// The values of the polynomial of least degree through `sources`, which are the first points.
    pub(crate) fn of_prefix(
        traits: &Traits,
        log_len: u32,
        sources: &[u16],
        targets: &[u16],
    ) -> Self {
        Self {
            role: HubRole::Prefix,
            ..Self::new(traits, log_len, None, sources, targets)
        }
    }

    pub(super) fn passes(&self) -> &Passes {
        self.sources.passes()
    }

    pub(crate) fn scratch_blocks(&self, width: usize) -> usize {
        self.grids() * Grid::new(self.passes(), width).blocks()
    }

    /// A grid for the sources, and another for the targets unless they can take the sources' place.
    fn grids(&self) -> usize {
        let has_several = self.sources.has_several_cosets() || self.targets.has_several_cosets();
        1 + usize::from(has_several || self.role == HubRole::Shared)
    }

    pub(crate) fn run(
        &self,
        context: Context,
        sources: Sources,
        targets: Targets,
        scratch: &mut [Block],
    ) {
        let passes = self.passes();
        let loops = Loops::new(context, passes, sources, targets, scratch, self.grids());
        match self.sources.has_several_cosets() {
            true => self.gather(loops),
            false => self.spread(loops),
        }
    }

    /// The hub holds all targets. Its own sources come last, since their derivative goes straight
    /// into the targets' rows.
    fn gather(&self, mut loops: Loops) {
        let [before, hub, after] = self.sources.around(self.hub);
        let [_, targets, _] = self.targets.around(self.hub);
        let (mut others, mut adds) = (Some(before.cosets().chain(after.cosets())), false);
        if !self.passes().has_columns() {
            loops.add_rows([&before, &after]);
            (others, adds) = (None, true);
        }
        let mut cosets = others.into_iter().flatten().chain(hub.cosets()).peekable();
        while let Some(coset) = cosets.next() {
            let is_last = cosets.peek().is_none();
            loops.interpolate_rows(&coset);
            loops.run_columns(&ColumnSteps {
                interpolate: Some(&coset),
                differentiates: is_last && self.role == HubRole::Shared,
                adds,
                keeps: false,
                evaluate: is_last.then_some(&targets),
            });
            adds = true;
        }
        loops.evaluate_rows(&targets);
    }

    /// The hub holds all sources. Its own targets come first, since the derivative reads the
    /// sources' rows, which the next pass overwrites with coefficients.
    fn spread(&self, mut loops: Loops) {
        let [_, sources, _] = self.sources.around(self.hub);
        let [mut before, hub, after] = self.targets.around(self.hub);
        let mut interpolate = Some(&sources);
        loops.interpolate_rows(&sources);
        if self.role == HubRole::Prefix {
            loops.interpolate_prefix(&sources);
            (interpolate, before) = (None, hub);
        } else if self.role == HubRole::Shared {
            loops.run_columns(&ColumnSteps {
                interpolate,
                differentiates: true,
                evaluate: Some(&hub),
                ..ColumnSteps::default()
            });
            loops.evaluate_rows(&hub);
        }
        if !self.passes().has_columns() && self.targets.has_several_cosets() {
            return loops.spread_row([&before, &after]);
        }
        let mut cosets = before.cosets().chain(after.cosets()).peekable();
        while let Some(coset) = cosets.next() {
            loops.run_columns(&ColumnSteps {
                keeps: interpolate.is_some() && cosets.peek().is_some(),
                interpolate: interpolate.take(),
                evaluate: Some(&coset),
                ..ColumnSteps::default()
            });
            loops.evaluate_rows(&coset);
        }
    }
}
