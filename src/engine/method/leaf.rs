//! The bottom of a transform, where it meets the shards.
//!
//! Its rows fit in the first-level cache, so it goes layer by layer, which takes fewer calls than
//! descending further. The passes fetch the shards that are needed next.

use super::Context;
use super::shards::{Inputs, Outputs};
use crate::field::simd::{Block, Direction, Leaves, Pass, Prefetch, Tap};

/// The transforms of 2^`log_len` points that make up some rows, the first at point `base`.
pub(super) struct Leaf<'a> {
    context: &'a Context,
    base: usize,
    log_len: u32,
}

impl<'a> Leaf<'a> {
    pub(super) fn new(context: &'a Context, base: usize, log_len: u32) -> Self {
        Self {
            context,
            base,
            log_len,
        }
    }

    /// Fills `rows` from the sources, and runs L2X on them.
    pub(super) fn read(&self, sources: Inputs, rows: &mut [Block], ahead: &mut Prefetch) {
        let Context {
            kernels, stripe, ..
        } = *self.context;
        let fused = self.fusable(sources.taps);
        ahead.touch(sources.taps.len());
        let (fused_rows, other_rows) = rows.split_at_mut(fused * stripe.width());
        if fused > 0 {
            let shards = Leaves::Read(sources.bytes.shards(0..fused), ahead);
            kernels.leaves(shards, fused_rows, self.base, stripe.symbols);
        }
        let (taps, shards) = (
            &sources.taps[fused..],
            sources.bytes.shards(fused..sources.taps.len()),
        );
        kernels.read_rows(other_rows, self.base + fused, taps, shards, stripe.symbols);
        self.sweep(
            Direction::Inverse,
            self.log_len,
            sources.taps,
            fused,
            rows,
            ahead,
        );
    }

    /// Runs X2L on `rows`, and writes the targets from them.
    pub(super) fn write(&self, rows: &mut [Block], targets: Outputs, ahead: &mut Prefetch) {
        let Context {
            kernels, stripe, ..
        } = *self.context;
        let (taps, fused) = (targets.taps, self.fusable(targets.taps));
        ahead.touch(taps.len());
        self.sweep(Direction::Forward, self.log_len, taps, fused, rows, ahead);
        let (fused_shards, mut shards) = targets.bytes.split_shards(fused);
        if fused > 0 {
            kernels.leaves(Leaves::Write(fused_shards), rows, self.base, stripe.symbols);
        }
        kernels.write_rows(rows, self.base, &taps[fused..], &mut shards, stripe.symbols);
    }

    /// How many of the first shards can take their narrowest pass on the way in or out.
    fn fusable(&self, taps: &[Tap]) -> usize {
        let traits = self.context.kernels.traits();
        let layers = traits.fused_layers;
        let mut narrowest = self.log_len;
        while narrowest > layers {
            (_, narrowest) = self.context.split_layers(narrowest);
        }
        let taps = &taps[..taps.len() >> layers << layers];
        let fusable = traits.has_cheap_products
            && narrowest == layers
            && taps
                .last()
                .is_some_and(|tap| usize::from(tap.point) + 1 == self.base + taps.len())
            && taps.iter().all(|tap| tap.scale == 1);
        if fusable { taps.len() } else { 0 }
    }

    /// Runs the transforms of 2^`log_len` points that hold any of the taps, but for the narrowest
    /// pass of the first `fused`.
    fn sweep(
        &self,
        direction: Direction,
        log_len: u32,
        taps: &[Tap],
        fused: usize,
        rows: &mut [Block],
        ahead: &mut Prefetch,
    ) {
        if log_len == 0 {
            return;
        }
        let Context {
            kernels, stripe, ..
        } = *self.context;
        let (layers, below) = self.context.split_layers(log_len);
        if direction == Direction::Inverse {
            self.sweep(direction, below, taps, fused, rows, ahead);
        }
        let group = |tap: &Tap| usize::from(tap.point) >> log_len;
        let mut rest = &taps[if below == 0 { fused } else { 0 }..];
        while let [first, ..] = rest {
            // Taps without gaps are one run, and need no search for its end.
            let is_dense =
                usize::from(rest[rest.len() - 1].point - first.point) < rest.len() + (1 << log_len);
            let gap = || {
                rest.windows(2)
                    .position(|pair| group(&pair[1]) > group(&pair[0]) + 1)
            };
            let last = if is_dense { None } else { gap() }.unwrap_or(rest.len() - 1);
            let groups = group(first)..group(&rest[last]) + 1;
            rest = &rest[last + 1..];
            let offset = |group: usize| ((group << log_len) - self.base) * stripe.width();
            let rows = &mut rows[offset(groups.start)..offset(groups.end)];
            let mut pass = Pass::in_place(rows, layers, groups, self.context.level(below));
            kernels.butterflies(direction, &mut pass, ahead);
        }
        if direction == Direction::Forward {
            self.sweep(direction, below, taps, fused, rows, ahead);
        }
    }
}
