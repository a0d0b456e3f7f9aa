//! A transform's lowest pass, between the shards and scratch.

use core::mem::MaybeUninit;
use core::slice;

use super::super::Segment;
use super::super::butterfly::{evaluate, interpolate};
use super::super::kind::{ANY, BYTES, PAIRS, SPLIT, specialise};
use super::super::opaque::opaque;
use super::super::prefetch::{Cache, Prefetch, prefetch};
use super::super::shard_values::ShardValues;
use super::super::slabs::Slabs;
use super::super::twiddles::{GroupKernel, Level, Twiddles, for_each_group};
use super::Grid;
use super::pass::{Direction, Mask, by_depth};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::shards::Address;
use crate::field::simd::{BLOCK_LEN, Block, RawShards};

/// The arguments for transforming some neighbouring leaves. Only `addresses.rs` builds them. It
/// ensures that `shards` has an address for every point, valid for the whole segment, and that
/// `blocks` has room for every leaf.
#[derive(Clone, Copy)]
pub(crate) struct Leaves<'a> {
    pub(super) direction: Direction,
    pub(super) grid: Grid,
    pub(super) depth: u32,
    pub(super) segment: Segment,
    pub(super) shards: RawShards<'a>,
    /// A leaf whose mask is zero is left out.
    pub(super) masks: &'a [Mask],
    /// The first leaf's number, counted from point 0 and counted from the start of `blocks`.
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

    /// Where the segment starts in `N` of the shards `ahead`, for a leaf that fetches the same slab
    /// of each. It asks for their last lines now.
    #[inline(always)]
    fn next_shards<C: Cpu, const N: usize>(&self, first: usize) -> [*const u8; N] {
        let mut starts = [self.blocks.cast_const().cast(); N];
        if const { !C::TRAITS.has_many_registers() }
            && let Some(shards) = self.ahead.starts.get(first..first + N)
        {
            for i in 0..N {
                starts[i] = shards[i].0.wrapping_add(self.ahead.offset);
                prefetch(starts[i].wrapping_add(self.ahead.len - 1), Cache::First);
            }
        }
        starts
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
        // A deep leaf fetches one shard after another, since the same slab of each would crowd the cache.
        let next = leaves.lead + leaf * N;
        let (mut in_turn, at_once) = (
            Prefetch::new(leaves.ahead, next),
            leaves.next_shards::<C, N>(next),
        );

        let mut run = visitor::<K>(
            #[inline(always)]
            |shards, slabs, index| {
                if const { C::TRAITS.has_many_registers() } {
                    in_turn.advance(N);
                } else {
                    for i in 0..N {
                        prefetch(at_once[i].wrapping_add(slabs.low), Cache::First);
                    }
                }
                // SAFETY: each caller below passes one slab of the segment of `shards`, and its index.
                // The leaf has `N` blocks for each slab.
                let (ends, blocks) = unsafe {
                    (
                        ShardValues::new(&shards[..N], slabs, false),
                        &mut *blocks.add(index),
                    )
                };
                match FORWARD {
                    true => write(cpu, twiddles, blocks, ends),
                    false => read(cpu, twiddles, ends, blocks, adds),
                }
            },
        );
        if const { C::TRAITS.has_many_registers() && K != ANY } {
            as_whole_slabs::<C, K, N, FORWARD>(cpu, leaves, shards, run);
        } else {
            // A copy, which stays in registers.
            let mut starts = [shards[0]; N];
            for i in 0..N {
                starts[i].0 = shards[i].0.wrapping_add(leaves.shards.offset);
            }
            segment.for_each_slab::<K>(
                0,
                #[inline(always)]
                |slabs| run(&starts, slabs, slabs.start / BLOCK_LEN),
            );
        }
    }
}

/// Rust allows an attribute on a closure only where that is an argument.
#[inline(always)]
fn visitor<const K: u8>(
    visit: impl FnMut(&[Address], Slabs<K>, usize),
) -> impl FnMut(&[Address], Slabs<K>, usize) {
    visit
}

/// Visits every slab of one leaf's `shards` as a whole one, so that a deep leaf need not test for a
/// partial slab in each shard. A partial slab is the last 64 bytes, or in `Split` goes through
/// a copy. It comes first, since writing that copy spoils the slab before.
#[inline(always)]
fn as_whole_slabs<C: Cpu, const K: u8, const N: usize, const FORWARD: bool>(
    cpu: C,
    leaves: &Leaves,
    shards: &[Address],
    mut visit: impl FnMut(&[Address], Slabs<K>, usize),
) {
    let (segment, offset) = (leaves.segment, leaves.shards.offset);
    let (whole, mut is_partial) = (segment.len / BLOCK_LEN, segment.len % BLOCK_LEN > 0);
    let (mut copy, mut copies) = (
        MaybeUninit::<[Block; N]>::uninit(),
        [MaybeUninit::uninit(); N],
    );
    let (copy, end) = (
        copy.as_mut_ptr().cast::<Block>(),
        segment.end::<K>(1).offset(offset),
    );
    // The copying loops stay rolled up, to keep the code small.
    let each_shard = || shards[..opaque(N)].iter().enumerate();
    loop {
        let (mut list, mut at, mut indices) = (shards, offset, 0..whole);
        if is_partial && K != SPLIT {
            (at, indices) = (offset + segment.len - BLOCK_LEN, whole..whole + 1);
        } else if is_partial {
            // SAFETY: `end` is the shards' last slab. The loop writes all `N` addresses, and for
            // sources all `N` blocks.
            unsafe {
                for (i, shard) in each_shard() {
                    copies[i].write(Address(copy.add(i).cast()));
                    if !FORWARD {
                        cpu.store(end.load::<C, 1>(cpu, shard.0)[0], &mut (*copy.add(i)).0);
                    }
                }
                list = slice::from_raw_parts(copies.as_ptr().cast(), N);
            }
            (at, indices) = (0, whole..whole + 1);
        }
        for index in indices {
            visit(list, segment.whole(at, 1), index);
            at = opaque(at + BLOCK_LEN);
        }
        if !core::mem::take(&mut is_partial) {
            return;
        }
        for (i, shard) in each_shard().filter(|_| FORWARD && K == SPLIT) {
            // SAFETY: the shards are targets, `end` is their last slab, and `visit` has filled the copy.
            unsafe { end.store(cpu, &[cpu.load(&(*copy.add(i)).0)], shard.0) };
        }
    }
}

/// Whether to convert the blocks of all shards to working form in one go, so that the packing is
/// tested just once. Shuffles convert pair by pair instead, sharing work with the first products.
const fn converts_together<C: Cpu, const K: u8>() -> bool {
    K != SPLIT && C::TRAITS.has_cheap_products
}

/// L2X on one block of each shard of a leaf.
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
        for i in 0..N {
            values[i][0] = cpu.xor(values[i][0], cpu.load(&blocks[i].0));
        }
    }
    for i in 0..N {
        cpu.store(values[i][0], &mut blocks[i].0);
    }
}

/// X2L on one block of each shard of a leaf.
#[inline(always)]
fn write<C: Cpu, const K: u8, const N: usize>(
    cpu: C,
    twiddles: &impl Twiddles<C>,
    blocks: &[Block; N],
    mut shards: ShardValues<K>,
) {
    let mut values = [[cpu.zero()]; N];
    for i in 0..N {
        values[i] = [cpu.load(&blocks[i].0)];
    }
    if const { converts_together::<C, K>() } {
        evaluate(cpu, twiddles, false, values, &mut values);
        shards.write_all(cpu, values);
    } else {
        evaluate(cpu, twiddles, false, values, &mut shards);
    }
}
