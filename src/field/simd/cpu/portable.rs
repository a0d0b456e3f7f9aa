//! Plain Rust, for any processor: two table look-ups per byte.

use core::array;

use super::halves::Halves;
use crate::field::simd::tower::ByteMap;

#[derive(Clone, Copy)]
pub(in crate::field::simd) struct Portable;

impl Halves for Portable {
    type Half = [u8; 32];
    type Map = [[u8; 16]; 2];

    const FUSED_LAYERS: u32 = 1;

    #[inline(always)]
    fn with_features<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    #[inline(always)]
    fn load_half(self, bytes: &[u8; 32]) -> Self::Half {
        *bytes
    }

    #[inline(always)]
    fn store_half(self, half: Self::Half, bytes: &mut [u8; 32]) {
        *bytes = half;
    }

    #[inline]
    fn add(self, a: Self::Half, b: Self::Half) -> Self::Half {
        array::from_fn(|i| a[i] ^ b[i])
    }

    #[inline(never)]
    fn deinterleave(self, pairs: [Self::Half; 2]) -> [Self::Half; 2] {
        array::from_fn(|half| array::from_fn(|i| pairs.as_flattened()[2 * i + half]))
    }

    #[inline(never)]
    fn interleave(self, block: [Self::Half; 2]) -> [Self::Half; 2] {
        array::from_fn(|half| array::from_fn(|i| block[i % 2][16 * half + i / 2]))
    }

    #[inline(always)]
    fn prepare(self, map: ByteMap) -> Self::Map {
        map.nibbles()
    }

    /// Out of line, as 64 look-ups dwarf a call and would bloat every kernel.
    #[inline(never)]
    fn apply(self, [low, high]: &Self::Map, half: Self::Half) -> Self::Half {
        half.map(|byte| low[usize::from(byte & 15)] ^ high[usize::from(byte >> 4)])
    }
}
