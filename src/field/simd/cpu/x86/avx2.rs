//! AVX2, where a byte map is two 16-entry shuffles, or one affine step with GFNI.

use super::intrinsics::*;
use crate::field::simd::byte_map::ByteMap;
use crate::field::simd::cpu::halves::Halves;
use crate::field::simd::cpu::{Prices, Traits};

instruction_set!(Avx2: "avx2");
instruction_set!(Avx2Gfni: "avx2", "gfni");

/// All of [`Halves`] but the byte maps.
macro_rules! avx2_registers {
    () => {
        type Half = __m256i;

        #[inline(always)]
        fn with_features<R>(self, kernel: impl FnOnce() -> R) -> R {
            self.enable(kernel)
        }

        #[inline(always)]
        fn operation<R>(self, body: impl FnOnce() -> R) -> R {
            self.enable_inline(body)
        }

        #[inline(always)]
        fn load_half(self, bytes: &[u8; 32]) -> __m256i {
            // SAFETY: `self` proves AVX2, and the unaligned load covers the 32 bytes.
            unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
        }

        #[inline(always)]
        fn store_half(self, half: __m256i, bytes: &mut [u8; 32]) {
            // SAFETY: `self` proves AVX2, and the unaligned store covers the 32 bytes.
            unsafe { _mm256_storeu_si256(bytes.as_mut_ptr().cast(), half) }
        }

        #[inline(always)]
        unsafe fn stream_half(self, half: __m256i, to: *mut [u8; 32]) {
            // SAFETY: `self` proves AVX2, and the caller guarantees the alignment and the fence.
            unsafe { _mm256_stream_si256(to.cast(), half) }
        }

        #[inline(always)]
        fn add(self, a: __m256i, b: __m256i) -> __m256i {
            // SAFETY: `self` proves AVX2.
            unsafe { _mm256_xor_si256(a, b) }
        }

        #[inline(always)]
        fn deinterleave(self, [a, b]: [__m256i; 2]) -> [__m256i; 2] {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let order = _mm_setr_epi8(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15);
                let order = _mm256_broadcastsi128_si256(order);
                let first = _mm256_shuffle_epi8(a, order);
                let second = _mm256_shuffle_epi8(b, order);
                [
                    _mm256_unpacklo_epi64(first, second),
                    _mm256_unpackhi_epi64(first, second),
                ]
            }
        }

        #[inline(always)]
        fn interleave(self, [low, high]: [__m256i; 2]) -> [__m256i; 2] {
            // SAFETY: `self` proves AVX2.
            unsafe {
                [
                    _mm256_unpacklo_epi8(low, high),
                    _mm256_unpackhi_epi8(low, high),
                ]
            }
        }
    };
}

impl Halves for Avx2 {
    type Map = [[u8; 16]; 2];

    const TRAITS: Traits = Traits {
        has_streaming_stores: true,
        ..Traits::SHUFFLES
    };

    avx2_registers!();

    #[inline(always)]
    fn prepare<const TERMS: usize>(self, map: ByteMap<TERMS>) -> Self::Map {
        map.nibbles()
    }

    #[inline(always)]
    fn apply(self, [low, high]: &Self::Map, half: __m256i) -> __m256i {
        self.enable_inline(
            #[inline(always)]
            move || {
                // SAFETY: `self` proves AVX2, and each table is 16 bytes.
                unsafe {
                    let low = _mm256_broadcastsi128_si256(_mm_loadu_si128(low.as_ptr().cast()));
                    let high = _mm256_broadcastsi128_si256(_mm_loadu_si128(high.as_ptr().cast()));
                    let nibble = _mm256_set1_epi8(15);
                    let shifted = _mm256_srli_epi64::<4>(half);
                    _mm256_xor_si256(
                        _mm256_shuffle_epi8(low, _mm256_and_si256(half, nibble)),
                        _mm256_shuffle_epi8(high, _mm256_and_si256(shifted, nibble)),
                    )
                }
            },
        )
    }
}

impl Halves for Avx2Gfni {
    type Map = u64;

    const TRAITS: Traits = Traits {
        has_cheap_products: true,
        has_streaming_stores: true,
        prices: Prices::GFNI_256,
        ..Traits::SHUFFLES
    };

    avx2_registers!();

    #[inline(always)]
    fn prepare<const TERMS: usize>(self, map: ByteMap<TERMS>) -> u64 {
        map.matrix()
    }

    #[inline(always)]
    fn apply(self, &map: &u64, half: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2 and GFNI.
        unsafe { _mm256_gf2p8affine_epi64_epi8::<0>(half, _mm256_set1_epi64x(map.cast_signed())) }
    }
}
