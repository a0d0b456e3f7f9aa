//! What the bytes of a shard are.

use super::BLOCK_LEN;
use crate::field::{Gf16, Notation};

/// What the bytes of a shard are. With symbols of 16 bits, an odd last byte is a low byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Symbols {
    /// Each block is low bytes, then as many high bytes.
    Split,
    /// Each two bytes are a symbol.
    Pairs { big_endian: bool },
    /// Each byte is a symbol.
    Bytes(Notation),
}

impl Symbols {
    #[inline(always)]
    pub(crate) fn notation(self) -> Notation {
        match self {
            Self::Bytes(notation) => notation,
            Self::Split | Self::Pairs { .. } => Notation::Cantor,
        }
    }

    #[inline(always)]
    pub(crate) const fn are_bytes(self) -> bool {
        matches!(self, Self::Bytes(_))
    }

    #[inline(always)]
    pub(super) fn end_in_half_a_pair(self, len: usize) -> bool {
        len % 2 == 1 && matches!(self, Self::Pairs { .. })
    }

    /// Shards may be cut at multiples of this.
    pub(crate) fn unit_len(self) -> usize {
        match self {
            Self::Split => BLOCK_LEN,
            Self::Pairs { .. } => 2,
            Self::Bytes(_) => 1,
        }
    }

    /// The symbol that the byte at `offset` is part of.
    pub(crate) fn symbol(self, shard: &[u8], offset: usize) -> Gf16 {
        let (low, high) = match self {
            Self::Bytes(notation) => return notation.element(shard[offset].into()),
            _ if offset == shard.len() & !1 => return Gf16::new(shard[offset].into()),
            Self::Pairs { big_endian: false } => (offset & !1, offset | 1),
            Self::Pairs { big_endian: true } => (offset | 1, offset & !1),
            Self::Split => {
                let start = offset - offset % BLOCK_LEN;
                let half = (shard.len() - start).min(BLOCK_LEN) / 2;
                if offset < start + half {
                    (offset, offset + half)
                } else {
                    (offset - half, offset)
                }
            }
        };
        Gf16::new(u16::from_le_bytes([shard[low], shard[high]]))
    }
}
