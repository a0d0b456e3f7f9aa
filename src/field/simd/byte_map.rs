//! Every product as linear maps from a byte to a byte, whose tables the compiler builds.
//!
//! GF(2^16) is a quadratic extension of its subfield GF(2^8): with ω = 0x100, every symbol is
//! x₀ + x₁ω for two subfield bytes. The kernels work in this *tower form*, because a subfield
//! constant, as most twiddles are, then multiplies both bytes alike, and any other constant is a
//! 2×2 matrix of subfield constants. A symbol that is multiplied just once is not worth converting:
//! it stays in its stored, *plain form*. Symbols of one byte need no conversion at all, as their
//! [`Notation`] is part of the map.

use crate::field::tables::mul;
use crate::field::{Gf16, Notation};

const OMEGA: u16 = 0x100;

/// 256 maps, one for each byte of a constant.
#[derive(Clone, Copy)]
enum Family {
    // A product in each notation, in their order. The first is also "low low to low".
    Cantor,
    Polynomial,
    Leopard,
    // What a byte of a plain symbol adds to a byte of the product. The name gives the byte of the
    // constant, then those two. The choices that are not here are `Cantor` again, or zero.
    LowHighToLow,
    HighLowToLow,
    HighHighToLow,
    HighHighToHigh,
}

/// For each family, its notation and the shifts of the constant's byte, the symbol's and the
/// product's.
const FAMILIES: [(Notation, [u32; 3]); 7] = [
    (Notation::Cantor, [0, 0, 0]),
    (Notation::Polynomial, [0, 0, 0]),
    (Notation::Leopard, [0, 0, 0]),
    (Notation::Cantor, [0, 8, 0]),
    (Notation::Cantor, [8, 0, 0]),
    (Notation::Cantor, [8, 8, 0]),
    (Notation::Cantor, [8, 8, 8]),
];
const MAPS: usize = 256 * FAMILIES.len();

/// A GF(2)-linear map from a byte to a byte: the sum of one or two from the tables.
#[derive(Clone, Copy)]
pub(super) struct ByteMap<const TERMS: usize = 1>([usize; TERMS]);

impl ByteMap {
    /// Gives what a symbol's high byte adds to its low byte on the way to or from tower form.
    pub(super) const TOWER: Self = Self::of(Family::HighLowToLow, 1);

    /// Multiplication of a byte in this notation by a subfield constant.
    #[inline(always)]
    pub(super) fn times(constant: u8, notation: Notation) -> Self {
        let family = match notation {
            Notation::Cantor => Family::Cantor,
            Notation::Polynomial => Family::Polynomial,
            Notation::Leopard => Family::Leopard,
        };
        Self::of(family, constant)
    }

    #[inline(always)]
    const fn subfield(constant: u8) -> Self {
        Self::of(Family::Cantor, constant)
    }

    #[inline(always)]
    const fn of(family: Family, constant: u8) -> Self {
        Self([256 * family as usize + constant as usize])
    }

    #[inline(always)]
    fn plus(self, family: Family, constant: u8) -> ByteMap<2> {
        ByteMap([self.0[0], Self::of(family, constant).0[0]])
    }
}

impl<const TERMS: usize> ByteMap<TERMS> {
    /// The image of bit i, in byte i.
    #[inline(always)]
    pub(super) fn images(self) -> u64 {
        self.sum_of(&IMAGES)
    }

    /// The images of the 16 low nibbles and of the 16 high nibbles, for byte shuffles.
    #[allow(dead_code, reason = "some targets have no back end that shuffles")]
    #[inline(always)]
    pub(super) fn nibbles(self) -> [[u8; 16]; 2] {
        static NIBBLES: [[[u8; 16]; 2]; MAPS] = {
            let mut tables = [[[0; 16]; 2]; MAPS];
            let mut map = 0;
            while map < MAPS {
                tables[map] = [span(IMAGES[map]), span(IMAGES[map] >> 32)];
                map += 1;
            }
            tables
        };
        let mut nibbles = NIBBLES[self.0[0]];
        if const { TERMS > 1 } {
            let terms = NIBBLES[self.0[TERMS - 1]].as_flattened();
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
            while i < MAPS * 8 {
                // The product gathers the lowest bits of all bytes in the highest byte.
                let bits = IMAGES[i / 8] >> (i % 8) & 0x0101_0101_0101_0101;
                let row = bits.wrapping_mul(0x0102_0408_1020_4080) >> 56;
                matrices[i / 8] = matrices[i / 8] << 8 | row;
                i += 1;
            }
            matrices
        };
        self.sum_of(&MATRICES)
    }

    #[inline(always)]
    fn sum_of(self, table: &[u64; MAPS]) -> u64 {
        match const { TERMS } {
            1 => table[self.0[0]],
            _ => table[self.0[0]] ^ table[self.0[TERMS - 1]],
        }
    }
}

/// Multiplication by any constant, as what each byte of a symbol adds to each byte of the product.
#[derive(Clone, Copy)]
pub(super) struct ByteMatrix<const TERMS: usize = 1> {
    pub(super) low_to_low: ByteMap<TERMS>,
    pub(super) high_to_low: ByteMap<TERMS>,
    pub(super) low_to_high: ByteMap,
    pub(super) high_to_high: ByteMap<TERMS>,
}

impl ByteMatrix {
    /// For plain form: the sum of the matrices for the constant's two bytes.
    #[inline(always)]
    pub(super) fn plain(constant: u16) -> ByteMatrix<2> {
        let [low, high] = constant.to_le_bytes();
        ByteMatrix {
            low_to_low: ByteMap::subfield(low).plus(Family::HighLowToLow, high),
            high_to_low: ByteMap::of(Family::LowHighToLow, low).plus(Family::HighHighToLow, high),
            low_to_high: ByteMap::subfield(high),
            high_to_high: ByteMap::subfield(low).plus(Family::HighHighToHigh, high),
        }
    }

    /// For plain form and a subfield constant, where a low byte adds nothing to a high byte. Where
    /// symbols are bytes, nor does a high byte to a low one.
    #[inline(always)]
    pub(super) fn triangular(constant: u8, notation: Notation) -> Self {
        let carried = if notation == Notation::Cantor {
            constant
        } else {
            0
        };
        Self {
            low_to_low: ByteMap::times(constant, notation),
            high_to_low: ByteMap::of(Family::LowHighToLow, carried),
            low_to_high: ByteMap::subfield(0),
            high_to_high: ByteMap::times(constant, notation),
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
            low_to_low: ByteMap::subfield(c0),
            high_to_low: ByteMap::subfield(wrapped),
            low_to_high: ByteMap::subfield(c1),
            high_to_high: ByteMap::subfield(c0 ^ c1),
        }
    }
}

static IMAGES: [u64; MAPS] = {
    let mut images = [0; MAPS];
    let mut map = 0;
    while map < MAPS {
        let (notation, [a, b, c]) = FAMILIES[map / 256];
        let constant = map % 256;
        if constant.is_power_of_two() {
            let mut bit = 0;
            while bit < 8 {
                let product = mul(
                    (constant as u16) << a,
                    notation.element(1 << bit << b).get(),
                );
                let image = notation.number(Gf16::new(product)) >> c & 255;
                images[map] |= (image as u64) << (8 * bit);
                bit += 1;
            }
        } else if constant > 0 {
            // A product is linear in the constant too.
            let lowest = 1 << constant.trailing_zeros();
            images[map] = images[map - lowest] ^ images[map - constant + lowest];
        }
        map += 1;
    }
    images
};

/// The 16 sums of the four lowest bytes.
const fn span(images: u64) -> [u8; 16] {
    let [a, b, c, d, ..] = images.to_le_bytes();
    let four = u32::from_le_bytes([0, a, b, a ^ b]) as u64;
    let eight = (four | (four ^ (c as u64 * 0x0101_0101)) << 32) as u128;
    (eight | (eight ^ (d as u128 * 0x0101_0101_0101_0101)) << 64).to_le_bytes()
}
