//! The operations that the kernels need from an instruction set.
//!
//! A value of a type that implements [`Cpu`] exists only if the processor has its instructions.
//! That is what makes each intrinsic in these files sound, and their methods safe.

mod cache;
mod halves;
mod portable;
#[allow(dead_code, reason = "some targets have no such registers")]
mod quarters;
mod traits;

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod neon;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod simd128;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub(super) mod x86;

#[cfg(test)]
pub(super) use halves::Halves;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
pub(super) use neon::Neon;
pub(super) use portable::Portable;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
pub(super) use simd128::Simd128;

pub(crate) use cache::has_wide_cache;
pub(crate) use traits::{Prices, Traits};

use super::byte_map::{ByteMap, ByteMatrix};
use super::{BLOCK_LEN, Block, HALF_LEN};

/// Arithmetic on a block of 64 bytes. Every method is `#[inline(always)]`, so that it is compiled
/// inside [`Cpu::enter`]. A closure or iterator adapter around one may not be: use plain loops.
pub(super) trait Cpu: Copy + Sync + 'static {
    /// 64 bytes in registers: a low half and a high half.
    type Block: Copy;
    /// A constant below 256, ready to multiply by. Like the next three it is compact, and takes
    /// no more than a load to spread over a register.
    type Subfield: Copy;
    /// Any constant, ready to multiply by.
    type General: Copy;
    /// Any constant, ready to multiply a block in plain form.
    type Plain: Copy;
    /// Likewise, a constant below 256.
    type Triangular: Copy;

    const TRAITS: Traits;

    /// Runs `kernel`, an `#[inline(always)]` closure, with this instruction set enabled. It gets a
    /// stack frame of its own, since unoptimised code shares no space among the values in one.
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R;

    fn load(self, bytes: &[u8; BLOCK_LEN]) -> Self::Block;
    fn store(self, block: Self::Block, bytes: &mut [u8; BLOCK_LEN]);

    /// Loads each half from its own address.
    ///
    /// # Safety
    ///
    /// 32 bytes from each must be valid to read.
    unsafe fn load_apart(self, low: *const u8, high: *const u8) -> Self::Block;
    /// Loads a whole block, and converts it to tower form.
    #[inline(always)]
    fn load_tower(self, bytes: &[u8; BLOCK_LEN]) -> Self::Block {
        self.tower(self.load(bytes))
    }
    fn store_low(self, block: Self::Block, bytes: &mut [u8; HALF_LEN]);
    fn store_high(self, block: Self::Block, bytes: &mut [u8; HALF_LEN]);

    /// Loads the bytes that have a bit in the mask, and zeros for the rest.
    ///
    /// # Safety
    ///
    /// Those bytes must be valid to read, and the back end must [have masks](Traits::has_masks).
    unsafe fn load_masked(self, _from: *const u8, _mask: u64) -> Self::Block {
        unreachable!()
    }
    /// Stores the bytes that have a bit in the mask.
    ///
    /// # Safety
    ///
    /// Those bytes must be valid to write, and the back end must have masks.
    unsafe fn store_masked(self, _block: Self::Block, _to: *mut u8, _mask: u64) {
        unreachable!()
    }

    /// Stores a whole cache line without reading it into the caches, if the back end
    /// [can](Traits::has_streaming_stores).
    ///
    /// # Safety
    ///
    /// `line` must be aligned and valid to write, and this thread must call [`fence`] before the
    /// line is accessed again.
    unsafe fn store_streaming(self, block: Self::Block, line: *mut Block);

    fn xor(self, a: Self::Block, b: Self::Block) -> Self::Block;
    /// The high half as the low half, and zeros above it.
    fn high_to_low(self, block: Self::Block) -> Self::Block;
    /// Moves the low bytes of pairs to the low half and their high bytes to the high half, in any
    /// one order.
    fn unzip(self, pairs: Self::Block, big_endian: bool) -> Self::Block;
    /// The inverse of [`Cpu::unzip`].
    fn zip(self, block: Self::Block, big_endian: bool) -> Self::Block;

    /// Converts to tower form, or back: the map is its own inverse.
    fn tower(self, block: Self::Block) -> Self::Block;

    fn subfield(self, times: ByteMap) -> Self::Subfield;
    fn general(self, constant: u16) -> Self::General;
    /// Multiplies a block in working form.
    fn mul_subfield(self, block: Self::Block, factor: &Self::Subfield) -> Self::Block;
    /// Multiplies a block in tower form.
    fn mul_general(self, block: Self::Block, factor: &Self::General) -> Self::Block;

    fn plain(self, constant: u16) -> Self::Plain;
    /// Multiplies a block in plain form.
    fn mul_plain(self, block: Self::Block, factor: &Self::Plain) -> Self::Block;
    fn triangular(self, times: ByteMatrix) -> Self::Triangular;
    /// Multiplies a block in plain form.
    fn mul_triangular(self, block: Self::Block, factor: &Self::Triangular) -> Self::Block;

    #[inline(always)]
    fn zero(self) -> Self::Block {
        self.load(&[0; BLOCK_LEN])
    }
}

/// Orders this thread's [streaming stores](Cpu::store_streaming) before whatever it does next.
#[inline(always)]
pub(super) fn fence() {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    // SAFETY: the target has SSE.
    unsafe {
        core::arch::x86_64::_mm_sfence();
    }
}
