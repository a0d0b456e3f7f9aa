//! How bytes pair up into symbols.

use core::fmt;
use core::str::FromStr;

use crate::Error;
use crate::field::simd::Symbols;

/// How the bytes of a shard pair up into 16-bit symbols.
///
/// The packing is part of the format: shards decode only with the one that encoded them. In a
/// shard of odd length, the last byte is a symbol of its own. In the [layouts](crate::Layout) over
/// GF(2^8) every byte is, and the packing has no effect.
///
/// To store a packing, use `Display` and `FromStr`. The names are `split`, `little-endian` and
/// `big-endian`, and no release will change them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Packing {
    /// Each 64 bytes are 32 low bytes, then 32 high bytes, and a last, shorter piece is halved the
    /// same way. It is the fastest, and what reed-solomon-simd uses.
    #[default]
    Split,
    /// Each two bytes are a symbol, low byte first, as in JAM.
    LittleEndian,
    /// Each two bytes are a symbol, high byte first, as in reed-solomon-novelpoly.
    BigEndian,
}

impl Packing {
    #[inline]
    pub(super) const fn symbols(self) -> Symbols {
        match self {
            Self::Split => Symbols::Split,
            Self::LittleEndian => Symbols::Pairs { big_endian: false },
            Self::BigEndian => Symbols::Pairs { big_endian: true },
        }
    }
}

impl fmt::Display for Packing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Split => "split",
            Self::LittleEndian => "little-endian",
            Self::BigEndian => "big-endian",
        })
    }
}

impl FromStr for Packing {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "split" => Ok(Self::Split),
            "little-endian" => Ok(Self::LittleEndian),
            "big-endian" => Ok(Self::BigEndian),
            _ => Err(Error::UnknownPacking { name: name.into() }),
        }
    }
}
