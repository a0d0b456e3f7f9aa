//! How bytes pair up into symbols.

use crate::field::simd::Symbols;

/// How the bytes of a shard pair up into 16-bit symbols.
///
/// The packing is part of the format: shards decode only with the one that encoded them. In a
/// shard of odd length, the last byte is a symbol of its own. In the [layouts](crate::Layout) over
/// GF(2^8) every byte is, and the packing has no effect.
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
