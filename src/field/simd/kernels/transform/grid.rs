//! How a transform is cut into passes, and where its points lie in scratch.

use core::ops::Range;

use super::CACHED_BLOCKS;
use super::pass::MAX_STEP;
use crate::field::simd::Traits;

/// A longer row is cut into *short rows* of this many layers, which each stay in the second-level
/// cache from pass to pass.
const SHORT_ROW_LAYERS: u32 = 8;

/// The passes of a transform, from its lowest layers up. The first is the leaves. The last is the
/// columns, and has no layers if a coset is a single row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Passes {
    /// Pass i runs the layers from `bounds[i]` to `bounds[i + 1]`.
    bounds: [u8; Self::MOST + 1],
    /// The pass of the columns.
    pub(super) top: usize,
    /// How many passes run within short rows.
    pub(super) short: usize,
    /// The most layers in a pass.
    fused: u32,
}

impl Passes {
    /// The most passes: 16 of one layer each, and a column pass with no layers.
    pub(super) const MOST: usize = 17;

    /// For cosets of 2^`layers` points, in a code whose points lie below `end`.
    pub(crate) fn new(traits: &Traits, layers: u32, end: usize) -> Self {
        let fused = traits.fused_layers;
        assert!(layers >= traits.min_layers());
        // Only the top eight layers of a code have all their twiddles in the subfield.
        let general = end.next_power_of_two().ilog2().saturating_sub(8);
        // Many small cosets go through their passes together, and have no columns.
        let is_small = fused <= 2 && layers <= 5 && end > 3 << layers;
        let column_layers = if is_small { 0 } else { fused };
        let row_layers = (layers.saturating_sub(column_layers).max(general).max(fused)).min(layers);
        let mut passes = Self {
            bounds: [0; Self::MOST + 1],
            top: 0,
            short: 0,
            fused,
        };
        passes.extend_to(fused.min(layers), fused);
        passes.extend_to(row_layers.min(SHORT_ROW_LAYERS), fused);
        passes.short = passes.top;
        passes.extend_to(row_layers, fused);
        passes.bounds[passes.top + 1] = layers as u8;
        passes
    }

    /// Adds the fewest passes that reach this many layers. Only the first may be shallow.
    fn extend_to(&mut self, layers: u32, fused: u32) {
        while let left @ 1.. = layers.saturating_sub(self.below(self.top)) {
            self.bounds[self.top + 1] = self.bounds[self.top] + ((left - 1) % fused + 1) as u8;
            self.top += 1;
        }
    }

    /// The layers below a pass.
    #[inline(always)]
    pub(super) fn below(&self, pass: usize) -> u32 {
        self.bounds[pass].into()
    }

    /// The layers of a pass.
    #[inline(always)]
    pub(super) fn depth(&self, pass: usize) -> u32 {
        self.below(pass + 1) - self.below(pass)
    }

    /// A coset has 2^`layers` points.
    #[inline(always)]
    pub(crate) fn layers(&self) -> u32 {
        self.below(self.top + 1)
    }

    /// The passes that join short rows into whole ones.
    pub(crate) fn joining(&self) -> Range<usize> {
        self.short..self.top
    }

    /// Whether the columns have any layers, or a coset is a single row.
    #[inline(always)]
    pub(crate) fn has_columns(&self) -> bool {
        self.depth(self.top) > 0
    }
}

/// Where one segment of a coset lies in scratch.
///
/// A leaf's points stay together: the first block of each, then the second of each, and so on. Gaps
/// after leaves and after short rows spread a pass over the cache's sets, whatever the width.
#[derive(Clone, Copy)]
pub(crate) struct Grid {
    /// The blocks in a leaf, and from one leaf to the next.
    pub(super) leaf_len: usize,
    leaf_stride: usize,
    /// The logarithms of the points in a leaf, in a short row and in the coset.
    leaf_layers: u32,
    short_row_layers: u32,
    layers: u32,
    groups_cosets: bool,
}

impl Grid {
    /// The most blocks of each shard in a segment.
    pub(crate) const MAX_WIDTH: usize = 32;

    #[inline]
    pub(crate) fn new(passes: &Passes, width: usize) -> Self {
        assert!(width <= Self::MAX_WIDTH);
        let step = MAX_STEP.min(1 << passes.fused);
        let leaf_len = ((width << passes.depth(0)) + step - 1) & !(step - 1);
        // Deep passes join more parts than one set of the first-level cache can hold.
        let has_gap = passes.fused > 2 && passes.short > 1 && width.is_multiple_of(2);
        Self {
            leaf_len,
            leaf_stride: leaf_len + usize::from(has_gap) * MAX_STEP,
            leaf_layers: passes.depth(0),
            short_row_layers: passes.below(passes.short),
            layers: passes.layers(),
            groups_cosets: !passes.has_columns() && passes.top > 1,
        }
    }

    #[inline]
    pub(crate) fn coset_blocks(&self) -> usize {
        self.start(1 << self.layers)
    }

    /// The blocks to reserve. Small cosets that take several passes are transformed many at a time,
    /// which needs more room than one coset.
    #[inline]
    pub(crate) fn blocks(&self) -> usize {
        (self.coset_blocks()).max(usize::from(self.groups_cosets) * 2 * CACHED_BLOCKS)
    }

    /// A grid in which all leaves share the same blocks, for summing cosets of one leaf.
    pub(super) fn folded(self) -> Self {
        Self {
            leaf_stride: 0,
            short_row_layers: usize::BITS - 1,
            ..self
        }
    }

    /// Where the leaf of a point starts, counted from the start of a short row.
    #[inline(always)]
    pub(super) fn start(&self, point: usize) -> usize {
        (point >> self.leaf_layers) * self.leaf_stride + (point >> self.short_row_layers)
    }
}
