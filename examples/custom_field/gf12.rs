//! GF(2^12), with all that the transforms need of it.

use std::ops::{Add, Mul};

use reed_solomon_lch::poly::BinaryField;

/// x¹² + x⁶ + x⁴ + x + 1, which is primitive: x generates the multiplicative group.
const MODULUS: u16 = 0x1053;

/// A polynomial over GF(2) of degree below 12, one coefficient to a bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gf12(pub u16);

impl Add for Gf12 {
    type Output = Self;

    #[expect(clippy::suspicious_arithmetic_impl, reason = "characteristic two")]
    fn add(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
    }
}

impl Mul for Gf12 {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let mut product = 0;
        for bit in (0..Self::DEGREE).rev() {
            product = (product << 1) ^ ((product >> 11) * MODULUS);
            product ^= (other.0 >> bit & 1) * self.0;
        }
        Self(product)
    }
}

impl BinaryField for Gf12 {
    const DEGREE: usize = 12;
    const ZERO: Self = Self(0);
    const ONE: Self = Self(1);

    fn basis_vector(index: usize) -> Self {
        Self(1 << index)
    }
}
