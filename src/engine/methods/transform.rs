//! The paper's shifted, truncated L2X and X2L on one segment of shards.
//!
//! A transform splits its points into rows and columns. The rows are smaller transforms, run depth
//! first until they fit in the cache as a leaf, and skipped where no shard lies in them. The
//! columns are one [`Pass`] of as many layers as the registers hold.

use super::Context;
use super::shards::{Inputs, Outputs};
use crate::field::simd::{Block, Direction, Level, Pass, Prefetch};

/// The blocks that fit in the first-level cache.
pub(crate) const CACHED_BLOCKS: usize = 512;

/// The aligned run of 2^`log_len` points from `base`.
#[derive(Clone, Copy)]
pub(crate) struct Coset {
    base: usize,
    log_len: u32,
}

impl Coset {
    pub(crate) fn new(number: usize, log_len: u32) -> Self {
        Self {
            base: number << log_len,
            log_len,
        }
    }

    fn halves(self) -> (Self, Self) {
        let half = |i| Self::new(2 * self.number() + i, self.log_len - 1);
        (half(0), half(1))
    }

    fn number(self) -> usize {
        self.base >> self.log_len
    }
}

impl Context {
    /// L2X: the coefficients of the polynomial that takes the sources' values, and zero at the
    /// other points. They are added to `sum` if there is one, and left in `rows` if not.
    pub(crate) fn interpolate(
        &self,
        coset: Coset,
        sources: Inputs,
        rows: &mut [Block],
        sum: Option<&mut [Block]>,
    ) {
        let (layers, log_row) = self.split_layers(coset.log_len);
        let mut ahead = Prefetch::nothing();
        if log_row > 0 && rows.len() > CACHED_BLOCKS {
            self.interpolate_rows(coset, log_row, sources, rows);
        } else {
            ahead = Prefetch::new(sources.following());
            self.leaf(coset.base, log_row, rows)
                .read(sources, &mut ahead);
        }
        let pass = match sum {
            Some(sum) => self.pass(coset, sum, layers).reading(rows).adding(),
            None => self.pass(coset, rows, layers),
        };
        self.run_pass(Direction::Inverse, pass, &mut ahead);
    }

    fn interpolate_rows(&self, coset: Coset, log_row: u32, sources: Inputs, rows: &mut [Block]) {
        if sources.is_empty() {
            return rows.fill(Block::ZERO);
        } else if self.is_one_pass(coset) && coset.log_len == log_row {
            let mut ahead = Prefetch::new(sources.following());
            return self
                .leaf(coset.base, log_row, rows)
                .read(sources, &mut ahead);
        } else if coset.log_len == log_row {
            return self.interpolate(coset, sources, rows, None);
        }
        let (low, high) = coset.halves();
        let (low_sources, high_sources) = sources.split(high.base);
        let (low_rows, high_rows) = rows.split_at_mut(rows.len() / 2);
        self.interpolate_rows(low, log_row, low_sources, low_rows);
        self.interpolate_rows(high, log_row, high_sources, high_rows);
    }

    /// X2L: writes the targets' values of the polynomial with these `coefficients`, or with those
    /// in `rows` if there are none. It overwrites `rows`.
    pub(crate) fn evaluate(
        &self,
        coset: Coset,
        coefficients: Option<&[Block]>,
        rows: &mut [Block],
        targets: Outputs,
    ) {
        let (layers, log_row) = self.split_layers(coset.log_len);
        let is_leaf = log_row == 0 || rows.len() <= CACHED_BLOCKS;
        let top = match coefficients {
            Some(coefficients) => self.pass(coset, rows, layers).reading(coefficients),
            None => self.pass(coset, rows, layers),
        };
        if is_leaf {
            let mut ahead = Prefetch::new(targets.bytes.raw());
            self.run_pass(Direction::Forward, top, &mut ahead);
            self.leaf(coset.base, log_row, rows)
                .write(targets, &mut ahead);
        } else {
            self.run_pass(Direction::Forward, top, &mut Prefetch::nothing());
            self.evaluate_rows(coset, log_row, rows, targets);
        }
    }

    fn evaluate_rows(&self, coset: Coset, log_row: u32, rows: &mut [Block], targets: Outputs) {
        if targets.is_empty() {
            return;
        } else if self.is_one_pass(coset) && coset.log_len == log_row {
            let mut ahead = Prefetch::new(targets.bytes.raw());
            return self
                .leaf(coset.base, log_row, rows)
                .write(targets, &mut ahead);
        } else if coset.log_len == log_row {
            return self.evaluate(coset, None, rows, targets);
        }
        let (low, high) = coset.halves();
        let (low_targets, high_targets) = targets.split(high.base);
        let (low_rows, high_rows) = rows.split_at_mut(rows.len() / 2);
        self.evaluate_rows(low, log_row, low_rows, low_targets);
        self.evaluate_rows(high, log_row, high_rows, high_targets);
    }

    /// L2X on one coset, then X2L on another, with one product for their two top layers. That works
    /// because twiddles are linear in the points.
    pub(crate) fn extrapolate(
        &self,
        from: (Coset, Inputs),
        rows: &mut [Block],
        to: (Coset, Outputs),
    ) {
        let both = Coset::new(from.0.number() ^ to.0.number(), to.0.log_len);
        self.interpolate_rows(from.0, both.log_len - 1, from.1, rows);
        let top = self.pass(both, rows, 1).adding();
        self.run_pass(Direction::Forward, top, &mut Prefetch::nothing());
        self.evaluate_rows(to.0, both.log_len - 1, rows, to.1);
    }

    /// L2X from fewer values than points: the sources are at the first c points, and `rows` holds
    /// the coefficients from c on. It fills in the first c coefficients.
    pub(crate) fn interpolate_prefix(&self, coset: Coset, sources: Inputs, rows: &mut [Block]) {
        if sources.is_empty() {
            return;
        } else if coset.log_len == 0 {
            return self
                .leaf(coset.base, 0, rows)
                .read(sources, &mut Prefetch::nothing());
        } else if sources.points.len() == 1 << coset.log_len {
            return self.interpolate(coset, sources, rows, None);
        }
        // With f = a + X·b, the halves see the polynomials low = a + twiddle·b and high = low + b.
        let (low, high) = coset.halves();
        let (low_sources, high_sources) = sources.split(high.base);
        let (half, nothing) = (rows.len() / 2, &mut Prefetch::nothing());
        let unknown = low_sources.points.len() * self.segment.width();
        if unknown < half {
            let (_, known) = self.pass(coset, rows, 1).split_at(unknown);
            self.run_pass(Direction::Forward, known, nothing);
        }
        let (low_rows, high_rows) = rows.split_at_mut(half);
        self.interpolate_prefix(low, low_sources, low_rows);
        let columns = high_sources.points.len() * self.segment.width()..unknown;
        self.add(&mut high_rows[columns.clone()], &low_rows[columns]);
        self.interpolate_prefix(high, high_sources, high_rows);
        self.run_pass(Direction::Inverse, self.pass(coset, rows, 1), nothing);
    }

    /// The top `layers` of the transform of this coset.
    fn pass<'r>(&self, coset: Coset, rows: &'r mut [Block], layers: u32) -> Pass<'r> {
        let cosets = coset.number()..coset.number() + 1;
        Pass::in_place(rows, layers, cosets, self.level(coset.log_len - layers))
    }

    pub(crate) fn level(&self, below: u32) -> Level {
        let notation = self.segment.symbols.notation();
        Level { notation, below }
    }

    pub(crate) fn differentiate(&self, rows: &mut [Block]) {
        self.kernels
            .differentiate(rows, self.segment.width(), self.segment.symbols.notation());
    }

    fn add(&self, sum: &mut [Block], term: &[Block]) {
        self.kernels
            .add(Block::as_bytes_mut(sum), Block::as_bytes(term));
    }

    /// The layers of a transform's top pass and those below it. The lowest pass is as deep as can
    /// be, and the others are even. Rows that lie far apart share a set of the cache, which has
    /// ways for three layers.
    pub(crate) fn split_layers(&self, log_len: u32) -> (u32, u32) {
        let fused = self.kernels.traits().fused_layers;
        let top = match log_len.saturating_sub(fused) {
            0 => log_len,
            upper if upper <= fused => upper,
            upper => upper / upper.div_ceil(fused.min(3)),
        };
        (top, log_len - top)
    }

    fn is_one_pass(&self, coset: Coset) -> bool {
        coset.log_len <= self.kernels.traits().fused_layers
    }

    #[inline]
    fn run_pass(&self, direction: Direction, mut pass: Pass, ahead: &mut Prefetch) {
        self.kernels.butterflies(direction, &mut pass, ahead);
    }
}
