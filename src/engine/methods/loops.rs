//! The loops of a coset sum on one segment: over rows, over columns, and over rows again. Threads
//! can share each of them.

use super::Context;
use crate::engine::Arithmetic;
use crate::field::simd::transform::{ColumnSteps, Direction, Grid, Passes, PointRange, Transform};
use crate::field::simd::{Block, Sources, Targets};
use crate::threads::Threads;

/// The blocks of a coset that repay one more thread, which must fetch them from another's cache.
const BLOCKS_PER_THREAD: usize = 4096;

/// More tasks even out the threads, and fewer take longer runs of memory.
const TASKS_PER_HELPER: usize = 8;

/// The most threads that gain from sharing one segment. Cosets of a single row are not shared.
pub(super) fn useful_threads(passes: &Passes, width: usize) -> usize {
    let blocks = usize::from(passes.has_columns()) * Grid::new(passes, width).blocks();
    (blocks / BLOCKS_PER_THREAD).max(1)
}

pub(super) struct Loops<'a> {
    transform: Transform<'a>,
    passes: &'a Passes,
    threads: Threads,
    /// The logarithm of the most tasks in a loop.
    log_tasks: u32,
    sources: Sources<'a>,
    targets: Targets<'a>,
    source_grid: &'a mut [Block],
    /// If there is none, the sources' grid serves as both.
    target_grid: Option<&'a mut [Block]>,
}

impl<'a> Loops<'a> {
    /// With one or two `grids` in `scratch`.
    #[inline]
    pub(super) fn new(
        context: Context,
        passes: &'a Passes,
        sources: Sources<'a>,
        targets: Targets<'a>,
        scratch: &'a mut [Block],
        grids: usize,
    ) -> Self {
        let Arithmetic { kernels, symbols } = context.arithmetic;
        let segment = symbols.segment(sources.len());
        let mut transform = Transform::new(kernels, passes, segment);
        // A shallow leaf reads so few shards at once that it would wait for each one that is not in a
        // cache. So it prefetches even in a small job, which costs about 2% if they all are.
        transform.fetches = context.fetches || kernels.traits().fused_layers <= 2;
        transform.streams = context.streams;
        let blocks = transform.grid().blocks();
        let (source_grid, target_grid) = scratch[..grids * blocks].split_at_mut(blocks);
        let helpers = match context.threads {
            Threads::ONE => 0,
            Threads(threads) => threads.min(useful_threads(passes, segment.width())) - 1,
        };
        Self {
            transform,
            passes,
            threads: Threads(helpers + 1),
            log_tasks: (TASKS_PER_HELPER * helpers + 1).ilog2(),
            sources,
            targets,
            source_grid,
            target_grid: (grids > 1).then_some(target_grid),
        }
    }

    /// L2X within the rows of a coset of sources.
    pub(super) fn interpolate_rows(&mut self, coset: &PointRange) {
        let (transform, sources) = (&self.transform, self.sources);
        let ranges = transform.ranges(coset, self.source_grid, 0, self.log_tasks);
        self.threads.for_each(ranges, |(range, blocks)| {
            transform.read(&range, sources, blocks, None);
        });
        for pass in self.passes.joining() {
            self.join_short_rows(Direction::Inverse, coset, pass);
        }
    }

    pub(super) fn run_columns(&mut self, steps: &ColumnSteps) {
        let (transform, target_grid) = (&self.transform, self.target_grid.as_deref_mut());
        let strips = transform.strips(steps, self.source_grid, target_grid, self.log_tasks);
        self.threads.for_each(strips, |strip| strip.run());
    }

    /// Finishes L2X on a coset whose `sources` are its first points, and leaves in its grid the
    /// coefficients of the polynomial of least degree through them.
    pub(super) fn interpolate_prefix(&mut self, sources: &PointRange) {
        if self.passes.has_columns() {
            let target_grid = self.target_grid.take();
            self.run_columns(&ColumnSteps {
                interpolate: Some(sources),
                ..ColumnSteps::default()
            });
            self.target_grid = target_grid;
        }
        (self.transform).reduce(self.source_grid, sources.positions.len());
    }

    /// X2L within the rows of a coset of targets.
    pub(super) fn evaluate_rows(&mut self, coset: &PointRange) {
        for pass in self.passes.joining().rev() {
            self.join_short_rows(Direction::Forward, coset, pass);
        }
        let (transform, all) = (&self.transform, self.targets.raw());
        let grid = self.target_grid.as_deref_mut().unwrap_or(self.source_grid);
        let (mut rest, mut taken) = (Some(self.targets.reborrow()), 0);
        let ranges = transform.ranges(coset, grid, 0, self.log_tasks);
        let ranges = ranges.map_while(|(range, blocks)| {
            let (_, left) = rest.take()?.split_shards(range.positions.start - taken);
            let (own, left) = left.split_shards(range.positions.len());
            (rest, taken) = (Some(left), range.positions.end);
            Some((range, blocks, own))
        });
        self.threads.for_each(ranges, |(range, blocks, own)| {
            transform.write(&range, blocks, None, own, all);
        });
    }

    /// Where a coset is a single row, sets the targets' grid to the sum of many.
    pub(super) fn add_rows(&mut self, ranges: [&PointRange; 2]) {
        let sum = self.target_grid.as_deref_mut().expect("two grids");
        sum[..self.transform.grid().coset_blocks()].fill(Block::ZERO);
        for range in ranges {
            (self.transform).read(range, self.sources, self.source_grid, Some(sum));
        }
    }

    /// Where a coset is a single row, evaluates the sources' grid on many.
    pub(super) fn spread_row(&mut self, ranges: [&PointRange; 2]) {
        let spare = self.target_grid.as_deref_mut().expect("two grids");
        for range in ranges {
            let (all, own) = (
                self.targets.raw(),
                self.targets.shards(range.positions.clone()),
            );
            (self.transform).write(range, spare, Some(self.source_grid), own, all);
        }
    }

    fn join_short_rows(&mut self, direction: Direction, coset: &PointRange, pass: usize) {
        let grid = match (direction, self.target_grid.as_deref_mut()) {
            (Direction::Forward, Some(grid)) => grid,
            _ => self.source_grid,
        };
        let transform = &self.transform;
        let ranges = transform.ranges(coset, grid, pass, self.log_tasks);
        self.threads.for_each(ranges, |(range, blocks)| {
            transform.join(direction, &range, pass, blocks);
        });
    }
}
