//! The bottom of a transform, where it meets the shards.
//!
//! A leaf's rows fit in the first-level cache, so it goes layer by layer, which takes fewer calls
//! than descending further. The passes fetch the shards that are needed next.

use super::Context;
use super::shards::{Inputs, Outputs};
use crate::field::simd::{Block, Direction, Leaves, Pass, Prefetch, ScaledPoint};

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
        let (kernels, segment) = (self.context.kernels, self.context.segment);
        let (points, fused) = (sources.points, self.fusable(sources.points));
        ahead.touch(points.len());
        let (fused_rows, rows) = self.rows.split_at_mut(fused * segment.width());
        if fused > 0 {
            let shards = Leaves::Read(sources.bytes.shards(0..fused), ahead);
            kernels.leaves(shards, fused_rows, self.base, segment.symbols);
        }
        let (base, shards) = (self.base + fused, sources.bytes.shards(fused..points.len()));
        kernels.read_rows(rows, base, &points[fused..], shards, segment.symbols);
        self.sweep(Direction::Inverse, self.log_len, points, fused, ahead);
    }

    /// Runs X2L on the rows, and writes the targets from them.
    pub(crate) fn write(mut self, targets: Outputs, ahead: &mut Prefetch) {
        let (kernels, symbols) = (self.context.kernels, self.context.segment.symbols);
        let (points, fused) = (targets.points, self.fusable(targets.points));
        ahead.touch(points.len());
        self.sweep(Direction::Forward, self.log_len, points, fused, ahead);
        let (fused_shards, shards) = targets.bytes.split_shards(fused);
        if fused > 0 {
            kernels.leaves(Leaves::Write(fused_shards), self.rows, self.base, symbols);
        }
        kernels.write_rows(self.rows, self.base, &points[fused..], shards, symbols);
    }

    /// How many of the first shards can take their narrowest pass on the way in or out.
    fn fusable(&self, points: &[ScaledPoint]) -> usize {
        let traits = self.context.kernels.traits();
        let layers = traits.fused_layers;
        let mut narrowest = self.log_len;
        while narrowest > layers {
            (_, narrowest) = self.context.split_layers(narrowest);
        }
        let points = &points[..points.len() >> layers << layers];
        let fusable = !traits.is_fallback
            && (traits.has_cheap_products || self.context.segment.symbols.are_bytes())
            && narrowest == layers
            && points
                .last()
                .is_some_and(|scaled| usize::from(scaled.point) + 1 == self.base + points.len())
            && points.iter().all(|scaled| scaled.scale == 1);
        if fusable { points.len() } else { 0 }
    }

    /// Runs the transforms of 2^`log_len` points that hold any of the points, but for the narrowest
    /// pass of the first `fused`.
    fn sweep(
        &mut self,
        direction: Direction,
        log_len: u32,
        points: &[ScaledPoint],
        fused: usize,
        ahead: &mut Prefetch,
    ) {
        if log_len == 0 {
            return;
        }
        let (kernels, width) = (self.context.kernels, self.context.segment.width());
        let (layers, below) = self.context.split_layers(log_len);
        if direction == Direction::Inverse {
            self.sweep(direction, below, points, fused, ahead);
        }
        let coset = |scaled: &ScaledPoint| usize::from(scaled.point) >> log_len;
        let mut rest = &points[if below == 0 { fused } else { 0 }..];
        while let [first, ..] = rest {
            // Points without gaps are one run, and need no search for its end.
            let is_dense =
                usize::from(rest[rest.len() - 1].point - first.point) < rest.len() + (1 << log_len);
            let gap = || {
                rest.windows(2)
                    .position(|pair| coset(&pair[1]) > coset(&pair[0]) + 1)
            };
            let last = if is_dense { None } else { gap() }.unwrap_or(rest.len() - 1);
            let cosets = coset(first)..coset(&rest[last]) + 1;
            rest = &rest[last + 1..];
            let offset = |coset: usize| ((coset << log_len) - self.base) * width;
            let rows = &mut self.rows[offset(cosets.start)..offset(cosets.end)];
            let mut pass = Pass::in_place(rows, layers, cosets, self.context.level(below));
            kernels.butterflies(direction, &mut pass, ahead);
        }
        if direction == Direction::Forward {
            self.sweep(direction, below, points, fused, ahead);
        }
    }
}
