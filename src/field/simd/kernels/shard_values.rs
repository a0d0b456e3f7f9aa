//! A few slabs of a coset of shards, as the input or the output of a transform.

use super::butterfly::{Input, Output, Value};
use super::slabs::{Slabs, add};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::shards::Address;

pub(super) struct ShardValues<'a, const K: u8> {
    shards: &'a [Address],
    slabs: Slabs<K>,
    /// Whether the transform works in plain form, rather than in working form.
    is_plain: bool,
}

impl<'a, const K: u8> ShardValues<'a, K> {
    /// # Safety
    ///
    /// Each of `shards` must hold the segment that `slabs` came from, and the transform must take
    /// that many slabs. To be used as an [`Output`], the shards must be valid for writes.
    #[inline(always)]
    pub(super) unsafe fn new(shards: &'a [Address], slabs: Slabs<K>, is_plain: bool) -> Self {
        Self {
            shards,
            slabs,
            is_plain,
        }
    }

    /// A single slab of `N` shards.
    #[inline(always)]
    pub(super) fn read_all<C: Cpu, const N: usize>(&self, cpu: C) -> [Value<C, 1>; N] {
        let mut values = [[cpu.zero()]; N];
        for (value, shard) in values.iter_mut().zip(self.shards) {
            // SAFETY: the slab is from the shard's segment.
            *value = unsafe { self.slabs.load(cpu, shard.0) };
        }
        (self.slabs.kind).import(cpu, values.as_flattened_mut(), self.is_plain);
        values
    }

    /// The inverse of [`Self::read_all`].
    #[inline(always)]
    pub(super) fn write_all<C: Cpu, const N: usize>(
        &mut self,
        cpu: C,
        mut values: [Value<C, 1>; N],
    ) {
        (self.slabs.kind).export(cpu, values.as_flattened_mut(), self.is_plain);
        for (value, shard) in values.iter().zip(self.shards) {
            // SAFETY: the slab is from the segment of the shard, which is a target.
            unsafe { self.slabs.store(cpu, value, shard.0) };
        }
    }
}

// Shuffles convert between the two steps of the lowest butterfly, so that converting and
// multiplying split the same bytes into nibbles.

impl<C: Cpu, const K: u8, const W: usize> Input<C, W> for ShardValues<'_, K> {
    #[inline(always)]
    fn live(&self) -> usize {
        self.shards.len()
    }

    #[inline(always)]
    fn pair(&self, cpu: C, point: usize) -> [Value<C, W>; 2] {
        let Self {
            slabs, is_plain, ..
        } = *self;
        let mut pair = [[cpu.zero(); W]; 2];
        for i in 0..2 {
            if let Some(shard) = self.shards.get(point + i) {
                // SAFETY: the slabs are from the shard's segment.
                pair[i] = unsafe {
                    match const { C::TRAITS.has_cheap_products } {
                        true => slabs.read(cpu, shard.0, is_plain),
                        false => slabs.load(cpu, shard.0),
                    }
                };
            }
        }
        let [first, second] = &mut pair;
        add(cpu, second, first);
        if const { !C::TRAITS.has_cheap_products } {
            for blocks in &mut pair {
                slabs.kind.import(cpu, blocks, is_plain);
            }
        }
        pair
    }
}

impl<C: Cpu, const K: u8, const W: usize> Output<C, W> for ShardValues<'_, K> {
    #[inline(always)]
    fn live(&self) -> usize {
        self.shards.len()
    }

    #[inline(always)]
    fn pair(&mut self, cpu: C, point: usize, mut pair: [Value<C, W>; 2]) {
        for blocks in &mut pair {
            self.slabs.kind.export(cpu, blocks, self.is_plain);
        }
        let [first, second] = &mut pair;
        add(cpu, second, first);
        for i in 0..2 {
            if let Some(shard) = self.shards.get(point + i) {
                // SAFETY: the slabs are from the segment of the shard, which is a target.
                unsafe { self.slabs.store(cpu, &pair[i], shard.0) };
            }
        }
    }
}
