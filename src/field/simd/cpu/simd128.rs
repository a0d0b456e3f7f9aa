//! WebAssembly SIMD128: a byte map is two 16-entry swizzles.

use core::arch::wasm32::*;

use super::Traits;
use super::quarters::Quarters;

/// A module cannot ask for SIMD128 as it runs, so this file is compiled only where that is enabled.
#[derive(Clone, Copy)]
pub(in crate::field::simd) struct Simd128;

impl Quarters for Simd128 {
    type Quarter = v128;

    const TRAITS: Traits = Traits {
        sums: 3,
        small_code_layers: 2,
        ..Traits::SHUFFLES
    };

    #[inline]
    fn load_quarter(self, bytes: &[u8; 16]) -> v128 {
        // SAFETY: the unaligned load covers the 16 bytes.
        unsafe { v128_load(bytes.as_ptr().cast()) }
    }

    #[inline]
    fn store_quarter(self, quarter: v128, bytes: &mut [u8; 16]) {
        // SAFETY: the unaligned store covers the 16 bytes.
        unsafe { v128_store(bytes.as_mut_ptr().cast(), quarter) }
    }

    #[inline]
    fn plus(self, a: v128, b: v128) -> v128 {
        v128_xor(a, b)
    }

    #[inline]
    fn separate(self, [a, b]: [v128; 2]) -> [v128; 2] {
        [
            i8x16_shuffle::<0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30>(a, b),
            i8x16_shuffle::<1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31>(a, b),
        ]
    }

    #[inline]
    fn pair(self, a: v128, b: v128) -> [v128; 2] {
        [
            i8x16_shuffle::<0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23>(a, b),
            i8x16_shuffle::<8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31>(a, b),
        ]
    }

    /// It shifts pairs of bytes, since x86 has no shift of single ones for the runtime to use.
    #[inline]
    fn look_up(self, [low, high]: [v128; 2], bytes: v128) -> v128 {
        let nibble = u8x16_splat(15);
        v128_xor(
            u8x16_swizzle(low, v128_and(bytes, nibble)),
            u8x16_swizzle(high, v128_and(u16x8_shr(bytes, 4), nibble)),
        )
    }
}
