//! The element type and its operators.

use core::fmt;
use core::iter::{Product, Sum};
use core::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use super::tables::{self, ORDER};

/// An element of GF(2^16), stored as its 16 coordinates in a Cantor basis.
///
/// Addition is XOR, and multiplication goes through log and exp tables, so its timing depends on
/// the values: keep secrets out of it. The elements below 4, 16 and 256 are the subfields.
///
/// ```
/// use reed_solomon_lch::field::Gf16;
///
/// let (a, b) = (Gf16::new(0x1234), Gf16::new(7));
/// assert_eq!(a + b, Gf16::new(0x1233));
/// assert_eq!(a * b / b, a);
/// assert_eq!(Gf16::ZERO.inverse(), None);
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Gf16(u16);

impl Gf16 {
    /// The additive identity.
    pub const ZERO: Self = Self(0);
    /// The multiplicative identity.
    pub const ONE: Self = Self(1);

    /// The element with these coordinates.
    #[inline]
    pub const fn new(coordinates: u16) -> Self {
        Self(coordinates)
    }

    /// The element's coordinates.
    #[inline]
    pub const fn get(self) -> u16 {
        self.0
    }

    /// The multiplicative inverse, or `None` for zero.
    #[inline]
    pub const fn inverse(self) -> Option<Self> {
        match self.0 {
            0 => None,
            element => Some(Self(tables::exp(!tables::log(element)))),
        }
    }

    /// The element raised to `exponent`, with 0⁰ = 1.
    #[inline]
    pub const fn pow(self, exponent: u64) -> Self {
        if self.0 == 0 && exponent != 0 {
            return Self::ZERO;
        }
        let exponent = (exponent % ORDER as u64) as u32;
        Self(tables::exp(tables::reduce(
            tables::log(self.0) as u32 * exponent,
        )))
    }
}

impl Add for Gf16 {
    type Output = Self;

    #[inline]
    #[expect(clippy::suspicious_arithmetic_impl, reason = "characteristic two")]
    fn add(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
    }
}

impl Sub for Gf16 {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self.add(other)
    }
}

impl Neg for Gf16 {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self
    }
}

impl Mul for Gf16 {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self(tables::mul(self.0, other.0))
    }
}

impl Div for Gf16 {
    type Output = Self;

    /// # Panics
    ///
    /// If `other` is zero, as with integers. [`Gf16::inverse`] is the checked form.
    #[inline]
    fn div(self, other: Self) -> Self {
        self.mul(other.inverse().expect("attempt to divide by zero"))
    }
}

macro_rules! assign_operators {
    ($($trait:ident $method:ident $operator:tt),*) => {$(
        impl $trait for Gf16 {
            #[inline]
            fn $method(&mut self, other: Self) {
                *self = *self $operator other;
            }
        }
    )*};
}

assign_operators!(AddAssign add_assign +, SubAssign sub_assign -, MulAssign mul_assign *, DivAssign div_assign /);

impl Sum for Gf16 {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

impl Product for Gf16 {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::ONE, Mul::mul)
    }
}

impl From<u16> for Gf16 {
    #[inline]
    fn from(coordinates: u16) -> Self {
        Self(coordinates)
    }
}

impl From<Gf16> for u16 {
    #[inline]
    fn from(element: Gf16) -> Self {
        element.0
    }
}

impl fmt::Debug for Gf16 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Gf16({self})")
    }
}

impl fmt::Display for Gf16 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#06x}", self.0)
    }
}
