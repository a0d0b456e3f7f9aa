//! SSSE3: a byte map is two 16-entry shuffles.

use core::arch::x86_64::*;
use core::mem::transmute;

use crate::field::simd::cpu::halves::Halves;
use crate::field::simd::tower::ByteMap;

instruction_set!(Ssse3: "ssse3");

impl Ssse3 {
    #[inline(always)]
    fn look_up(self, [low, high]: [__m128i; 2], bytes: __m128i) -> __m128i {
        // SAFETY: `self` proves SSSE3.
        unsafe {
            let nibble = _mm_set1_epi8(15);
            _mm_xor_si128(
                _mm_shuffle_epi8(low, _mm_and_si128(bytes, nibble)),
                _mm_shuffle_epi8(high, _mm_and_si128(_mm_srli_epi64::<4>(bytes), nibble)),
            )
        }
    }

    /// The even bytes and the odd bytes of 32.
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
    fn pair(self, low: __m128i, high: __m128i) -> [__m128i; 2] {
        // SAFETY: `self` proves SSSE3.
        unsafe { [_mm_unpacklo_epi8(low, high), _mm_unpackhi_epi8(low, high)] }
    }
}

impl Halves for Ssse3 {
    type Half = [__m128i; 2];
    type Map = [__m128i; 2];

    const FUSED_LAYERS: u32 = 2;

    #[inline(always)]
    fn with_features<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.enable(kernel)
    }

    #[inline(always)]
    fn load_half(self, bytes: &[u8; 32]) -> Self::Half {
        // SAFETY: the unaligned read covers the 32 bytes, and any bytes are a valid vector.
        unsafe { bytes.as_ptr().cast::<Self::Half>().read_unaligned() }
    }

    #[inline(always)]
    fn store_half(self, half: Self::Half, bytes: &mut [u8; 32]) {
        // SAFETY: the unaligned write covers the 32 bytes.
        unsafe {
            bytes
                .as_mut_ptr()
                .cast::<Self::Half>()
                .write_unaligned(half)
        }
    }

    #[inline(always)]
    fn add(self, a: Self::Half, b: Self::Half) -> Self::Half {
        // SAFETY: `self` proves SSSE3.
        unsafe { [_mm_xor_si128(a[0], b[0]), _mm_xor_si128(a[1], b[1])] }
    }

    #[inline(always)]
    fn deinterleave(self, pairs: [Self::Half; 2]) -> [Self::Half; 2] {
        let (first, second) = (self.separate(pairs[0]), self.separate(pairs[1]));
        [[first[0], second[0]], [first[1], second[1]]]
    }

    #[inline(always)]
    fn interleave(self, [low, high]: [Self::Half; 2]) -> [Self::Half; 2] {
        [self.pair(low[0], high[0]), self.pair(low[1], high[1])]
    }

    #[inline(always)]
    fn prepare(self, map: ByteMap) -> Self::Map {
        // SAFETY: any 16 bytes are a valid vector.
        unsafe { transmute::<[[u8; 16]; 2], Self::Map>(map.nibbles()) }
    }

    #[inline(always)]
    fn apply(self, map: &Self::Map, half: Self::Half) -> Self::Half {
        [self.look_up(*map, half[0]), self.look_up(*map, half[1])]
    }
}
