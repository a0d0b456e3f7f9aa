//! GF(2^16) as a quadratic extension of its subfield GF(2^8).
//!
//! With ω = 0x100, every symbol is x₀ + x₁ω for two subfield bytes. The kernels work in this
//! *tower form*, because a subfield constant, as most twiddles are, then multiplies both bytes
//! alike, and any other constant is a 2×2 matrix of subfield constants. So the only tables are
//! those of 257 linear maps from a byte to a byte: 10 KiB, built by the compiler.

use crate::field::tables::mul;

const OMEGA: u16 = 0x100;

/// A GF(2)-linear map from a byte to a byte.
#[derive(Clone, Copy)]
pub(super) struct ByteMap(usize);

impl ByteMap {
    /// Gives what a symbol's high byte adds to its low byte on the way to or from tower form.
    pub(super) const TOWER: Self = Self(256);

    /// Multiplication by a subfield constant.
    #[inline(always)]
    pub(super) const fn times(constant: u8) -> Self {
        Self(constant as usize)
    }

    /// The images of the 16 low nibbles and of the 16 high nibbles, for byte shuffles.
    #[inline(always)]
    pub(super) fn nibbles(self) -> &'static [[u8; 16]; 2] {
        &NIBBLES[self.0]
    }

    /// The 8×8 bit matrix, as `gf2p8affineqb` reads it: byte 7 − i selects the inputs of bit i.
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    #[inline(always)]
    pub(super) fn matrix(self) -> u64 {
        static MATRICES: [u64; 257] = {
            let mut matrices = [0; 257];
            let mut i = 0;
            while i < 257 * 64 {
                let (map, input, output) = (i / 64, i / 8 % 8, i % 8);
                let image = NIBBLES[map][input / 4][1 << (input % 4)] as u64;
                matrices[map] |= (image >> output & 1) << (8 * (7 - output) + input);
                i += 1;
            }
            matrices
        };
        MATRICES[self.0]
    }
}

/// Multiplication by any constant c₀ + c₁ω. As ω² = ω + 0x80, the product with x₀ + x₁ω is
/// (c₀·x₀ + 0x80·c₁·x₁) + (c₁·x₀ + (c₀ + c₁)·x₁)ω.
#[derive(Clone, Copy)]
pub(super) struct TowerMatrix {
    pub(super) low_to_low: ByteMap,
    pub(super) high_to_low: ByteMap,
    #[allow(dead_code, reason = "Karatsuba's three products do without it")]
    pub(super) low_to_high: ByteMap,
    pub(super) high_to_high: ByteMap,
}

impl TowerMatrix {
    #[inline(always)]
    pub(super) fn times(constant: u16) -> Self {
        /// For each c₁: what it adds to the low byte in tower form, and 0x80·c₁.
        static HIGH_BYTE: [[u8; 2]; 256] = {
            let mut table = [[0; 2]; 256];
            let mut c1 = 0;
            while c1 < 256 {
                table[c1 as usize] = [mul(c1, OMEGA) as u8, mul(c1, 0x80) as u8];
                c1 += 1;
            }
            table
        };
        let [low, c1] = constant.to_le_bytes();
        let [carry, wrapped] = HIGH_BYTE[usize::from(c1)];
        let c0 = low ^ carry;
        Self {
            low_to_low: ByteMap::times(c0),
            high_to_low: ByteMap::times(wrapped),
            low_to_high: ByteMap::times(c1),
            high_to_high: ByteMap::times(c0 ^ c1),
        }
    }
}

/// Map c is the low byte of the product with c, which for c = ω is [`ByteMap::TOWER`].
static NIBBLES: [[[u8; 16]; 2]; 257] = {
    let mut tables = [[[0; 16]; 2]; 257];
    let mut i = 0;
    while i < 257 * 32 {
        let (map, half, nibble) = (i / 32, i / 16 % 2, i % 16);
        tables[map][half][nibble] = mul(map as u16, (nibble << (4 * half)) as u16) as u8;
        i += 1;
    }
    tables
};
