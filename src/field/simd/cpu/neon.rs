//! AArch64 NEON: a byte map is two 16-entry table look-ups.

use core::arch::aarch64::*;

use super::halves::Halves;
use crate::field::simd::tower::ByteMap;

/// This file is compiled only for targets where every processor has NEON.
#[derive(Clone, Copy)]
pub(in crate::field::simd) struct Neon;

impl Neon {
    #[inline(always)]
    fn look_up(self, [low, high]: [uint8x16_t; 2], bytes: uint8x16_t) -> uint8x16_t {
        // SAFETY: the target has NEON.
        unsafe {
            veorq_u8(
                vqtbl1q_u8(low, vandq_u8(bytes, vdupq_n_u8(15))),
                vqtbl1q_u8(high, vshrq_n_u8::<4>(bytes)),
            )
        }
    }
}

impl Halves for Neon {
    type Half = [uint8x16_t; 2];
    type Map = [uint8x16_t; 2];

    const FUSED_LAYERS: u32 = 2;

    #[inline(always)]
    fn with_features<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    #[inline(always)]
    fn load_half(self, bytes: &[u8; 32]) -> Self::Half {
        // SAFETY: the target has NEON, and the two loads cover the 32 bytes.
        unsafe { [vld1q_u8(bytes.as_ptr()), vld1q_u8(bytes.as_ptr().add(16))] }
    }

    #[inline(always)]
    fn store_half(self, half: Self::Half, bytes: &mut [u8; 32]) {
        // SAFETY: the target has NEON, and the two stores cover the 32 bytes.
        unsafe {
            vst1q_u8(bytes.as_mut_ptr(), half[0]);
            vst1q_u8(bytes.as_mut_ptr().add(16), half[1]);
        }
    }

    #[inline(always)]
    fn add(self, a: Self::Half, b: Self::Half) -> Self::Half {
        // SAFETY: the target has NEON.
        unsafe { [veorq_u8(a[0], b[0]), veorq_u8(a[1], b[1])] }
    }

    #[inline(always)]
    fn deinterleave(self, [[a, b], [c, d]]: [Self::Half; 2]) -> [Self::Half; 2] {
        // SAFETY: the target has NEON.
        unsafe {
            [
                [vuzp1q_u8(a, b), vuzp1q_u8(c, d)],
                [vuzp2q_u8(a, b), vuzp2q_u8(c, d)],
            ]
        }
    }

    #[inline(always)]
    fn interleave(self, [low, high]: [Self::Half; 2]) -> [Self::Half; 2] {
        // SAFETY: the target has NEON.
        unsafe {
            [
                [vzip1q_u8(low[0], high[0]), vzip2q_u8(low[0], high[0])],
                [vzip1q_u8(low[1], high[1]), vzip2q_u8(low[1], high[1])],
            ]
        }
    }

    #[inline(always)]
    fn prepare(self, map: ByteMap) -> Self::Map {
        let [low, high] = map.nibbles();
        // SAFETY: the target has NEON, and each table is 16 bytes.
        unsafe { [vld1q_u8(low.as_ptr()), vld1q_u8(high.as_ptr())] }
    }

    #[inline(always)]
    fn apply(self, map: &Self::Map, half: Self::Half) -> Self::Half {
        [self.look_up(*map, half[0]), self.look_up(*map, half[1])]
    }
}
