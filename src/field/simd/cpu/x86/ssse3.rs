//! SSSE3: a byte map is two 16-entry shuffles.

use core::arch::x86_64::*;

use crate::field::simd::cpu::Traits;
use crate::field::simd::cpu::quarters::Quarters;

instruction_set!(Ssse3: "ssse3");

impl Quarters for Ssse3 {
    type Quarter = __m128i;

    const TRAITS: Traits = Traits::FALLBACK;

    #[inline(always)]
    fn with_shuffles<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.enable(kernel)
    }

    #[inline(always)]
    fn shuffle_operation<R>(self, body: impl FnOnce() -> R) -> R {
        self.enable_inline(body)
    }

    #[inline(always)]
    fn load_quarter(self, bytes: &[u8; 16]) -> __m128i {
        // SAFETY: the unaligned load covers the 16 bytes.
        unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store_quarter(self, quarter: __m128i, bytes: &mut [u8; 16]) {
        // SAFETY: the unaligned store covers the 16 bytes.
        unsafe { _mm_storeu_si128(bytes.as_mut_ptr().cast(), quarter) }
    }

    #[inline(always)]
    fn plus(self, a: __m128i, b: __m128i) -> __m128i {
        // SAFETY: `self` proves SSSE3.
        unsafe { _mm_xor_si128(a, b) }
    }

    #[inline(always)]
    fn separate(self, [a, b]: [__m128i; 2]) -> [__m128i; 2] {
        // SAFETY: `self` proves SSSE3.
        unsafe {
            let order = _mm_setr_epi8(0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15);
            let (a, b) = (_mm_shuffle_epi8(a, order), _mm_shuffle_epi8(b, order));
            [_mm_unpacklo_epi64(a, b), _mm_unpackhi_epi64(a, b)]
        }
    }

    #[inline(always)]
    fn pair(self, even: __m128i, odd: __m128i) -> [__m128i; 2] {
        // SAFETY: `self` proves SSSE3.
        unsafe { [_mm_unpacklo_epi8(even, odd), _mm_unpackhi_epi8(even, odd)] }
    }

    #[inline(always)]
    fn look_up(self, [low, high]: [__m128i; 2], bytes: __m128i) -> __m128i {
        self.enable_inline(
            #[inline(always)]
            move || {
                // SAFETY: `self` proves SSSE3.
                unsafe {
                    let nibble = _mm_set1_epi8(15);
                    _mm_xor_si128(
                        _mm_shuffle_epi8(low, _mm_and_si128(bytes, nibble)),
                        _mm_shuffle_epi8(high, _mm_and_si128(_mm_srli_epi64::<4>(bytes), nibble)),
                    )
                }
            },
        )
    }
}
