//! AVX-512 with GFNI: a block is one register, and a subfield product is one instruction.

use super::intrinsics::*;
use crate::field::simd::byte_map::{ByteMap, ByteMatrix};
use crate::field::simd::cpu::{Cpu, Prices, Traits};
use crate::field::simd::{BLOCK_LEN, Block, HALF_LEN};

instruction_set!(Avx512Gfni: "avx2", "avx512f", "avx512bw", "avx512vl", "avx512vbmi", "gfni");

impl Avx512Gfni {
    /// One bit matrix for the low half of a block and another for the high half.
    #[inline(always)]
    fn matrices(self, low: u64, high: u64) -> __m512i {
        self.enable_inline(
            #[inline(always)]
            move || {
                // SAFETY: `self` proves AVX-512F.
                unsafe {
                    let low = _mm512_set1_epi64(low.cast_signed());
                    _mm512_mask_set1_epi64(low, 0xF0, high.cast_signed())
                }
            },
        )
    }

    #[inline(always)]
    fn swap_halves(self, block: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_shuffle_i64x2::<0b01_00_11_10>(block, block) }
    }

    #[inline(always)]
    fn apply(self, matrices: __m512i, block: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F and GFNI.
        unsafe { _mm512_gf2p8affine_epi64_epi8::<0>(block, matrices) }
    }

    /// The low half or the high half. Straight after a load, the compiler makes this part of it.
    #[inline(always)]
    fn half<const HIGH: i32>(self, block: __m512i) -> __m256i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_extracti64x4_epi64::<HIGH>(block) }
    }

    /// What one half of a block adds to the low half and to the high half of a product.
    #[inline(always)]
    fn spread(self, half: __m256i, to_low: u64, to_high: u64) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        self.apply(self.matrices(to_low, to_high), unsafe {
            _mm512_broadcast_i64x4(half)
        })
    }

    /// Maps a half into the low half of a block. Some processors do that at twice a block's rate.
    #[inline(always)]
    fn apply_low(self, matrix: u64, half: __m256i) -> __m512i {
        // SAFETY: `self` proves AVX-512F and GFNI.
        unsafe {
            let matrix = _mm256_set1_epi64x(matrix.cast_signed());
            _mm512_zextsi256_si512(_mm256_gf2p8affine_epi64_epi8::<0>(half, matrix))
        }
    }

    /// Byte i of the result is byte `order[i]` of `block`.
    #[inline(always)]
    fn permute(self, block: __m512i, order: &[u8; BLOCK_LEN]) -> __m512i {
        // SAFETY: `self` proves AVX-512 VBMI.
        unsafe { _mm512_permutexvar_epi8(self.load(order), block) }
    }
}

/// The orders that unzip and that zip, each for little-endian pairs and for big-endian ones.
const ORDERS: [[[u8; BLOCK_LEN]; 2]; 2] = {
    let (mut orders, mut i) = ([[[0; BLOCK_LEN]; 2]; 2], 0);
    while i < 2 * BLOCK_LEN {
        let (big_endian, lane) = (i / BLOCK_LEN, i % BLOCK_LEN);
        let byte = (lane % HALF_LEN * 2 + lane / HALF_LEN) ^ big_endian;
        orders[0][big_endian][lane] = byte as u8;
        orders[1][big_endian][byte] = lane as u8;
        i += 1;
    }
    orders
};

impl Cpu for Avx512Gfni {
    type Block = __m512i;
    type Subfield = u64;
    /// The matrices for each half of the block as it is, then for it with its halves swapped.
    type General = [u64; 4];
    /// The matrices for the low half and then for the high half, each in both halves of a register.
    type Plain = [u64; 4];
    /// The matrix for both halves, and that for what the high half adds to the low.
    type Triangular = [u64; 2];

    const TRAITS: Traits = Traits {
        fused_layers: 4,
        small_code_layers: 5,
        sums: 20,
        has_cheap_products: true,
        has_masks: true,
        has_streaming_stores: true,
        is_fallback: false,
        prices: Prices::GFNI_512,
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
    unsafe fn load_apart(self, low: *const u8, high: *const u8) -> __m512i {
        // SAFETY: `self` proves AVX-512F, and the caller guarantees both halves.
        unsafe {
            let high = _mm256_loadu_si256(high.cast());
            _mm512_inserti64x4::<1>(_mm512_zextsi256_si512(_mm256_loadu_si256(low.cast())), high)
        }
    }

    /// Loading the high half again is cheaper than moving it.
    #[inline(always)]
    fn load_tower(self, bytes: &[u8; BLOCK_LEN]) -> __m512i {
        self.enable_inline(
            #[inline(always)]
            move || {
                // SAFETY: `self` proves AVX2, and the unaligned load covers the last 32 bytes.
                let high = unsafe { _mm256_loadu_si256(bytes[HALF_LEN..].as_ptr().cast()) };
                self.xor(
                    self.apply_low(ByteMap::TOWER.matrix(), high),
                    self.load(bytes),
                )
            },
        )
    }

    #[inline(always)]
    unsafe fn load_masked(self, from: *const u8, mask: u64) -> __m512i {
        // SAFETY: `self` proves AVX-512BW, and the caller guarantees the bytes in the mask.
        unsafe { _mm512_maskz_loadu_epi8(mask, from.cast()) }
    }

    #[inline(always)]
    unsafe fn store_masked(self, block: __m512i, to: *mut u8, mask: u64) {
        // SAFETY: `self` proves AVX-512BW, and the caller guarantees the bytes in the mask.
        unsafe { _mm512_mask_storeu_epi8(to.cast(), mask, block) }
    }

    #[inline(always)]
    fn store_low(self, block: __m512i, bytes: &mut [u8; HALF_LEN]) {
        // SAFETY: `self` proves AVX-512F, and the unaligned store covers the 32 bytes.
        unsafe { _mm256_storeu_si256(bytes.as_mut_ptr().cast(), self.half::<0>(block)) }
    }

    #[inline(always)]
    fn store_high(self, block: __m512i, bytes: &mut [u8; HALF_LEN]) {
        // SAFETY: `self` proves AVX-512F, and the unaligned store covers the 32 bytes.
        unsafe { _mm256_storeu_si256(bytes.as_mut_ptr().cast(), self.half::<1>(block)) }
    }

    #[inline(always)]
    unsafe fn store_streaming(self, block: __m512i, line: *mut Block) {
        // SAFETY: `self` proves AVX-512F, and the caller guarantees the line and the fence.
        unsafe { _mm512_stream_si512(line.cast(), block) }
    }

    #[inline(always)]
    fn xor(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_xor_si512(a, b) }
    }

    #[inline(always)]
    fn high_to_low(self, block: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_zextsi256_si512(self.half::<1>(block)) }
    }

    #[inline(always)]
    fn unzip(self, pairs: __m512i, big_endian: bool) -> __m512i {
        self.permute(pairs, &ORDERS[0][usize::from(big_endian)])
    }

    #[inline(always)]
    fn zip(self, block: __m512i, big_endian: bool) -> __m512i {
        self.permute(block, &ORDERS[1][usize::from(big_endian)])
    }

    #[inline(always)]
    fn tower(self, block: __m512i) -> __m512i {
        self.enable_inline(
            #[inline(always)]
            move || {
                self.xor(
                    block,
                    self.apply_low(ByteMap::TOWER.matrix(), self.half::<1>(block)),
                )
            },
        )
    }

    #[inline(always)]
    fn subfield(self, times: ByteMap) -> u64 {
        times.matrix()
    }

    #[inline(always)]
    fn general(self, constant: u16) -> Self::General {
        let times = ByteMatrix::tower(constant);
        [
            times.low_to_low.matrix(),
            times.high_to_high.matrix(),
            times.high_to_low.matrix(),
            times.low_to_high.matrix(),
        ]
    }

    #[inline(always)]
    fn mul_subfield(self, block: __m512i, &matrix: &u64) -> __m512i {
        self.enable_inline(
            #[inline(always)]
            move || {
                // SAFETY: `self` proves AVX-512F.
                self.apply(unsafe { _mm512_set1_epi64(matrix.cast_signed()) }, block)
            },
        )
    }

    #[inline(always)]
    fn mul_general(self, block: __m512i, &[a, b, c, d]: &Self::General) -> __m512i {
        let (straight, crossed) = (self.matrices(a, b), self.matrices(c, d));
        let swapped = self.swap_halves(block);
        self.xor(self.apply(straight, block), self.apply(crossed, swapped))
    }

    #[inline(always)]
    fn plain(self, constant: u16) -> Self::Plain {
        let times = ByteMatrix::plain(constant);
        [
            times.low_to_low.matrix(),
            times.low_to_high.matrix(),
            times.high_to_low.matrix(),
            times.high_to_high.matrix(),
        ]
    }

    #[inline(always)]
    fn mul_plain(self, block: __m512i, &[a, b, c, d]: &Self::Plain) -> __m512i {
        let (low, high) = (self.half::<0>(block), self.half::<1>(block));
        self.xor(self.spread(low, a, b), self.spread(high, c, d))
    }

    #[inline(always)]
    fn triangular(self, times: ByteMatrix) -> Self::Triangular {
        [times.low_to_low.matrix(), times.high_to_low.matrix()]
    }

    #[inline(always)]
    fn mul_triangular(self, block: __m512i, &[both, carry]: &Self::Triangular) -> __m512i {
        let low = self.apply_low(both, self.half::<0>(block));
        self.xor(low, self.spread(self.half::<1>(block), carry, both))
    }
}
