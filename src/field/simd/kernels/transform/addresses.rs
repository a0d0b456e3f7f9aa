//! Gives the leaf kernels an address for every point.
//!
//! A point with a shard normally gets the shard's own address. A point without a source reads
//! zeros, and a point without a target writes to a spare buffer. Shards that are scaled, streamed
//! or crowded in the cache go through a [`Stage`].

use core::mem::MaybeUninit;

use super::leaves::Leaves;
use super::pass::Direction;
use super::stage::{Stage, Transfer};
use super::{Grid, PointRange, Transform};
use crate::field::simd::shards::Address;
use crate::field::simd::{BLOCK_LEN, Block, RawShards, Sources, Symbols, Targets};

/// The most points in a list of addresses, and the most blocks on a stage, unless one leaf has more.
/// Larger chunks would take fewer calls, but leave the first-level cache.
const CHUNK_POINTS: usize = 64;
const CHUNK_BLOCKS: usize = 128;

/// The fewest blocks between the one that is read and the one that is fetched. More hide more
/// latency, and crowd the first-level cache.
const MIN_LEAD: usize = 64;

/// Room for the 16 shards of a leaf at the widest segment, and for the spare buffer.
const STAGE_BLOCKS: usize = 17 * (Grid::MAX_WIDTH + 1);

static ZEROS: [Block; Grid::MAX_WIDTH] = [Block::ZERO; Grid::MAX_WIDTH];

pub(super) enum Shards<'a> {
    Sources(Sources<'a>),
    Targets(Targets<'a>),
}

impl Transform<'_> {
    /// Runs the leaves of `range` between its `shards` and its `blocks`. If `is_sum`, all leaves
    /// share the same blocks. `list` holds all the job's shards on this side, for prefetching.
    pub(super) fn run_leaves(
        &self,
        range: &PointRange,
        shards: Shards,
        list: RawShards,
        blocks: &mut [Block],
        is_sum: bool,
    ) {
        let (direction, raw) = match &shards {
            Shards::Sources(sources) => (Direction::Inverse, sources.raw()),
            Shards::Targets(targets) => (Direction::Forward, targets.raw()),
        };
        let grid = if is_sum {
            self.grid.folded()
        } else {
            self.grid
        };
        let (points, (masks, first)) = (&range.all.list[range.positions.clone()], range.masks(0));
        assert!(raw.starts.len() == points.len() && raw.len == self.segment.len);
        assert!(blocks.len() >= grid.start(range.points.len()).max(grid.leaf_len));

        let (depth, transfer) = (self.passes.depth(0), self.transfer(range, &shards));
        let fetches = self.fetches && transfer != Some(Transfer::Stream);
        let following = list.starts.get(range.positions.start..).filter(|_| fetches);
        let starts = following.unwrap_or_default();
        let leaves = Leaves {
            direction,
            grid,
            depth,
            segment: self.segment,
            shards: raw,
            masks,
            first,
            first_in_blocks: 0,
            blocks: blocks.as_mut_ptr(),
            adds: is_sum,
            ahead: RawShards { starts, ..list },
            lead: (MIN_LEAD >> self.segment.width().ilog2()).max(1 << depth),
        };
        // Often the first leaves have a shard at every point, and perhaps all of them do.
        let mut done = points.len() >> depth;
        let is_dense = |last: usize| usize::from(points[last].point) == range.points.start + last;
        if transfer.is_none() && (done << depth).checked_sub(1).is_some_and(is_dense) {
            let masks = &masks[..done];
            self.kernels.leaves(&Leaves { masks, ..leaves });
        } else {
            done = 0;
        }
        if done << depth < points.len() {
            self.run_chunks(&leaves, done, range, shards, transfer);
        }
    }

    /// How the shards of a range get to or from a stage, if they need one.
    fn transfer(&self, range: &PointRange, shards: &Shards) -> Option<Transfer> {
        match shards {
            _ if range.all.is_scaled => Some(Transfer::Scale),
            Shards::Sources(_) => None,
            Shards::Targets(_) if self.streams => Some(Transfer::Stream),
            // Such a leaf would write more lines to one set of the first-level cache than it holds.
            Shards::Targets(targets) => (self.passes.depth(0) > 3
                && targets.as_sources().is_crowded(4096, 2 * BLOCK_LEN))
            .then_some(Transfer::Copy),
        }
    }

    /// Runs `all` the leaves after the first `done`. It lists the addresses of a chunk at a time.
    fn run_chunks(
        &self,
        all: &Leaves,
        done: usize,
        range: &PointRange,
        mut shards: Shards,
        transfer: Option<Transfer>,
    ) {
        let (depth, width) = (all.depth, self.segment.width());
        let points = &range.all.list[range.positions.clone()];
        let mut memory = MaybeUninit::<[Block; STAGE_BLOCKS]>::uninit();
        let (blocks, pitch) = (memory.as_mut_ptr().cast::<Block>(), width | 1);
        let absent = match all.direction {
            Direction::Inverse => ZEROS.as_ptr().cast_mut(),
            Direction::Forward => blocks.wrapping_add(STAGE_BLOCKS - Grid::MAX_WIDTH),
        };
        let most = transfer.map_or(CHUNK_POINTS, |_| CHUNK_POINTS.min(CHUNK_BLOCKS / pitch));
        let (step, mut chunk) = ((most >> depth).max(1), 0..done << depth);
        for (leaf, masks) in (done..).step_by(step).zip(all.masks[done..].chunks(step)) {
            let base = (all.first + leaf) << depth;
            let end = range.all.count_below(base + (masks.len() << depth));
            chunk = chunk.end..end - range.positions.start;
            if chunk.is_empty() {
                continue;
            }
            let stage = Stage {
                points: &points[chunk.clone()],
                blocks,
                pitch,
                symbols: self.segment.symbols,
            };
            let mut starts = [Address(absent.cast()); CHUNK_POINTS];
            for (i, scaled) in stage.points.iter().enumerate() {
                starts[(usize::from(scaled.point) - base) % CHUNK_POINTS].0 = match transfer {
                    Some(_) => blocks.wrapping_add(i * pitch).cast(),
                    None => all.shards.start(chunk.start + i),
                };
            }
            let mut leaves = Leaves {
                masks,
                first: all.first + leaf,
                first_in_blocks: leaf,
                lead: chunk.start + all.lead.min(chunk.len()),
                ..*all
            };
            (leaves.shards.starts, leaves.shards.offset) = (&starts, 0);
            if transfer == Some(Transfer::Scale) {
                // The stage is in working form, which symbols of one byte already are.
                leaves.segment = Symbols::Bytes(self.notation()).segment(width * BLOCK_LEN);
                leaves.lead = chunk.end;
            }
            match (&mut shards, transfer) {
                (_, None) => self.kernels.leaves(&leaves),
                (Shards::Sources(sources), Some(_)) => {
                    self.kernels.fill(stage, sources.shards(chunk.clone()));
                    self.kernels.leaves(&leaves);
                }
                (Shards::Targets(targets), Some(transfer)) => {
                    let targets = targets.shards(chunk.clone());
                    transfer.prepare(&targets);
                    self.kernels.leaves(&leaves);
                    self.kernels.drain(stage, targets, transfer);
                }
            }
        }
    }
}
