//! How a shard's bytes become a block of symbols and back, in a kernel compiled for some kinds.
//!
//! A block in registers is two halves. For symbols of 16 bits those are the low bytes and the high
//! bytes, in *plain form* as stored or in [tower form](crate::field::simd::byte_map). The *working
//! form*, in which a subfield constant multiplies both halves alike, is tower form, or symbols of
//! one byte.

use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Symbols};

// The kinds of symbols, as bits of a set.
pub(super) const BYTES: u8 = 1;
pub(super) const SPLIT: u8 = 2;
pub(super) const PAIRS: u8 = 4;
pub(super) const ANY: u8 = BYTES | SPLIT | PAIRS;

#[inline(always)]
pub(super) fn bit_of(symbols: Symbols) -> u8 {
    match symbols {
        Symbols::Bytes(_) => BYTES,
        Symbols::Split => SPLIT,
        Symbols::Pairs { .. } => PAIRS,
    }
}

/// Evaluates an expression in which the constant `$K` is the one of the listed sets that holds the
/// symbols. A fallback gets a single copy, for all kinds.
macro_rules! specialise {
    ($symbols:expr, $K:ident in $($set:expr),+ => $copy:expr) => {
        if const { C::TRAITS.is_fallback } {
            const $K: u8 = $crate::field::simd::kernels::kind::ANY;
            $copy
        } $(else if $crate::field::simd::kernels::kind::bit_of($symbols) & $set != 0 {
            const $K: u8 = $set;
            $copy
        })+ else {
            unreachable!("no kernel for such symbols")
        }
    };
}
pub(super) use specialise;

/// Symbols that are known to be in the set `K`. If that holds several kinds, they are told apart as
/// the kernel runs, by branches that are predicted.
#[derive(Clone, Copy)]
pub(super) struct Kind<const K: u8>(pub(super) Symbols);

impl<const K: u8> Kind<K> {
    #[inline(always)]
    pub(super) fn is(self, kinds: u8) -> bool {
        K & !kinds == 0 || K & kinds != 0 && bit_of(self.0) & kinds != 0
    }

    /// From a shard's bytes to plain form if `is_plain`, else to working form.
    #[inline(always)]
    pub(super) fn import<C: Cpu>(self, cpu: C, blocks: &mut [C::Block], is_plain: bool) {
        if const { K & PAIRS != 0 } && self.is(PAIRS) {
            for block in &mut *blocks {
                *block = cpu.unzip(*block, self.is_big_endian());
            }
        }
        self.convert(cpu, blocks, is_plain);
    }

    /// The inverse of [`Self::import`].
    #[inline(always)]
    pub(super) fn export<C: Cpu>(self, cpu: C, blocks: &mut [C::Block], is_plain: bool) {
        self.convert(cpu, blocks, is_plain);
        if const { K & PAIRS != 0 } && self.is(PAIRS) {
            for block in blocks {
                *block = cpu.zip(*block, self.is_big_endian());
            }
        }
    }

    /// One whole slab in working form.
    #[inline(always)]
    pub(super) fn read<C: Cpu>(self, cpu: C, slab: &[u8; BLOCK_LEN]) -> C::Block {
        if const { K == SPLIT } {
            return cpu.load_tower(slab);
        }
        let mut blocks = [cpu.load(slab)];
        self.import(cpu, &mut blocks, false);
        blocks[0]
    }

    #[inline(always)]
    fn convert<C: Cpu>(self, cpu: C, blocks: &mut [C::Block], is_plain: bool) {
        if const { K != BYTES } && !is_plain && !self.is(BYTES) {
            for block in blocks {
                *block = cpu.tower(*block);
            }
        }
    }

    #[inline(always)]
    fn is_big_endian(self) -> bool {
        self.0 == Symbols::Pairs { big_endian: true }
    }
}
