//! GF(2^16) as a quadratic extension of its subfield GF(2^8).
//!
//! With ω = 0x100, every symbol is x₀ + x₁ω for two subfield bytes. The kernels work in this
//! *tower form*, because a subfield constant, as most twiddles are, then multiplies both bytes
//! alike, and any other constant is a 2×2 matrix of subfield constants. A symbol that is multiplied
//! just once, by such a constant, is not worth converting: it stays in its stored, *plain form*.
//!
//! So the only tables are those of linear maps from a byte to a byte, built by the compiler. The
//! transforms use 8 KiB of them, and products in plain form 32 KiB more.

use crate::field::tables::mul;

const OMEGA: u16 = 0x100;

/// 256 maps. Given one byte of a constant, each says what one byte of a plain symbol adds to one
/// byte of their product; the name gives those three bytes. The three choices that are not here
/// are `LowLowToLow` again, or zero.
#[derive(Clone, Copy)]
enum Family {
    LowLowToLow,
    LowHighToLow,
    HighLowToLow,
    HighHighToLow,
    HighHighToHigh,
}

/// For each family, the shifts of the constant's byte, the symbol's and the product's.
const SHIFTS: [[u32; 3]; 5] = [[0, 0, 0], [0, 8, 0], [8, 0, 0], [8, 8, 0], [8, 8, 8]];
const MAPS: usize = 256 * SHIFTS.len();

/// A GF(2)-linear map from a byte to a byte: one from the tables, or the sum of two.
#[derive(Clone, Copy)]
pub(super) struct ByteMap(usize, Option<usize>);

impl ByteMap {
    /// Gives what a symbol's high byte adds to its low byte on the way to or from tower form.
    pub(super) const TOWER: Self = Self::of(Family::HighLowToLow, 1);

    /// Multiplication by a subfield constant.
    #[inline(always)]
    pub(super) const fn times(constant: u8) -> Self {
        Self::of(Family::LowLowToLow, constant)
    }

    #[inline(always)]
    const fn of(family: Family, constant: u8) -> Self {
        Self(256 * family as usize + constant as usize, None)
    }

    #[inline(always)]
    fn plus(self, family: Family, constant: u8) -> Self {
        Self(self.0, Some(Self::of(family, constant).0))
    }

    /// The images of the 16 low nibbles and of the 16 high nibbles, for byte shuffles.
    #[inline(always)]
    pub(super) fn nibbles(self) -> [[u8; 16]; 2] {
        let mut nibbles = NIBBLES[self.0];
        if let Some(other) = self.1 {
            let terms = NIBBLES[other].as_flattened();
            for (sum, term) in nibbles.as_flattened_mut().iter_mut().zip(terms) {
                *sum ^= term;
            }
        }
        nibbles
    }

    /// The 8×8 bit matrix, as `gf2p8affineqb` reads it: byte 7 − i selects the inputs of bit i.
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    #[inline(always)]
    pub(super) fn matrix(self) -> u64 {
        static MATRICES: [u64; MAPS] = {
            let mut matrices = [0; MAPS];
            let mut i = 0;
            while i < MAPS * 64 {
                let (map, input, output) = (i / 64, i / 8 % 8, i % 8);
                let image = NIBBLES[map][input / 4][1 << (input % 4)] as u64;
                matrices[map] |= (image >> output & 1) << (8 * (7 - output) + input);
                i += 1;
            }
            matrices
        };
        MATRICES[self.0] ^ self.1.map_or(0, |other| MATRICES[other])
    }
}

/// Multiplication by any constant, as what each byte of a symbol adds to each byte of the product.
#[derive(Clone, Copy)]
pub(super) struct ByteMatrix {
    pub(super) low_to_low: ByteMap,
    pub(super) high_to_low: ByteMap,
    pub(super) low_to_high: ByteMap,
    pub(super) high_to_high: ByteMap,
}

impl ByteMatrix {
    /// For plain form: the sum of the matrices for the constant's two bytes.
    #[inline(always)]
    pub(super) fn plain(constant: u16) -> Self {
        let [low, high] = constant.to_le_bytes();
        Self {
            low_to_low: ByteMap::times(low).plus(Family::HighLowToLow, high),
            high_to_low: ByteMap::of(Family::LowHighToLow, low).plus(Family::HighHighToLow, high),
            low_to_high: ByteMap::times(high),
            high_to_high: ByteMap::times(low).plus(Family::HighHighToHigh, high),
        }
    }

    /// For tower form. As ω² = ω + 0x80, the product of c₀ + c₁ω and x₀ + x₁ω is
    /// (c₀·x₀ + 0x80·c₁·x₁) + (c₁·x₀ + (c₀ + c₁)·x₁)ω.
    #[inline(always)]
    pub(super) fn tower(constant: u16) -> Self {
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

static NIBBLES: [[[u8; 16]; 2]; MAPS] = {
    let mut tables = [[[0; 16]; 2]; MAPS];
    let mut i = 0;
    while i < MAPS * 32 {
        let (map, half, nibble) = (i / 32, i / 16 % 2, i % 16);
        let [a, b, c] = SHIFTS[map / 256];
        let (constant, x) = ((map % 256) as u16, (nibble << (4 * half)) as u16);
        tables[map][half][nibble] = (mul(constant << a, x << b) >> c) as u8;
        i += 1;
    }
    tables
};
