//! Reading and writing a few neighbouring slabs of a shard.

use super::kind::{BYTES, Kind, SPLIT};
use super::prefetch::{Cache, prefetch};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, HALF_LEN};

/// A few neighbouring slabs, of which the last may be partial.
///
/// In a partial slab of `Split`, each half is the 32 bytes that end with its part of the slab.
/// An odd last byte goes in the high half, since in working form a subfield constant multiplies
/// each byte separately.
///
/// Safety of the methods that take a `shard`: it must be valid for reads of the whole segment that
/// the slabs came from, and for writes if the method stores. `W` must be the number of slabs,
/// and `Segment::needs_copy` must be false.
#[derive(Clone, Copy)]
pub(super) struct Slabs<const K: u8> {
    pub(super) kind: Kind<K>,
    /// Where the first slab starts.
    pub(super) start: usize,
    /// Where the last slab's halves start. They are closer than a half only if it is a partial
    /// slab of `Split`.
    pub(super) low: usize,
    pub(super) high: usize,
    /// Whether the compiler knows that no slab is partial.
    pub(super) is_whole: bool,
    /// Whether they are from the [loop for long shards](super::sweep).
    pub(super) is_long: bool,
    /// Whether to store past the caches. Each slab must then be a whole cache line of each target.
    pub(super) streams: bool,
    /// For a single slab that overlaps nothing, a bit for each of its bytes. In `Split` the low
    /// half and the high half each have a mask.
    pub(super) masks: Option<[u64; 2]>,
}

impl<const K: u8> Slabs<K> {
    /// The same slabs of a segment that starts `offset` bytes into its shards.
    #[inline(always)]
    pub(super) fn offset(self, offset: usize) -> Self {
        Self {
            start: self.start + offset,
            low: self.low + offset,
            high: self.high + offset,
            ..self
        }
    }

    /// The slabs as they are stored.
    ///
    /// # Safety
    ///
    /// See [`Slabs`].
    #[inline(always)]
    pub(super) unsafe fn load<C: Cpu, const W: usize>(
        self,
        cpu: C,
        shard: *const u8,
    ) -> [C::Block; W] {
        let mut blocks = [cpu.zero(); W];
        // SAFETY: all of these bytes are within the segment.
        unsafe {
            if const { W == 1 && C::TRAITS.has_masks }
                && let Some([first, second]) = self.masks
            {
                blocks[0] = cpu.load_masked(shard.add(self.start), first);
                if const { K & SPLIT != 0 } {
                    let before_high = shard.add(self.high).wrapping_sub(HALF_LEN);
                    blocks[0] = cpu.xor(blocks[0], cpu.load_masked(before_high, second));
                }
                return blocks;
            }
            for i in 0..W - 1 {
                blocks[i] = cpu.load(&*shard.add(self.start + i * BLOCK_LEN).cast());
            }
            blocks[W - 1] = match const { K & SPLIT != 0 } && !self.is_whole {
                true => cpu.load_apart(shard.add(self.low), shard.add(self.high)),
                false => cpu.load(&*shard.add(self.low).cast()),
            };
        }
        blocks
    }

    /// The slabs in plain form if `is_plain`, else in working form.
    ///
    /// # Safety
    ///
    /// See [`Slabs`].
    #[inline(always)]
    pub(super) unsafe fn read<C: Cpu, const W: usize>(
        self,
        cpu: C,
        shard: *const u8,
        is_plain: bool,
    ) -> [C::Block; W] {
        if const { K == SPLIT } && (const { W > 1 || !C::TRAITS.has_masks } || self.masks.is_none())
        {
            let mut blocks = [cpu.zero(); W];
            for i in 0..W {
                let whole = self.start + i * BLOCK_LEN;
                let halves = [(whole, whole + HALF_LEN), (self.low, self.high)];
                let (low, high) = halves[usize::from(i + 1 == W)];
                // SAFETY: all of these bytes are within the segment.
                blocks[i] = unsafe {
                    match is_plain {
                        true => cpu.load_apart(shard.add(low), shard.add(high)),
                        false if i + 1 < W || self.is_whole => {
                            cpu.load_tower(&*shard.add(whole).cast())
                        }
                        false => cpu.tower(cpu.load_apart(shard.add(low), shard.add(high))),
                    }
                };
            }
            return blocks;
        }
        // SAFETY: the caller guarantees the shard.
        let mut blocks = unsafe { self.load(cpu, shard) };
        self.kind.import(cpu, &mut blocks, is_plain);
        blocks
    }

    /// The inverse of [`Self::load`]. A single partial slab overwrites part of the slab before
    /// it.
    ///
    /// # Safety
    ///
    /// See [`Slabs`].
    #[inline(always)]
    pub(super) unsafe fn store<C: Cpu, const W: usize>(
        self,
        cpu: C,
        blocks: &[C::Block; W],
        shard: *mut u8,
    ) {
        // SAFETY: all of these bytes are within the segment, and no two borrows are live at once.
        // If it streams, `Prepared::call` has checked that they are aligned lines, and
        // `Routine::call` fences.
        unsafe {
            if const { K == BYTES && C::TRAITS.has_streaming_stores } && self.streams {
                for i in 0..W {
                    cpu.store_streaming(blocks[i], shard.add(self.start + i * BLOCK_LEN).cast());
                }
                return;
            }
            if const { W == 1 && C::TRAITS.has_masks }
                && let Some([first, second]) = self.masks
            {
                cpu.store_masked(blocks[0], shard.add(self.start), first);
                if const { K & SPLIT != 0 } {
                    let before_high = shard.add(self.high).wrapping_sub(HALF_LEN);
                    cpu.store_masked(blocks[0], before_high, second);
                }
                return;
            }
            let (last, is_apart) = (
                shard.add(self.low),
                K & SPLIT != 0 && !self.is_whole && self.high != self.low + HALF_LEN,
            );
            if const { K & SPLIT != 0 } && is_apart {
                seldom();
                cpu.store_high(blocks[W - 1], &mut *shard.add(self.high).cast());
                // In an odd slab the low half covers the first high byte, and in an even one
                // that byte comes just after it.
                let first_high = last.add(HALF_LEN - (self.high ^ self.start) % 2);
                let kept = *first_high;
                cpu.store_low(blocks[W - 1], &mut *last.cast());
                *first_high = kept;
            }
            // Stores in ascending order merge into whole lines.
            for i in 0..W - 1 {
                cpu.store(
                    blocks[i],
                    &mut *shard.add(self.start + i * BLOCK_LEN).cast(),
                );
            }
            if !is_apart {
                cpu.store(blocks[W - 1], &mut *last.cast());
            }
        }
    }

    /// Whether a single slab is partial, and so overlaps the one before.
    #[inline(always)]
    pub(super) fn overlaps(self) -> bool {
        self.masks.is_none() && self.high != self.start + HALF_LEN
    }

    /// Like [`Self::store`] for a single partial slab, but preserves the slab before it.
    ///
    /// # Safety
    ///
    /// See [`Slabs`]. It must [overlap](Self::overlaps).
    #[inline(always)]
    pub(super) unsafe fn store_exactly<C: Cpu>(self, cpu: C, block: C::Block, shard: *mut u8) {
        seldom();
        // SAFETY: a partial slab has a whole one before it, within the segment.
        unsafe {
            let before = shard.add(self.start - BLOCK_LEN).cast::<[u8; BLOCK_LEN]>();
            let kept = cpu.load(&*before);
            self.store(cpu, &[block], shard);
            cpu.store(kept, &mut *before);
        }
    }

    /// Prefetches the slabs 256 bytes ahead, which pays even for data in the second-level cache.
    #[inline(always)]
    pub(super) fn fetch_on<C: Cpu, const W: usize>(self, shard: *const u8) {
        // With GFNI on short shards of one-byte symbols, the prefetch costs more than it saves.
        if const { K != BYTES || !C::TRAITS.has_cheap_products } || self.is_long {
            for slab in 4..4 + W {
                prefetch(
                    shard.wrapping_add(self.start + slab * BLOCK_LEN),
                    Cache::First,
                );
            }
        }
    }
}

/// `sums += terms`.
#[inline(always)]
pub(super) fn add<C: Cpu, const N: usize>(cpu: C, sums: &mut [C::Block; N], terms: &[C::Block; N]) {
    for i in 0..N {
        sums[i] = cpu.xor(sums[i], terms[i]);
    }
}

/// Keeps a branch out of the way of the loop.
#[cold]
#[inline(always)]
fn seldom() {}
