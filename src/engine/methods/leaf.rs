//! The bottom of a transform, where it meets the shards.
//!
//! A leaf's rows fit in the first-level cache, so it goes layer by layer, which takes fewer calls
//! than descending further. The passes fetch the shards that are needed next.

use super::Context;
use super::shards::{Inputs, Outputs};
use crate::field::simd::{Block, Direction, Leaves, Pass, Prefetch, Tap};

/// Some rows, the first for point `base`, that make up transforms of 2^`log_len` points.
pub(crate) struct Leaf<'a> {
    context: &'a Context,
    base: usize,
    log_len: u32,
    rows: &'a mut [Block],
}

impl Context {
    pub(crate) fn leaf<'a>(&'a self, base: usize, log_len: u32, rows: &'a mut [Block]) -> Leaf<'a> {
        Leaf {
            context: self,
            base,
            log_len,
            rows,
        }
    }
}

impl Leaf<'_> {
    /// Fills the rows from the sources, and runs L2X on them.
    pub(crate) fn read(mut self, sources: Inputs, ahead: &mut Prefetch) {
        let (kernels, stripe) = (self.context.kernels, self.context.stripe);
        let (taps, fused) = (sources.taps, self.fusable(sources.taps));
        ahead.touch(taps.len());
        let (fused_rows, rows) = self.rows.split_at_mut(fused * stripe.width());
        if fused > 0 {
            let shards = Leaves::Read(sources.bytes.shards(0..fused), ahead);
            kernels.leaves(shards, fused_rows, self.base, stripe.symbols);
        }
        let (base, shards) = (self.base + fused, sources.bytes.shards(fused..taps.len()));
        kernels.read_rows(rows, base, &taps[fused..], shards, stripe.symbols);
        self.sweep(Direction::Inverse, self.log_len, taps, fused, ahead);
    }

    /// Runs X2L on the rows, and writes the targets from them.
    pub(crate) fn write(mut self, targets: Outputs, ahead: &mut Prefetch) {
        let (kernels, symbols) = (self.context.kernels, self.context.stripe.symbols);
        let (taps, fused) = (targets.taps, self.fusable(targets.taps));
        ahead.touch(taps.len());
        self.sweep(Direction::Forward, self.log_len, taps, fused, ahead);
        let (fused_shards, shards) = targets.bytes.split_shards(fused);
        if fused > 0 {
            kernels.leaves(Leaves::Write(fused_shards), self.rows, self.base, symbols);
        }
        kernels.write_rows(self.rows, self.base, &taps[fused..], shards, symbols);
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
        &mut self,
        direction: Direction,
        log_len: u32,
        taps: &[Tap],
        fused: usize,
        ahead: &mut Prefetch,
    ) {
        if log_len == 0 {
            return;
        }
        let (kernels, width) = (self.context.kernels, self.context.stripe.width());
        let (layers, below) = self.context.split_layers(log_len);
        if direction == Direction::Inverse {
            self.sweep(direction, below, taps, fused, ahead);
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
            let offset = |group: usize| ((group << log_len) - self.base) * width;
            let rows = &mut self.rows[offset(groups.start)..offset(groups.end)];
            let mut pass = Pass::in_place(rows, layers, groups, self.context.level(below));
            kernels.butterflies(direction, &mut pass, ahead);
        }
        if direction == Direction::Forward {
            self.sweep(direction, below, taps, fused, ahead);
        }
    }
}
