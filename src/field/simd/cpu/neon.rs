//! AArch64 NEON: a byte map is two 16-entry table look-ups.

use core::arch::aarch64::*;

use super::Traits;
use super::quarters::Quarters;

/// This file is compiled only for targets where every processor has NEON.
#[derive(Clone, Copy)]
pub(in crate::field::simd) struct Neon;

impl Quarters for Neon {
    type Quarter = uint8x16_t;

    const TRAITS: Traits = Traits::SHUFFLES;

    #[inline]
    fn load_quarter(self, bytes: &[u8; 16]) -> uint8x16_t {
        // SAFETY: the target has NEON, and the load covers the 16 bytes.
        unsafe { vld1q_u8(bytes.as_ptr()) }
    }

    #[inline]
    fn store_quarter(self, quarter: uint8x16_t, bytes: &mut [u8; 16]) {
        // SAFETY: the target has NEON, and the store covers the 16 bytes.
        unsafe { vst1q_u8(bytes.as_mut_ptr(), quarter) }
    }

    #[inline]
    fn plus(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: the target has NEON.
        unsafe { veorq_u8(a, b) }
    }

    #[inline]
    fn separate(self, [a, b]: [uint8x16_t; 2]) -> [uint8x16_t; 2] {
        // SAFETY: the target has NEON.
        unsafe { [vuzp1q_u8(a, b), vuzp2q_u8(a, b)] }
    }

    #[inline]
    fn pair(self, even: uint8x16_t, odd: uint8x16_t) -> [uint8x16_t; 2] {
        // SAFETY: the target has NEON.
        unsafe { [vzip1q_u8(even, odd), vzip2q_u8(even, odd)] }
    }

    #[inline]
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
