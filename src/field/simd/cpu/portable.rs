//! Plain Rust, for any processor: a byte map is a product for each bit, on eight bytes at a time.

use core::array;

use super::Traits;
use super::halves::Halves;
use crate::field::simd::byte_map::ByteMap;

#[derive(Clone, Copy)]
pub(in crate::field::simd) struct Portable;

const LOWEST_BITS: u64 = 0x0101_0101_0101_0101;

impl Halves for Portable {
    type Half = [u64; 4];
    /// The image of each bit.
    type Map = [u8; 8];

    const TRAITS: Traits = Traits {
        fused_layers: 1,
        ..Traits::FALLBACK
    };

    #[inline(never)]
    fn with_features<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    #[inline]
    fn load_half(self, bytes: &[u8; 32]) -> Self::Half {
        let (words, _) = bytes.as_chunks();
        array::from_fn(|i| u64::from_le_bytes(words[i]))
    }

    #[inline]
    fn store_half(self, half: Self::Half, bytes: &mut [u8; 32]) {
        for (bytes, word) in bytes.as_chunks_mut().0.iter_mut().zip(half) {
            *bytes = word.to_le_bytes();
        }
    }

    #[inline]
    fn add(self, a: Self::Half, b: Self::Half) -> Self::Half {
        [a[0] ^ b[0], a[1] ^ b[1], a[2] ^ b[2], a[3] ^ b[3]]
    }

    /// Trades the odd bytes of the first half for the even bytes of the second.
    #[inline(never)]
    fn deinterleave(self, [mut first, mut second]: [Self::Half; 2]) -> [Self::Half; 2] {
        for (a, b) in first.iter_mut().zip(&mut second) {
            let difference = (*a >> 8 ^ *b) & 0x00FF_00FF_00FF_00FF;
            (*a, *b) = (*a ^ difference << 8, *b ^ difference);
        }
        [first, second]
    }

    #[inline]
    fn interleave(self, block: [Self::Half; 2]) -> [Self::Half; 2] {
        self.deinterleave(block)
    }

    #[inline]
    fn prepare<const TERMS: usize>(self, map: ByteMap<TERMS>) -> Self::Map {
        map.images().to_le_bytes()
    }

    /// Out of line, as 32 products dwarf a call and would bloat every kernel.
    #[inline(never)]
    fn apply(self, images: &Self::Map, half: Self::Half) -> Self::Half {
        let mut sums = [0; 4];
        for (bit, &image) in images.iter().enumerate() {
            for (sum, word) in sums.iter_mut().zip(half) {
                *sum ^= (word >> bit & LOWEST_BITS).wrapping_mul(image.into());
            }
        }
        sums
    }
}
