//! [`Halves`] from any instruction set with 16-byte registers and a byte shuffle.

use super::Traits;
use super::halves::Halves;
use crate::field::simd::byte_map::ByteMap;

pub(in crate::field::simd) trait Quarters: Copy + Sync + 'static {
    /// 16 bytes in a register.
    type Quarter: Copy;

    /// See [`Cpu::TRAITS`](super::Cpu::TRAITS).
    const TRAITS: Traits;

    /// See [`Cpu::enter`](super::Cpu::enter).
    #[inline(never)]
    fn with_shuffles<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    /// See [`Halves::operation`].
    #[inline]
    fn shuffle_operation<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }

    fn load_quarter(self, bytes: &[u8; 16]) -> Self::Quarter;
    fn store_quarter(self, quarter: Self::Quarter, bytes: &mut [u8; 16]);
    fn plus(self, a: Self::Quarter, b: Self::Quarter) -> Self::Quarter;

    /// The even bytes and the odd bytes of 32.
    fn separate(self, pairs: [Self::Quarter; 2]) -> [Self::Quarter; 2];
    /// The inverse of [`Quarters::separate`].
    fn pair(self, even: Self::Quarter, odd: Self::Quarter) -> [Self::Quarter; 2];

    /// For each byte, the sum of its low nibble's entry in one table and its high one's in the other.
    fn look_up(self, tables: [Self::Quarter; 2], bytes: Self::Quarter) -> Self::Quarter;
}

impl<Q: Quarters> Halves for Q {
    type Half = [Q::Quarter; 2];
    type Map = [Q::Quarter; 2];

    const TRAITS: Traits = <Q as Quarters>::TRAITS;

    #[inline(always)]
    fn with_features<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.with_shuffles(kernel)
    }

    #[inline(always)]
    fn operation<R>(self, body: impl FnOnce() -> R) -> R {
        self.shuffle_operation(body)
    }

    #[inline(always)]
    fn load_half(self, bytes: &[u8; 32]) -> Self::Half {
        let (quarters, _) = bytes.as_chunks();
        [
            self.load_quarter(&quarters[0]),
            self.load_quarter(&quarters[1]),
        ]
    }

    #[inline(always)]
    fn store_half(self, half: Self::Half, bytes: &mut [u8; 32]) {
        let (quarters, _) = bytes.as_chunks_mut();
        self.store_quarter(half[0], &mut quarters[0]);
        self.store_quarter(half[1], &mut quarters[1]);
    }

    #[inline(always)]
    fn add(self, a: Self::Half, b: Self::Half) -> Self::Half {
        [self.plus(a[0], b[0]), self.plus(a[1], b[1])]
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
    fn prepare<const TERMS: usize>(self, map: ByteMap<TERMS>) -> Self::Map {
        let [low, high] = map.nibbles();
        [self.load_quarter(&low), self.load_quarter(&high)]
    }

    #[inline(always)]
    fn apply(self, map: &Self::Map, half: Self::Half) -> Self::Half {
        [self.look_up(*map, half[0]), self.look_up(*map, half[1])]
    }
}
