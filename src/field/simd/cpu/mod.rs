//! The operations that the kernels need from an instruction set.
//!
//! A value of a type that implements [`Cpu`] exists only if the processor has its instructions.
//! That is what makes each intrinsic in these files sound, and their methods safe.

mod halves;
mod portable;

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod neon;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub(super) mod x86;

#[cfg(test)]
pub(super) use halves::Halves;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
pub(super) use neon::Neon;
pub(super) use portable::Portable;

use super::BLOCK_LEN;
use super::packing::Tail;

/// Arithmetic on a block of 32 symbols. Every method is `#[inline(always)]`, so that it is compiled
/// inside [`Cpu::enter`]. A closure or iterator adapter around one may not be: use plain loops.
pub(super) trait Cpu: Copy + Sync + 'static {
    /// 64 bytes in registers: 32 low bytes and 32 high bytes.
    type Block: Copy;
    /// A constant below 256, ready to multiply by.
    type Subfield: Copy;
    /// Any constant, ready to multiply by.
    type General: Copy;
    /// Any constant, ready to multiply a block that is not in tower form.
    type Plain: Copy;

    /// How many layers of butterflies to run on one load. It takes 2^layers blocks of registers.
    const FUSED_LAYERS: u32;

    /// Runs `kernel`, an `#[inline(always)]` closure, with this instruction set enabled.
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R;

    fn load(self, bytes: &[u8; BLOCK_LEN]) -> Self::Block;
    fn store(self, block: Self::Block, bytes: &mut [u8; BLOCK_LEN]);
    fn xor(self, a: Self::Block, b: Self::Block) -> Self::Block;

    /// Moves the even bytes to the low half and the odd bytes to the high half, in any one order.
    fn unzip(self, pairs: Self::Block) -> Self::Block;
    /// The inverse of [`Cpu::unzip`].
    fn zip(self, block: Self::Block) -> Self::Block;

    /// Converts to tower form, or back: the map is its own inverse.
    fn tower(self, block: Self::Block) -> Self::Block;

    fn subfield(self, constant: u8) -> Self::Subfield;
    fn general(self, constant: u16) -> Self::General;
    /// Multiplies a block in tower form.
    fn mul_subfield(self, block: Self::Block, factor: &Self::Subfield) -> Self::Block;
    /// Multiplies a block in tower form.
    fn mul_general(self, block: Self::Block, factor: &Self::General) -> Self::Block;

    fn plain(self, constant: u16) -> Self::Plain;
    /// Multiplies a block in plain form.
    fn mul_plain(self, block: Self::Block, factor: &Self::Plain) -> Self::Block;

    #[inline(always)]
    fn zero(self) -> Self::Block {
        self.load(&[0; BLOCK_LEN])
    }

    #[inline(always)]
    fn load_tail(self, tail: Tail, bytes: &[u8]) -> Self::Block {
        let mut column = [0; BLOCK_LEN];
        tail.widen(bytes, &mut column);
        self.load(&column)
    }

    #[inline(always)]
    fn store_tail(self, tail: Tail, block: Self::Block, bytes: &mut [u8]) {
        let mut column = [0; BLOCK_LEN];
        self.store(block, &mut column);
        tail.narrow(&column, bytes);
    }
}
