//! A [`Cpu`] from any instruction set that can apply a linear map to 32 bytes.

use super::{Cpu, Traits};
use crate::field::simd::byte_map::{ByteMap, ByteMatrix};
use crate::field::simd::{BLOCK_LEN, Block};

/// An instruction set that keeps a block's low and high bytes in separate registers.
pub(in crate::field::simd) trait Halves: Copy + Sync + 'static {
    /// 32 bytes in registers.
    type Half: Copy;
    /// A [`ByteMap`], ready to apply.
    type Map: Copy;

    /// See [`Cpu::TRAITS`].
    const TRAITS: Traits;

    /// See [`Cpu::enter`].
    fn with_features<R>(self, kernel: impl FnOnce() -> R) -> R;

    /// Runs a `body` of a few instructions as a function of its own, which the compiler optimises
    /// once and then inlines. Expanding each of its thousands of uses first would add a tenth to the
    /// build. A body of more than about 15 instructions might stay a call.
    #[inline]
    fn operation<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }

    fn load_half(self, bytes: &[u8; 32]) -> Self::Half;
    fn store_half(self, half: Self::Half, bytes: &mut [u8; 32]);
    /// See [`Cpu::store_streaming`].
    #[inline(always)]
    unsafe fn stream_half(self, half: Self::Half, to: *mut [u8; 32]) {
        // SAFETY: the caller guarantees the bytes.
        self.store_half(half, unsafe { &mut *to });
    }
    fn add(self, a: Self::Half, b: Self::Half) -> Self::Half;

    /// The even bytes and the odd bytes of 64, both in any one order.
    fn deinterleave(self, pairs: [Self::Half; 2]) -> [Self::Half; 2];
    /// The inverse of [`Halves::deinterleave`].
    fn interleave(self, block: [Self::Half; 2]) -> [Self::Half; 2];

    fn prepare<const TERMS: usize>(self, map: ByteMap<TERMS>) -> Self::Map;
    fn apply(self, map: &Self::Map, half: Self::Half) -> Self::Half;
}

impl<H: Halves> Cpu for H {
    type Block = [H::Half; 2];
    type Subfield = H::Map;
    type General = [H::Map; 3];
    type Plain = [H::Map; 4];
    type Triangular = [H::Map; 2];

    const TRAITS: Traits = <H as Halves>::TRAITS;

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.with_features(kernel)
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK_LEN]) -> Self::Block {
        self.operation(
            #[inline(always)]
            move || {
                let (halves, _) = bytes.as_chunks();
                [self.load_half(&halves[0]), self.load_half(&halves[1])]
            },
        )
    }

    #[inline(always)]
    fn store(self, [low, high]: Self::Block, bytes: &mut [u8; BLOCK_LEN]) {
        self.operation(
            #[inline(always)]
            move || {
                let (halves, _) = bytes.as_chunks_mut();
                self.store_half(low, &mut halves[0]);
                self.store_half(high, &mut halves[1]);
            },
        )
    }

    #[inline(always)]
    unsafe fn load_apart(self, low: *const u8, high: *const u8) -> Self::Block {
        // SAFETY: the caller guarantees both halves.
        unsafe { [self.load_half(&*low.cast()), self.load_half(&*high.cast())] }
    }

    #[inline(always)]
    fn store_low(self, [low, _]: Self::Block, bytes: &mut [u8; 32]) {
        self.store_half(low, bytes);
    }

    #[inline(always)]
    fn store_high(self, [_, high]: Self::Block, bytes: &mut [u8; 32]) {
        self.store_half(high, bytes);
    }

    #[inline(always)]
    unsafe fn store_streaming(self, [low, high]: Self::Block, line: *mut Block) {
        // SAFETY: the caller guarantees the line and the fence.
        unsafe {
            self.stream_half(low, line.cast());
            self.stream_half(high, line.cast::<[u8; 32]>().add(1));
        }
    }

    #[inline(always)]
    fn xor(self, a: Self::Block, b: Self::Block) -> Self::Block {
        self.operation(
            #[inline(always)]
            move || [self.add(a[0], b[0]), self.add(a[1], b[1])],
        )
    }

    #[inline(always)]
    fn high_to_low(self, [_, high]: Self::Block) -> Self::Block {
        [high, self.load_half(&[0; 32])]
    }

    #[inline(always)]
    fn unzip(self, pairs: Self::Block, big_endian: bool) -> Self::Block {
        let [even, odd] = self.deinterleave(pairs);
        if big_endian { [odd, even] } else { [even, odd] }
    }

    #[inline(always)]
    fn zip(self, [low, high]: Self::Block, big_endian: bool) -> Self::Block {
        self.interleave(if big_endian { [high, low] } else { [low, high] })
    }

    #[inline(always)]
    fn tower(self, [low, high]: Self::Block) -> Self::Block {
        let carry = self.apply(&self.prepare(ByteMap::TOWER), high);
        [self.add(low, carry), high]
    }

    #[inline(always)]
    fn subfield(self, times: ByteMap) -> Self::Subfield {
        self.prepare(times)
    }

    #[inline(always)]
    fn general(self, constant: u16) -> Self::General {
        let matrix = ByteMatrix::tower(constant);
        [
            self.prepare(matrix.low_to_low),
            self.prepare(matrix.high_to_low),
            self.prepare(matrix.high_to_high),
        ]
    }

    #[inline(always)]
    fn mul_subfield(self, [low, high]: Self::Block, factor: &Self::Subfield) -> Self::Block {
        [self.apply(factor, low), self.apply(factor, high)]
    }

    /// Karatsuba's three products: the high byte is (c₀ + c₁)(x₀ + x₁) + c₀·x₀.
    #[inline(always)]
    fn mul_general(self, [low, high]: Self::Block, factor: &Self::General) -> Self::Block {
        let [low_to_low, high_to_low, high_to_high] = factor;
        let shared = self.apply(low_to_low, low);
        [
            self.add(shared, self.apply(high_to_low, high)),
            self.add(shared, self.apply(high_to_high, self.add(low, high))),
        ]
    }

    #[inline(always)]
    fn plain(self, constant: u16) -> Self::Plain {
        let matrix = ByteMatrix::plain(constant);
        [
            self.prepare(matrix.low_to_low),
            self.prepare(matrix.low_to_high),
            self.prepare(matrix.high_to_low),
            self.prepare(matrix.high_to_high),
        ]
    }

    #[inline(always)]
    fn mul_plain(self, [low, high]: Self::Block, factor: &Self::Plain) -> Self::Block {
        let [low_to_low, low_to_high, high_to_low, high_to_high] = factor;
        [
            self.add(self.apply(low_to_low, low), self.apply(high_to_low, high)),
            self.add(self.apply(low_to_high, low), self.apply(high_to_high, high)),
        ]
    }

    #[inline(always)]
    fn triangular(self, times: ByteMatrix) -> Self::Triangular {
        [
            self.prepare(times.low_to_low),
            self.prepare(times.high_to_low),
        ]
    }

    #[inline(always)]
    fn mul_triangular(self, block: Self::Block, [both, carry]: &Self::Triangular) -> Self::Block {
        let [low, high] = self.mul_subfield(block, both);
        [self.add(low, self.apply(carry, block[1])), high]
    }
}
