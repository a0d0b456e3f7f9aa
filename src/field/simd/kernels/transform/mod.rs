//! The paper's L2X and X2L on one segment of shards, as rows and columns.
//!
//! The points of a coset form a matrix, whose *rows* are runs of neighbouring points. L2X
//! transforms each row as it reads the shards, and then each *column*. X2L goes the other way. In
//! between, the matrix lies in a [`Grid`] of scratch. In this module, rows and columns are always
//! this matrix's.
//!
//! A column is as long as the registers hold, and has all its twiddles in the subfield. So one pass
//! over the columns finishes L2X, adds up cosets, differentiates, and starts X2L. A row is split in
//! the same way, down to its *leaves*, which meet the shards. Rows do not depend on each other, and
//! nor do columns, so threads can share either.

mod addresses;
mod column_pass;
mod grid;
mod leaves;
mod pass;
mod points;
mod remainder;
mod row_pass;
mod stage;

use core::marker::PhantomData;

use super::kind::{BYTES, PAIRS, SPLIT, specialise};
use super::{Kernels, Segment, enter};
use crate::field::Notation;
use crate::field::simd::cpu::{Cpu, fence};
use crate::field::simd::{BLOCK_LEN, Block, RawShards, Sources, Targets};
use addresses::Shards;
pub(crate) use column_pass::ColumnSteps;
use column_pass::Strip;
pub(crate) use grid::{Grid, Passes};
use leaves::Leaves;
pub(crate) use pass::Direction;
pub(crate) use points::{PointRange, Points, ScaledPoint};
use remainder::Fold;
use row_pass::RowPass;
use stage::{Stage, Transfer};

/// The blocks of rows that stay in the first-level cache from one pass to the next.
const CACHED_BLOCKS: usize = 512;

/// The transforms of one segment.
pub(crate) struct Transform<'a> {
    kernels: &'a dyn Kernels,
    segment: Segment,
    passes: &'a Passes,
    grid: Grid,
    /// Whether to fetch shards ahead.
    pub(crate) fetches: bool,
    /// Whether to write the targets past the caches.
    pub(crate) streams: bool,
}

impl<'a> Transform<'a> {
    pub(crate) fn new(kernels: &'a dyn Kernels, passes: &'a Passes, segment: Segment) -> Self {
        assert!(!segment.needs_copy(BLOCK_LEN));
        Self {
            kernels,
            segment,
            passes,
            grid: Grid::new(passes, segment.width()),
            fetches: false,
            streams: false,
        }
    }

    pub(crate) fn grid(&self) -> Grid {
        self.grid
    }

    /// Cuts a coset and its grid into at most 2^`log_count` ranges. Each has whole short rows, and
    /// whole groups of this `pass`.
    pub(crate) fn ranges<'b>(
        &self,
        coset: &PointRange<'b>,
        mut grid: &'b mut [Block],
        pass: usize,
        log_count: u32,
    ) -> impl Iterator<Item = (PointRange<'b>, &'b mut [Block])> + use<'b> {
        let least = self.passes.below(self.passes.short.max(pass + 1));
        let layers = least.max(self.passes.layers().saturating_sub(log_count));
        let (layout, mut end) = (self.grid, coset.points.start);
        coset.cut(layers).map_while(move |range| {
            grid.split_off_mut(..layout.start(range.points.start - end))?;
            end = range.points.end;
            let blocks = grid.split_off_mut(..layout.start(range.points.len()))?;
            Some((range, blocks))
        })
    }

    /// L2X within the short rows of `range`, from its share of all the `sources`, into its
    /// `blocks`.
    ///
    /// Where a coset is a single row, the range may hold many cosets, whose coefficients are added
    /// to `sum`. `blocks` is then only working space.
    pub(crate) fn read(
        &self,
        range: &PointRange,
        sources: Sources,
        blocks: &mut [Block],
        mut sum: Option<&mut [Block]>,
    ) {
        for (part, start) in self.cached_ranges(range, sum.is_some()) {
            let (blocks, own) = (&mut blocks[start..], sources.shards(part.positions.clone()));
            let (own, all, last) = (Shards::Sources(own), sources.raw(), self.passes.short - 1);
            match sum.as_deref_mut() {
                Some(sum) if last == 0 => self.run_leaves(&part, own, all, sum, true),
                _ => self.run_leaves(&part, own, all, blocks, false),
            }
            for pass in 1..=last {
                let sum = sum.as_deref_mut().filter(|_| pass == last);
                self.row_pass(Direction::Inverse, &part, pass, blocks, sum);
            }
        }
    }

    /// The reverse of [`Self::read`], to the range's `targets`, which are part of `all`.
    pub(crate) fn write(
        &self,
        range: &PointRange,
        blocks: &mut [Block],
        mut sum: Option<&mut [Block]>,
        mut targets: Targets,
        all: RawShards,
    ) {
        for (part, start) in self.cached_ranges(range, sum.is_some()) {
            let (blocks, mut sum) = (&mut blocks[start..], sum.as_deref_mut());
            for pass in (1..self.passes.short).rev() {
                self.row_pass(Direction::Forward, &part, pass, blocks, sum.take());
            }
            let first = part.positions.start - range.positions.start;
            let own = targets.shards(first..first + part.positions.len());
            let (is_sum, blocks) = (sum.is_some(), sum.unwrap_or(blocks));
            self.run_leaves(&part, Shards::Targets(own), all, blocks, is_sum);
        }
        if self.streams {
            fence();
        }
    }

    /// One of the passes that join short rows.
    pub(crate) fn join(
        &self,
        direction: Direction,
        range: &PointRange,
        pass: usize,
        blocks: &mut [Block],
    ) {
        self.check(range);
        self.row_pass(direction, range, pass, blocks, None);
    }

    fn row_pass(
        &self,
        direction: Direction,
        range: &PointRange,
        pass: usize,
        blocks: &mut [Block],
        sum: Option<&mut [Block]>,
    ) {
        self.kernels.row_pass(RowPass {
            transform: self,
            direction,
            range,
            pass,
            blocks,
            sum,
        });
    }

    /// Cuts the work on the columns into at most 2^`log_count` strips. Without a grid of `targets`,
    /// the grid of `sources` serves as both.
    pub(crate) fn strips<'b>(
        &'b self,
        steps: &'b ColumnSteps,
        sources: &'b mut [Block],
        targets: Option<&'b mut [Block]>,
        log_count: u32,
    ) -> impl Iterator<Item = Strip<'b>> {
        assert!(targets.is_some() || !steps.differentiates);
        (steps.interpolate.iter().chain(&steps.evaluate)).for_each(|coset| self.check(coset));
        let start = |grid: &mut [Block]| grid[..self.grid.blocks()].as_mut_ptr();
        let sources = start(sources);
        let log_leaves = self.passes.below(self.passes.top) - self.passes.depth(0);
        let whole = Strip {
            transform: self,
            steps,
            sources,
            targets: targets.map_or(sources, start),
            leaves: 0..1 << log_leaves.saturating_sub(log_count),
            borrow: PhantomData,
        };
        (0..1 << log_count.min(log_leaves)).map(move |i| whole.nth(i))
    }

    /// Cuts `range` into parts that stay in the first-level cache through all their passes, and
    /// gives the first block of each. If the grid `is_spare` working space, every part starts at
    /// block 0.
    fn cached_ranges<'b>(
        &self,
        range: &PointRange<'b>,
        is_spare: bool,
    ) -> impl Iterator<Item = (PointRange<'b>, usize)> + use<'b> {
        self.check(range);
        let cached = CACHED_BLOCKS.ilog2() - self.segment.width().ilog2() - u32::from(is_spare);
        let layers = match self.passes.short {
            1 => u16::BITS,
            short => cached.max(self.passes.below(short)),
        };
        let (grid, first) = (self.grid, range.points.start);
        range.cut(layers).map(move |part| {
            let start = grid.start(part.points.start - first);
            (part, if is_spare { 0 } else { start })
        })
    }

    fn notation(&self) -> Notation {
        self.segment.symbols.notation()
    }

    /// The kernels' bounds rely on the range's masks having been made for these passes.
    fn check(&self, range: &PointRange) {
        assert!(range.all.passes == *self.passes);
    }
}

/// The kernels behind a [`Transform`]. Nothing outside this module can make their arguments.
pub(crate) trait TransformKernels {
    fn fill(&self, stage: Stage, sources: Sources);
    fn drain(&self, stage: Stage, targets: Targets, transfer: Transfer);
    fn leaves(&self, leaves: &Leaves);
    fn row_pass(&self, pass: RowPass);
    fn columns(&self, strip: Strip);
    fn fold(&self, fold: Fold);
}

impl<C: Cpu> TransformKernels for C {
    fn fill(&self, stage: Stage, sources: Sources) {
        specialise!(stage.symbols, K in SPLIT, BYTES | PAIRS => {
            enter!(self, stage.scale_in::<C, K>(*self, sources));
        });
    }

    fn drain(&self, stage: Stage, targets: Targets, transfer: Transfer) {
        if transfer != Transfer::Scale {
            return enter!(
                self,
                stage.copy_out(*self, targets, transfer == Transfer::Stream)
            );
        }
        specialise!(stage.symbols, K in SPLIT, BYTES | PAIRS => {
            enter!(self, stage.scale_out::<C, K>(*self, targets));
        });
    }

    fn leaves(&self, leaves: &Leaves) {
        leaves.run(*self);
    }

    fn row_pass(&self, pass: RowPass) {
        pass.run(*self);
    }

    fn columns(&self, strip: Strip) {
        strip.run_on(*self);
    }

    fn fold(&self, fold: Fold) {
        enter!(self, fold.run(*self));
    }
}
