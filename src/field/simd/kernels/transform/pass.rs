//! One trip through memory that runs a few layers of a transform.
//!
//! A pass of n layers works on *groups*. A group has 2^n *parts*, and its butterflies join the
//! blocks at the same place in each part. A shallow pass takes several blocks of each part at once,
//! so that every pass fills the registers.

use core::ops::RangeInclusive;
use core::ptr;

use super::super::butterfly::Value;
use super::super::factor::{Factor, One};
use super::super::opaque::opaque;
use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, Block};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    /// X2L: from LCH coefficients to values.
    Forward,
    /// L2X: from values to LCH coefficients.
    Inverse,
}

/// A bit for each part of a group that has shards.
pub(super) type Mask = u16;

/// The mask of a group in which every part has shards.
pub(super) const fn full(parts: usize) -> Mask {
    Mask::MAX >> (16 - parts)
}

/// The most blocks of each part that a pass takes at once.
pub(super) const MAX_STEP: usize = 4;

/// Evaluates an expression in which the constant `$N` is the number of parts in a pass of `$depth`
/// layers, and `$W` the blocks that it takes of each. It is compiled for the depths in `$depths`.
macro_rules! by_depth {
    ($depth:expr, $depths:expr, $N:ident, $W:ident => $copy:expr) => {
        by_depth!(@ $depth, $depths, $N, $W, $copy, 0 1 2 3 4)
    };
    (@ $depth:expr, $depths:expr, $N:ident, $W:ident, $copy:expr, $($layers:literal)+) => {
        match $depth {
            $($layers if const { $crate::field::simd::kernels::transform::pass::is_within($layers, $depths) } => {
                const $N: usize = 1 << $layers;
                match const { if C::TRAITS.is_fallback { 0 } else { C::TRAITS.fused_layers.saturating_sub($layers) } } {
                    0 => { const $W: usize = 1; $copy }
                    1 => { const $W: usize = 2; $copy }
                    _ => { const $W: usize = 4; $copy }
                }
            })+
            depth => unreachable!("a pass of {depth} layers"),
        }
    };
}
pub(super) use by_depth;

pub(super) const fn is_within(depth: u32, depths: RangeInclusive<u32>) -> bool {
    *depths.start() <= depth && depth <= *depths.end()
}

/// The same place in each part of a group.
#[derive(Clone, Copy)]
pub(super) struct Parts {
    first: *mut Block,
    /// The bytes from one part to the next.
    stride: usize,
}

impl Parts {
    #[inline(always)]
    pub(super) fn new(first: *mut Block, blocks_apart: usize) -> Self {
        let stride = blocks_apart * BLOCK_LEN;
        Self { first, stride }
    }

    #[inline(always)]
    pub(super) fn offset(self, blocks: usize) -> Self {
        let first = self.first.wrapping_add(blocks);
        Self { first, ..self }
    }

    /// Like [`Self::offset`], but keeps the optimiser from holding a pointer for each part in a
    /// loop.
    #[inline(always)]
    pub(super) fn next(self, blocks: usize) -> Self {
        let first = hide(self.first.wrapping_add(blocks));
        Self { first, ..self }
    }

    /// Visits the address of each part that has a bit in the mask.
    #[inline(always)]
    fn each<const N: usize>(self, mask: Mask, mut visit: impl FnMut(usize, *mut Block)) {
        let mut block = self.first;
        for part in 0..N {
            if mask >> part & 1 != 0 {
                visit(part, block);
            }
            block = block.wrapping_byte_add(self.stride);
            if const { N > 4 } {
                block = hide(block);
            }
        }
    }

    /// `W` blocks of each part in the mask, and zeros for the other parts.
    ///
    /// # Safety
    ///
    /// `W` blocks of each part in `mask` must be initialised and valid for reads.
    #[inline(always)]
    pub(super) unsafe fn load<C: Cpu, const N: usize, const W: usize>(
        self,
        cpu: C,
        mask: Mask,
    ) -> [Value<C, W>; N] {
        let mut values = [[cpu.zero(); W]; N];
        // SAFETY: the caller guarantees the blocks.
        unsafe { self.add_to(cpu, &mut values, mask, &One) };
        values
    }

    /// Adds `W` blocks of each part in the mask, times `factor`, to `values`.
    ///
    /// # Safety
    ///
    /// `W` blocks of each part in `mask` must be initialised and valid for reads.
    #[inline(always)]
    pub(super) unsafe fn add_to<C: Cpu, const N: usize, const W: usize>(
        self,
        cpu: C,
        values: &mut [Value<C, W>; N],
        mask: Mask,
        factor: &impl Factor<C>,
    ) {
        self.each::<N>(
            mask,
            #[inline(always)]
            |part, first| {
                for i in 0..W {
                    // SAFETY: the caller guarantees this block.
                    let term = cpu.load(unsafe { &(*first.add(i)).0 });
                    values[part][i] = cpu.xor(values[part][i], factor.times(cpu, term));
                }
            },
        );
    }

    /// Stores `W` blocks of each part in the mask.
    ///
    /// # Safety
    ///
    /// `W` blocks of each part in `mask` must be valid for writes.
    #[inline(always)]
    pub(super) unsafe fn store<C: Cpu, const N: usize, const W: usize>(
        self,
        cpu: C,
        values: &[Value<C, W>; N],
        mask: Mask,
    ) {
        self.each::<N>(
            mask,
            #[inline(always)]
            |part, first| {
                for i in 0..W {
                    // SAFETY: the caller guarantees this block.
                    cpu.store(values[part][i], unsafe { &mut (*first.add(i)).0 });
                }
            },
        );
    }
}

/// Evaluates an expression in which `$mask` is a constant if it is full, so that no part is tested.
macro_rules! unmasked_if_full {
    ($mask:ident of $N:ident => $access:expr) => {
        if const { !C::TRAITS.is_fallback && $N > 2 } && $mask == full($N) {
            let $mask = full($N);
            $access
        } else {
            let $mask = $crate::field::simd::kernels::opaque::opaque($mask as usize) as u16;
            $access
        }
    };
}
pub(super) use unmasked_if_full;

#[inline(always)]
fn hide(block: *mut Block) -> *mut Block {
    ptr::with_exposed_provenance_mut(opaque(block.expose_provenance()))
}
