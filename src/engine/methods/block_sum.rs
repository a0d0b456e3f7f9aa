//! The sum by aligned blocks of points: the paper's split into rows and columns.
//!
//! Convert each source block to the LCH basis. For a target block c, add up the source blocks b,
//! each divided by a constant of `b ^ c`, or differentiated where b = c, and convert back. The blocks
//! are made large enough that one holds all sources or all targets. The division then folds into
//! the other side's scales, and one sum serves the whole job.

use alloc::vec::Vec;

use super::Context;
use super::locator::Locator;
use super::shards::{Inputs, Outputs};
use super::transform::Points;
use crate::field::simd::{Block, Sources, Tap, Targets};
use crate::field::tables::{add_logs, exp};

#[derive(Clone, Debug)]
pub(crate) struct BlockSum {
    log_len: u32,
    shape: Shape,
    sources: Vec<Tap>,
    targets: Vec<Tap>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    /// This block holds every target.
    Gather(usize),
    /// This block holds every source.
    Spread(usize),
    /// The sources are all of the first points, and fix the polynomial with no locator.
    Prefix,
}

impl BlockSum {
    /// The sum by blocks of 2^`log_len` points, one of which holds all sources or all targets.
    /// Without a locator, the job is an encode by the code's own blocks, where all scales cancel.
    pub(crate) fn new(
        log_len: u32,
        locator: Option<&Locator>,
        sources: &[u16],
        targets: &[u16],
    ) -> Self {
        let block = |point: u16| usize::from(point) >> log_len;
        let spread = block(sources[0]) == block(sources[sources.len() - 1]);
        let hub = block(if spread { sources[0] } else { targets[0] });
        let taps = |points: &[u16], sign: u16| match locator {
            None => unscaled(points),
            Some(locator) => {
                let run_logs = locator.notation.run_logs(log_len);
                let tap = |(&point, at_point): (&u16, u16)| {
                    let divisor = add_logs(run_logs[block(point) ^ hub], !run_logs[0]);
                    let scale = exp(add_logs(at_point ^ sign, !divisor));
                    Tap { point, scale }
                };
                points.iter().zip(locator.logs(points)).map(tap).collect()
            }
        };
        Self {
            log_len,
            shape: if spread {
                Shape::Spread(hub)
            } else {
                Shape::Gather(hub)
            },
            sources: taps(sources, 0),
            targets: taps(targets, !0),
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

    /// A block for the sum, and a spare one unless each side has only one block.
    pub(crate) fn scratch_rows(&self) -> usize {
        let spans = |taps: &[Tap]| {
            usize::from(taps[0].point ^ taps[taps.len() - 1].point) >> self.log_len != 0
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
            taps: &self.sources,
            bytes: sources,
        };
        let targets = Outputs {
            taps: &self.targets,
            bytes: targets,
        };
        let (log_len, width) = (self.log_len, context.stripe.width());
        let (sum, spare) = scratch[..self.scratch_rows() * width].split_at_mut(width << log_len);
        match self.shape {
            Shape::Gather(hub) => {
                let points = Points::block(hub, log_len);
                let (before, own, after) = sources.around(hub, log_len);
                let mut started = !own.is_empty();
                if started {
                    context.interpolate(points, own, sum, None);
                    context.differentiate(sum);
                }
                for (points, sources) in before.by_blocks(log_len).chain(after.by_blocks(log_len)) {
                    match started {
                        true => context.interpolate(points, sources, spare, Some(sum)),
                        false => context.interpolate(points, sources, sum, None),
                    }
                    started = true;
                }
                context.evaluate(points, None, sum, targets);
            }
            Shape::Spread(hub) => {
                context.interpolate(Points::block(hub, log_len), sources, sum, None);
                let (before, own, after) = targets.around(hub, log_len);
                let others = before.by_blocks(log_len).chain(after.by_blocks(log_len));
                spread(context, sum, spare, others, !own.is_empty());
                if !own.is_empty() {
                    context.differentiate(sum);
                    context.evaluate(Points::block(hub, log_len), None, sum, own);
                }
            }
            Shape::Prefix => {
                sum[self.sources.len() * width..].fill(Block::ZERO);
                context.interpolate_prefix(Points::block(0, log_len), sources, sum);
                spread(context, sum, spare, targets.by_blocks(log_len), false);
            }
        }
    }
}

/// Evaluates `sum` on each block of targets. The last uses it up, unless it must be `kept`.
fn spread<'a>(
    context: Context,
    sum: &mut [Block],
    spare: &mut [Block],
    blocks: impl Iterator<Item = (Points, Outputs<'a>)>,
    kept: bool,
) {
    let mut blocks = blocks.peekable();
    while let Some((points, targets)) = blocks.next() {
        match kept || blocks.peek().is_some() {
            true => context.evaluate(points, Some(sum), spare, targets),
            false => context.evaluate(points, None, sum, targets),
        }
    }
}

fn unscaled(points: &[u16]) -> Vec<Tap> {
    points
        .iter()
        .map(|&point| Tap { point, scale: 1 })
        .collect()
}
