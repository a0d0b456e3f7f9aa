//! A transform's lowest pass, between the shards and scratch.

use core::mem::MaybeUninit;
use core::slice;

use super::super::butterfly::{evaluate, interpolate};
use super::super::kind::{ANY, BYTES, Kind, PAIRS, SPLIT, specialise};
use super::super::opaque::opaque;
use super::super::prefetch::Prefetch;
use super::super::shard_values::ShardValues;
use super::super::twiddles::{GroupKernel, Level, Twiddles, for_each_group};
use super::super::{Segment, enter};
use super::Grid;
use super::pass::{Direction, Mask, by_depth};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::shards::Address;
use crate::field::simd::{BLOCK_LEN, Block, RawShards};

/// Some neighbouring leaves. `addresses.rs` makes them, and sees to it that `shards` has the segment
/// behind an address for each of their points, and that `blocks` holds them.
#[derive(Clone, Copy)]
pub(crate) struct Leaves<'a> {
    pub(super) direction: Direction,
    pub(super) grid: Grid,
    pub(super) depth: u32,
    pub(super) segment: Segment,
    pub(super) shards: RawShards<'a>,
    /// A leaf whose mask is zero is left out.
    pub(super) masks: &'a [Mask],
    /// The number of the first leaf among all points, and among those in `blocks`.
    pub(super) first: usize,
    pub(super) first_in_blocks: usize,
    pub(super) blocks: *mut Block,
    /// Whether L2X adds to the blocks.
    pub(super) adds: bool,
    /// The shards to fetch meanwhile: one for each point, from position `lead` on.
    pub(super) ahead: RawShards<'a>,
    pub(super) lead: usize,
}

impl Leaves<'_> {
    pub(super) fn run<C: Cpu>(&self, cpu: C) {
        by_depth!(self.depth, C::TRAITS.min_layers()..=C::TRAITS.fused_layers, N, _W => {
            // Only a small coset has a smaller leaf.
            if const { N < 1 << C::TRAITS.fused_layers } {
                self.run_as::<C, ANY, N>(cpu)
            } else {
                specialise!(self.segment.symbols, K in SPLIT, BYTES | PAIRS => {
                    self.run_as::<C, K, N>(cpu)
                })
            }
        });
    }

    fn run_as<C: Cpu, const K: u8, const N: usize>(&self, cpu: C) {
        let notation = self.segment.symbols.notation();
        let (level, first) = (Level { notation, below: 0 }, self.first);
        match self.direction {
            Direction::Forward => {
                let kernel = Kernel::<K, true>(self);
                for_each_group::<C, _, N>(cpu, first, self.masks, level, &kernel);
            }
            Direction::Inverse => {
                let kernel = Kernel::<K, false>(self);
                for_each_group::<C, _, N>(cpu, first, self.masks, level, &kernel);
            }
        }
    }
}

/// X2L if `FORWARD`, and else L2X.
#[derive(Clone, Copy)]
struct Kernel<'a, const K: u8, const FORWARD: bool>(&'a Leaves<'a>);

impl<C: Cpu, const K: u8, const N: usize, const FORWARD: bool> GroupKernel<C, N>
    for Kernel<'_, K, FORWARD>
{
    const IS_HOT: bool = N == 1 << C::TRAITS.fused_layers && !C::TRAITS.is_fallback;

    #[inline(always)]
    fn run(&self, cpu: C, leaf: usize, _: Mask, twiddles: &impl Twiddles<C>, _: bool) {
        let (Self(leaves), segment) = (self, self.0.segment);
        let shards = &leaves.shards.starts[leaf * N..][..N];
        let start = leaves.grid.start((leaves.first_in_blocks + leaf) * N);
        let blocks = leaves.blocks.wrapping_add(start).cast::<[Block; N]>();
        let adds = leaves.adds;
        let mut ahead = Prefetch::new(leaves.ahead, leaves.lead + leaf * N);

        // One loop without branches serves all columns. A partial last one is the last 64 bytes, or
        // in `Split` goes through a copy. It comes first, since that copy spoils the column before.
        let copies = Kind::<K>(segment.symbols).is(SPLIT);
        let (whole, mut is_partial) = (segment.len / BLOCK_LEN, segment.len % BLOCK_LEN > 0);
        let mut copy = MaybeUninit::<PartialBlocks>::uninit();
        // SAFETY: the columns are from the shards' segment, and the leaf has `N` blocks for each. The
        // copy and its addresses are written before they are read.
        unsafe {
            loop {
                let (mut list, mut at, mut indices) = (shards, leaves.shards.offset, 0..whole);
                if is_partial {
                    (at, indices) = (at + segment.len - BLOCK_LEN, whole..whole + 1);
                    if copies {
                        (list, at) = (
                            leaves.copy_end(cpu, shards, copy.as_mut_ptr(), Phase::Before),
                            0,
                        );
                    }
                }
                for index in indices {
                    ahead.advance(N);
                    let ends = ShardValues::new(&list[..N], segment.whole::<K>(at, 1), false);
                    match FORWARD {
                        true => write(cpu, twiddles, &*blocks.add(index), ends),
                        false => read(cpu, twiddles, ends, &mut *blocks.add(index), adds),
                    }
                    at = opaque(at + BLOCK_LEN);
                }
                if !core::mem::take(&mut is_partial) {
                    break;
                }
                if FORWARD && copies {
                    leaves.copy_end(cpu, shards, copy.as_mut_ptr(), Phase::After);
                }
            }
        }
    }
}

/// A copy of the partial last column of a leaf's shards, and the address of each of its blocks.
struct PartialBlocks {
    blocks: [Block; 16],
    starts: [Address; 16],
}

/// When a partial column is copied: before its transform or after.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Before,
    After,
}

impl Leaves<'_> {
    /// Before the transform, fills the copy from any sources. After it, writes the copy to the targets.
    /// It returns the copy's addresses.
    ///
    /// # Safety
    ///
    /// `shards` must be those of one leaf in `Split`, and `copy` valid to write. After, it must have been written.
    #[inline(never)]
    unsafe fn copy_end<'a, C: Cpu>(
        &self,
        cpu: C,
        shards: &[Address],
        copy: *mut PartialBlocks,
        phase: Phase,
    ) -> &'a [Address] {
        let (end, reads) = (
            self.segment.end::<SPLIT>(1).offset(self.shards.offset),
            self.direction == Direction::Inverse,
        );
        // SAFETY: the column is from the shards' segment, and the caller vouches for the copy.
        unsafe {
            enter!(
                cpu,
                for (i, shard) in shards.iter().enumerate() {
                    let block = &raw mut (*copy).blocks[i];
                    (*copy).starts[i] = Address(block.cast());
                    if phase == Phase::After {
                        end.store(cpu, &[cpu.load(&(*block).0)], shard.0);
                    } else if reads {
                        cpu.store(end.load::<C, 1>(cpu, shard.0)[0], &mut (*block).0);
                    }
                }
            );
            slice::from_raw_parts((&raw const (*copy).starts).cast(), shards.len())
        }
    }
}

/// Whether to convert all shards of a column together. Symbols that are told apart as the kernel runs
/// then take one branch, but shuffles could no longer share their work with the first products.
const fn converts_together<C: Cpu, const K: u8>() -> bool {
    K != SPLIT && C::TRAITS.has_cheap_products
}

/// L2X on one column.
#[inline(always)]
fn read<C: Cpu, const K: u8, const N: usize>(
    cpu: C,
    twiddles: &impl Twiddles<C>,
    shards: ShardValues<K>,
    blocks: &mut [Block; N],
    adds: bool,
) {
    let mut values: [_; N] = match const { converts_together::<C, K>() } {
        true => interpolate(cpu, twiddles, false, &shards.read_all::<C, N>(cpu)),
        false => interpolate(cpu, twiddles, false, &shards),
    };
    if adds {
        for ([value], block) in values.iter_mut().zip(&*blocks) {
            *value = cpu.xor(*value, cpu.load(&block.0));
        }
    }
    for (&[value], block) in values.iter().zip(blocks) {
        cpu.store(value, &mut block.0);
    }
}

/// X2L on one column.
#[inline(always)]
fn write<C: Cpu, const K: u8, const N: usize>(
    cpu: C,
    twiddles: &impl Twiddles<C>,
    blocks: &[Block; N],
    mut shards: ShardValues<K>,
) {
    let mut values = [[cpu.zero()]; N];
    for (value, block) in values.iter_mut().zip(blocks) {
        *value = [cpu.load(&block.0)];
    }
    if const { converts_together::<C, K>() } {
        evaluate(cpu, twiddles, false, values, &mut values);
        shards.write_all(cpu, values);
    } else {
        evaluate(cpu, twiddles, false, values, &mut shards);
    }
}
