//! The sum by cosets, which are aligned runs of points: the paper's split into rows and columns.
//!
//! Convert each source coset to the LCH basis. For a target coset c, add up the source cosets b,
//! each divided by a constant of `b ^ c`, or differentiated where b = c, and convert back. The cosets
//! are made large enough that one holds all sources or all targets. The division then folds into
//! the other side's scales, and one sum serves the whole job.

use alloc::vec::Vec;

use super::Context;
use super::locator::Locator;
use super::shards::{Inputs, Outputs};
use super::transform::Coset;
use crate::field::simd::{Block, ScaledPoint, Sources, Targets};
use crate::field::tables::{add_logs, exp};

#[derive(Clone, Debug)]
pub(crate) struct CosetSum {
    log_len: u32,
    shape: Shape,
    sources: Vec<ScaledPoint>,
    targets: Vec<ScaledPoint>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    /// This coset holds every target.
    Gather(usize),
    /// This coset holds every source.
    Spread(usize),
    /// The sources are all of the first points, and fix the polynomial with no locator.
    Prefix,
}

impl CosetSum {
    /// The sum by cosets of 2^`log_len` points, one of which holds all sources or all targets.
    /// Without a locator, the job is an encode by the code's own cosets, where all scales cancel.
    pub(crate) fn new(
        log_len: u32,
        locator: Option<&Locator>,
        sources: &[u16],
        targets: &[u16],
    ) -> Self {
        let coset = |point: u16| usize::from(point) >> log_len;
        let spread = coset(sources[0]) == coset(sources[sources.len() - 1]);
        let hub = coset(if spread { sources[0] } else { targets[0] });
        let scale_all = |points: &[u16], sign: u16| match locator {
            None => unscaled(points),
            Some(locator) => {
                let run_logs = locator.notation.run_logs(log_len);
                let scaled = |(&point, at_point): (&u16, u16)| {
                    let divisor = add_logs(run_logs[coset(point) ^ hub], !run_logs[0]);
                    let scale = exp(add_logs(at_point ^ sign, !divisor));
                    ScaledPoint { point, scale }
                };
                points
                    .iter()
                    .zip(locator.logs(points))
                    .map(scaled)
                    .collect()
            }
        };
        Self {
            log_len,
            shape: if spread {
                Shape::Spread(hub)
            } else {
                Shape::Gather(hub)
            },
            sources: scale_all(sources, 0),
            targets: scale_all(targets, !0),
        }
    }

    /// Interpolates through the first points, as many as the degree bound, then evaluates.
    pub(crate) fn from_prefix(sources: &[u16], targets: &[u16]) -> Self {
        Self {
            log_len: sources.len().next_power_of_two().ilog2(),
            shape: Shape::Prefix,
            sources: unscaled(sources),
            targets: unscaled(targets),
        }
    }

    /// A coset for the sum, and a spare one unless each side has only one coset.
    pub(crate) fn scratch_rows(&self) -> usize {
        let spans = |points: &[ScaledPoint]| {
            usize::from(points[0].point ^ points[points.len() - 1].point) >> self.log_len != 0
        };
        (1 + usize::from(spans(&self.sources) || spans(&self.targets))) << self.log_len
    }

    pub(crate) fn run(
        &self,
        context: Context,
        sources: Sources,
        targets: Targets,
        scratch: &mut [Block],
    ) {
        let sources = Inputs {
            points: &self.sources,
            bytes: sources,
        };
        let targets = Outputs {
            points: &self.targets,
            bytes: targets,
        };
        let (log_len, width) = (self.log_len, context.segment.width());
        let (sum, spare) = scratch[..self.scratch_rows() * width].split_at_mut(width << log_len);
        let last = usize::from(self.targets[self.targets.len() - 1].point) >> log_len;
        match self.shape {
            Shape::Gather(hub) => {
                let coset = Coset::new(hub, log_len);
                let (before, own, after) = sources.around(hub, log_len);
                let mut started = !own.is_empty();
                if started {
                    context.interpolate(coset, own, sum, None);
                    context.differentiate(sum);
                }
                for (coset, sources) in before.by_cosets(log_len).chain(after.by_cosets(log_len)) {
                    match started {
                        true => context.interpolate(coset, sources, spare, Some(sum)),
                        false => context.interpolate(coset, sources, sum, None),
                    }
                    started = true;
                }
                context.evaluate(coset, None, sum, targets);
            }
            // With a deeper top pass, the layer that this saves would cost a trip through scratch.
            Shape::Spread(hub)
                if spare.is_empty() && last != hub && context.split_layers(log_len).0 == 1 =>
            {
                let [from, to] = [hub, last].map(|number| Coset::new(number, log_len));
                context.extrapolate((from, sources), sum, (to, targets));
            }
            Shape::Spread(hub) => {
                context.interpolate(Coset::new(hub, log_len), sources, sum, None);
                let (before, own, after) = targets.around(hub, log_len);
                let others = before.by_cosets(log_len).chain(after.by_cosets(log_len));
                spread(context, sum, spare, others, !own.is_empty());
                if !own.is_empty() {
                    context.differentiate(sum);
                    context.evaluate(Coset::new(hub, log_len), None, sum, own);
                }
            }
            Shape::Prefix => {
                sum[self.sources.len() * width..].fill(Block::ZERO);
                context.interpolate_prefix(Coset::new(0, log_len), sources, sum);
                spread(context, sum, spare, targets.by_cosets(log_len), false);
            }
        }
    }
}

/// Evaluates `sum` on each coset of targets. The last uses it up, unless it must be `kept`.
fn spread<'a>(
    context: Context,
    sum: &mut [Block],
    spare: &mut [Block],
    cosets: impl Iterator<Item = (Coset, Outputs<'a>)>,
    kept: bool,
) {
    let mut cosets = cosets.peekable();
    while let Some((coset, targets)) = cosets.next() {
        match kept || cosets.peek().is_some() {
            true => context.evaluate(coset, Some(sum), spare, targets),
            false => context.evaluate(coset, None, sum, targets),
        }
    }
}

fn unscaled(points: &[u16]) -> Vec<ScaledPoint> {
    points
        .iter()
        .map(|&point| ScaledPoint { point, scale: 1 })
        .collect()
}
