//! Which points of a transform have shards, so that passes can skip the others.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::Passes;
use super::pass::Mask;

/// Where a shard enters or leaves a transform, and what it is multiplied by on the way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScaledPoint {
    pub(crate) point: u16,
    pub(crate) scale: u16,
}

/// The sources of a transform, or its targets.
#[derive(Clone, Debug)]
pub(crate) struct Points {
    pub(super) passes: Passes,
    pub(super) list: Vec<ScaledPoint>,
    pub(super) is_scaled: bool,
    /// From the start of the first coset that has shards to the end of the last.
    span: Range<usize>,
    /// For each leaf within the span, and for its end, how many shards come before it.
    counts: Vec<u32>,
    /// For each pass, the mask of each of its groups within the span.
    masks: Vec<Mask>,
    /// Where the masks of each pass start.
    starts: [u32; Passes::MOST + 1],
}

impl Points {
    /// There must be at least one point, and they must rise.
    pub(crate) fn new(passes: Passes, list: Vec<ScaledPoint>) -> Self {
        assert!(list.is_sorted_by(|a, b| a.point < b.point));
        let coset_start =
            |i: usize| usize::from(list[i].point) >> passes.layers() << passes.layers();
        let span = coset_start(0)..coset_start(list.len() - 1) + (1 << passes.layers());
        let mut starts = [0; Passes::MOST + 1];
        for pass in 0..=passes.top {
            starts[pass + 1] = starts[pass] + (span.len() >> passes.below(pass + 1)) as u32;
        }

        let mut masks = vec![0; starts[passes.top + 1] as usize];
        let mark = |masks: &mut [Mask], part: usize, depth: u32| {
            masks[part >> depth] |= 1 << (part & ((1 << depth) - 1));
        };
        let mut counts = vec![0; starts[1] as usize + 1];
        for (scaled, count) in list.iter().zip(1..) {
            let point = usize::from(scaled.point) - span.start;
            mark(&mut masks, point, passes.depth(0));
            counts[(point >> passes.depth(0)) + 1] = count;
        }
        for leaf in 1..counts.len() {
            counts[leaf] = counts[leaf].max(counts[leaf - 1]);
        }
        for pass in 1..=passes.top {
            let (lower, upper) = masks.split_at_mut(starts[pass] as usize);
            for (part, &mask) in lower[starts[pass - 1] as usize..].iter().enumerate() {
                if mask != 0 {
                    mark(upper, part, passes.depth(pass));
                }
            }
        }
        Self {
            passes,
            is_scaled: list.iter().any(|scaled| scaled.scale != 1),
            list,
            span,
            counts,
            masks,
            starts,
        }
    }

    pub(crate) fn passes(&self) -> &Passes {
        &self.passes
    }

    /// Whether the points lie in more than one coset.
    pub(crate) fn has_several_cosets(&self) -> bool {
        self.span.len() > 1 << self.passes.layers()
    }

    /// How many shards lie before a leaf, given by its first point, or before the end of the span.
    #[inline]
    pub(super) fn count_below(&self, point: usize) -> usize {
        self.counts[(point - self.span.start) >> self.passes.depth(0)] as usize
    }

    /// The cosets before one, that coset, and the cosets after it. Any of them may have no shards.
    pub(crate) fn around(&self, coset: usize) -> [PointRange<'_>; 3] {
        let mut rest = PointRange {
            all: self,
            points: self.span.clone(),
            positions: 0..self.list.len(),
        };
        let before = rest.split_off(coset << self.passes.layers());
        let within = rest.split_off((coset + 1) << self.passes.layers());
        [before, within, rest]
    }
}

/// A range of points that makes up whole short rows, and the shards at those points.
#[derive(Clone)]
pub(crate) struct PointRange<'a> {
    pub(super) all: &'a Points,
    pub(super) points: Range<usize>,
    /// Where its shards stand in the list.
    pub(crate) positions: Range<usize>,
}

impl<'a> PointRange<'a> {
    /// Its cosets that have shards.
    pub(crate) fn cosets(&self) -> impl Iterator<Item = Self> + use<'a> {
        self.cut(self.all.passes.layers())
    }

    /// Cuts it at the multiples of 2^`layers` points, and leaves out ranges without shards.
    #[inline]
    pub(super) fn cut(&self, layers: u32) -> impl Iterator<Item = Self> + use<'a> {
        let mut rest = self.clone();
        core::iter::from_fn(move || {
            let first = usize::from(rest.all.list[rest.positions.clone()].first()?.point);
            rest.points.start = rest.points.start.max(first >> layers << layers);
            Some(rest.split_off(((first >> layers) + 1) << layers))
        })
    }

    /// Takes away the points below `limit`.
    #[inline]
    fn split_off(&mut self, limit: usize) -> Self {
        let (first_point, first_position) = (self.points.start, self.positions.start);
        self.points.start = limit.clamp(first_point, self.points.end);
        self.positions.start = self.all.count_below(self.points.start);
        Self {
            all: self.all,
            points: first_point..self.points.start,
            positions: first_position..self.positions.start,
        }
    }

    /// The masks of a pass's groups within the range, and the first group's number from point 0.
    #[inline]
    pub(super) fn masks(&self, pass: usize) -> (&'a [Mask], usize) {
        let (all, shift) = (self.all, self.all.passes.below(pass + 1));
        let start = all.starts[pass] as usize + ((self.points.start - all.span.start) >> shift);
        (
            &all.masks[start..][..self.points.len() >> shift],
            self.points.start >> shift,
        )
    }
}
