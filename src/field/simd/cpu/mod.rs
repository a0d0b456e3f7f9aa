//! The operations that the kernels need from an instruction set.
//!
//! A value of a type that implements [`Cpu`] exists only if the processor has its instructions.
//! That is what makes each intrinsic in these files sound, and their methods safe.

mod halves;
mod portable;
#[allow(dead_code, reason = "some targets have no such registers")]
mod quarters;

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

use super::BLOCK_LEN;
use super::byte_map::{ByteMap, ByteMatrix};

/// What the kernels, and the choice among them, need to know about an instruction set.
#[derive(Clone, Copy)]
pub(crate) struct Traits {
    /// How many layers of butterflies to run on one load. It takes 2^layers blocks of registers.
    pub(crate) fused_layers: u32,
    /// How many running sums, of a block each, fit in registers beside a product: 1, 2 or 4.
    pub(crate) sums: usize,
    /// Whether a product costs about as much as a sum.
    pub(crate) has_cheap_products: bool,
    pub(crate) kernels: KernelSet,
}

/// How much of a user's build time and program size a back end is worth.
#[derive(Clone, Copy)]
#[allow(dead_code, reason = "each target has only some back ends")]
pub(crate) enum KernelSet {
    /// For a fallback: none of the kernels that only save a trip through scratch.
    Least,
    Whole,
    /// With copies for the commonest kinds of symbols, which frees a few registers.
    Specialised,
}

impl Traits {
    /// Whether there are kernels for leaves and for small codes.
    pub(crate) const fn has_shortcuts(self) -> bool {
        !matches!(self.kernels, KernelSet::Least)
    }

    pub(crate) const fn specialises(self) -> bool {
        matches!(self.kernels, KernelSet::Specialised)
    }

    /// The targets of one product. More share the work of reading a source, but need registers.
    pub(crate) const fn max_targets(self) -> usize {
        if self.sums >= 4 { 5 } else { 3 }
    }

    /// The most layers of a small code's transforms.
    pub(crate) const fn small_code_layers(self) -> u32 {
        if self.has_shortcuts() {
            self.fused_layers
        } else {
            0
        }
    }
}

/// Arithmetic on a block of 64 bytes. Every method is `#[inline(always)]`, so that it is compiled
/// inside [`Cpu::enter`]. A closure or iterator adapter around one may not be: use plain loops.
pub(super) trait Cpu: Copy + Sync + 'static {
    /// 64 bytes in registers: a low half and a high half.
    type Block: Copy;
    /// A constant below 256, ready to multiply by.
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

    /// Loads the low half from `low`, and the high half from `gap` bytes further on.
    ///
    /// # Safety
    ///
    /// `gap + 32` bytes from `low` must be valid to read, and `gap` at most 32.
    unsafe fn load_apart(self, low: *const u8, gap: usize) -> Self::Block;
    /// Stores the high half and then the low half, where [`Cpu::load_apart`] loads them.
    ///
    /// # Safety
    ///
    /// `gap + 32` bytes from `low` must be valid to write, and `gap` at most 32.
    unsafe fn store_apart(self, block: Self::Block, low: *mut u8, gap: usize);

    fn xor(self, a: Self::Block, b: Self::Block) -> Self::Block;
    fn swap_halves(self, block: Self::Block) -> Self::Block;
    /// Moves the even bytes to the low half and the odd bytes to the high half, in any one order.
    fn unzip(self, pairs: Self::Block) -> Self::Block;
    /// The inverse of [`Cpu::unzip`].
    fn zip(self, block: Self::Block) -> Self::Block;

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
