//! AVX-512 with GFNI: a block is one register, and a subfield product is one instruction.

use super::intrinsics::*;
use crate::field::simd::byte_map::{ByteMap, ByteMatrix};
use crate::field::simd::cpu::{Cpu, KernelSet, Traits};
use crate::field::simd::{BLOCK_LEN, HALF_LEN};

instruction_set!(Avx512Gfni: "avx2", "avx512f", "avx512bw", "avx512vl", "avx512vbmi", "gfni");

impl Avx512Gfni {
    /// One bit matrix for the low half of a block and another for the high half.
    #[inline(always)]
    fn matrices(self, low: u64, high: u64) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe {
            let low = _mm512_set1_epi64(low.cast_signed());
            _mm512_mask_set1_epi64(low, 0xF0, high.cast_signed())
        }
    }

    #[inline(always)]
    fn prepare(self, times: ByteMatrix) -> [__m512i; 2] {
        [
            self.matrices(times.low_to_low.matrix(), times.high_to_high.matrix()),
            self.matrices(times.high_to_low.matrix(), times.low_to_high.matrix()),
        ]
    }

    #[inline(always)]
    fn apply(self, matrices: __m512i, block: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F and GFNI.
        unsafe { _mm512_gf2p8affine_epi64_epi8::<0>(block, matrices) }
    }

    /// Byte i of the result is byte i, rotated left by `BITS` as a 6-bit number, of `block`.
    #[inline(always)]
    fn rotate_indices<const BITS: usize>(self, block: __m512i) -> __m512i {
        let order = const {
            let (mut order, mut i) = ([0; BLOCK_LEN], 0);
            while i < BLOCK_LEN {
                order[i] = ((i << BITS | i >> (6 - BITS)) % BLOCK_LEN) as u8;
                i += 1;
            }
            order
        };
        // SAFETY: `self` proves AVX-512 VBMI.
        unsafe { _mm512_permutexvar_epi8(self.load(&order), block) }
    }
}

/// Selects the bytes of a block's low half.
const LOW_HALF: u64 = (1 << HALF_LEN) - 1;

impl Cpu for Avx512Gfni {
    type Block = __m512i;
    type Subfield = u64;
    /// The matrices for the block as it is, and for the block with its halves swapped.
    type General = [__m512i; 2];
    type Plain = Self::General;
    type Triangular = Self::General;

    const TRAITS: Traits = Traits {
        fused_layers: 3,
        sums: 4,
        has_cheap_products: true,
        kernels: KernelSet::Whole,
    };

    #[inline(always)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        self.enable(kernel)
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; BLOCK_LEN]) -> __m512i {
        // SAFETY: `self` proves AVX-512F, and the unaligned load covers the 64 bytes.
        unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, block: __m512i, bytes: &mut [u8; BLOCK_LEN]) {
        // SAFETY: `self` proves AVX-512F, and the unaligned store covers the 64 bytes.
        unsafe { _mm512_storeu_si512(bytes.as_mut_ptr().cast(), block) }
    }

    #[inline(always)]
    unsafe fn load_apart(self, low: *const u8, gap: usize) -> __m512i {
        let high = low.wrapping_add(gap).wrapping_sub(HALF_LEN);
        // SAFETY: `self` proves AVX-512BW. The caller vouches for what the masks select.
        unsafe {
            if gap == HALF_LEN {
                return _mm512_loadu_si512(low.cast());
            }
            let block = _mm512_mask_loadu_epi8(self.zero(), LOW_HALF, low.cast());
            _mm512_mask_loadu_epi8(block, !LOW_HALF, high.cast())
        }
    }

    #[inline(always)]
    unsafe fn store_apart(self, block: __m512i, low: *mut u8, gap: usize) {
        let high = low.wrapping_add(gap).wrapping_sub(HALF_LEN);
        // SAFETY: as in `load_apart`.
        unsafe {
            if gap == HALF_LEN {
                return _mm512_storeu_si512(low.cast(), block);
            }
            _mm512_mask_storeu_epi8(high.cast(), !LOW_HALF, block);
            _mm512_mask_storeu_epi8(low.cast(), LOW_HALF, block);
        }
    }

    #[inline(always)]
    fn swap_halves(self, block: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_shuffle_i64x2::<0b01_00_11_10>(block, block) }
    }

    #[inline(always)]
    fn xor(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_xor_si512(a, b) }
    }

    #[inline(always)]
    fn unzip(self, pairs: __m512i) -> __m512i {
        self.rotate_indices::<1>(pairs)
    }

    #[inline(always)]
    fn zip(self, block: __m512i) -> __m512i {
        self.rotate_indices::<5>(block)
    }

    #[inline(always)]
    fn tower(self, block: __m512i) -> __m512i {
        let high_to_low = self.matrices(ByteMap::TOWER.matrix(), 0);
        self.xor(block, self.apply(high_to_low, self.swap_halves(block)))
    }

    #[inline(always)]
    fn subfield(self, times: ByteMap) -> u64 {
        times.matrix()
    }

    #[inline(always)]
    fn general(self, constant: u16) -> Self::General {
        self.prepare(ByteMatrix::tower(constant))
    }

    #[inline(always)]
    fn mul_subfield(self, block: __m512i, &matrix: &u64) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        self.apply(unsafe { _mm512_set1_epi64(matrix.cast_signed()) }, block)
    }

    #[inline(always)]
    fn mul_general(self, block: __m512i, &[straight, crossed]: &Self::General) -> __m512i {
        let swapped = self.swap_halves(block);
        self.xor(self.apply(straight, block), self.apply(crossed, swapped))
    }

    #[inline(always)]
    fn plain(self, constant: u16) -> Self::Plain {
        self.prepare(ByteMatrix::plain(constant))
    }

    #[inline(always)]
    fn mul_plain(self, block: __m512i, factor: &Self::Plain) -> __m512i {
        self.mul_general(block, factor)
    }

    #[inline(always)]
    fn triangular(self, times: ByteMatrix) -> Self::Triangular {
        self.prepare(times)
    }

    #[inline(always)]
    fn mul_triangular(self, block: __m512i, factor: &Self::Triangular) -> __m512i {
        self.mul_general(block, factor)
    }
}
