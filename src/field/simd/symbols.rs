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

    /// Where the pieces of a partial block of `len` bytes start within it and within a whole block,
    /// and their lengths.
    #[inline(always)]
    fn pieces(self, len: usize) -> [(usize, usize, usize); 3] {
        let (half, even, odd, none) = (len / 2, len & !1, len % 2, (0, 0, 0));
        match self {
            Self::Split => [(0, 0, half), (half, BLOCK_LEN / 2, half), (even, half, odd)],
            Self::Pairs { big_endian: true } => [(0, 0, even), (even, len, odd), none],
            Self::Pairs { .. } | Self::Bytes(_) => [(0, 0, len), none, none],
        }
    }

    /// Spreads a partial block over a whole one of zeros. Returning one would cost a copy.
    #[inline(never)]
    pub(super) fn widen(self, tail: &[u8], block: &mut [u8; BLOCK_LEN]) {
        for (from, to, len) in self.pieces(tail.len()) {
            if len > 0 {
                block[to..][..len].copy_from_slice(&tail[from..][..len]);
            }
        }
    }

    /// The inverse of [`Self::widen`].
    #[inline(never)]
    pub(super) fn narrow(self, block: &[u8; BLOCK_LEN], tail: &mut [u8]) {
        for (to, from, len) in self.pieces(tail.len()) {
            if len > 0 {
                tail[to..][..len].copy_from_slice(&block[from..][..len]);
            }
        }
    }
}
