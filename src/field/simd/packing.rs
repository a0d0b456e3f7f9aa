//! How a shard's bytes become a block of symbols, and back.

use core::ops::Range;

use super::BLOCK_LEN;
use super::cpu::Cpu;

/// How the bytes of a shard pair up into 16-bit symbols.
///
/// The packing is part of the format: shards decode only with the one that encoded them. In a
/// shard of odd length, the last byte is a symbol of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Packing {
    /// Each 64 bytes are 32 low bytes, then 32 high bytes, and a last, shorter piece is halved the
    /// same way. It is the fastest, and what reed-solomon-simd uses.
    #[default]
    Split,
    /// Each two bytes are a symbol, low byte first, as in JAM.
    LittleEndian,
}

/// Moves one column of a shard to and from registers.
pub(super) trait Access: Copy {
    /// The bytes in the column.
    fn len(self) -> usize;
    fn read<C: Cpu>(self, cpu: C, column: &[u8]) -> C::Block;
    fn write<C: Cpu>(self, cpu: C, block: C::Block, column: &mut [u8]);
}

/// A packing by itself accesses whole columns.
impl Access for Packing {
    #[inline(always)]
    fn len(self) -> usize {
        BLOCK_LEN
    }

    #[inline(always)]
    fn read<C: Cpu>(self, cpu: C, column: &[u8]) -> C::Block {
        self.unpack(cpu, cpu.load(column.try_into().expect("a whole column")))
    }

    #[inline(always)]
    fn write<C: Cpu>(self, cpu: C, block: C::Block, column: &mut [u8]) {
        cpu.store(
            self.pack(cpu, block),
            column.try_into().expect("a whole column"),
        );
    }
}

impl Packing {
    /// The symbol that the byte at `offset` is part of.
    pub(crate) fn symbol(self, shard: &[u8], offset: usize) -> u16 {
        let (low, high) = match self {
            _ if offset == shard.len() & !1 => return shard[offset].into(),
            Self::LittleEndian => (offset & !1, offset | 1),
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
        u16::from_le_bytes([shard[low], shard[high]])
    }

    #[inline(always)]
    fn unpack<C: Cpu>(self, cpu: C, bytes: C::Block) -> C::Block {
        match self {
            Self::Split => bytes,
            Self::LittleEndian => cpu.unzip(bytes),
        }
    }

    #[inline(always)]
    fn pack<C: Cpu>(self, cpu: C, block: C::Block) -> C::Block {
        match self {
            Self::Split => block,
            Self::LittleEndian => cpu.zip(block),
        }
    }
}

/// A shard's last column, when that has fewer than 64 bytes.
#[derive(Clone, Copy)]
pub(super) struct Tail {
    packing: Packing,
    len: usize,
}

impl Tail {
    /// The tail of a shard of `shard_len` bytes, if it has one.
    #[inline(always)]
    pub(super) fn of(shard_len: usize, packing: Packing) -> Option<Self> {
        let len = shard_len % BLOCK_LEN;
        (len > 0).then_some(Self { packing, len })
    }

    /// Each run of the tail's bytes, after its place in a whole column. Both lie within 0..64.
    #[inline(always)]
    pub(super) fn pieces(self) -> [(usize, Range<usize>); 3] {
        let half = self.len / 2;
        match self.packing {
            Packing::Split => [
                (0, 0..half),
                (BLOCK_LEN / 2, half..2 * half),
                (half, 2 * half..self.len),
            ],
            Packing::LittleEndian => [(0, 0..self.len), (0, 0..0), (0, 0..0)],
        }
    }

    /// Spreads the tail's bytes over a whole column of zeros. Returning one would cost a copy.
    #[inline(never)]
    pub(super) fn widen(self, bytes: &[u8], column: &mut [u8; BLOCK_LEN]) {
        for (place, piece) in self.pieces() {
            if !piece.is_empty() {
                column[place..][..piece.len()].copy_from_slice(&bytes[piece]);
            }
        }
    }

    /// The inverse of [`Self::widen`].
    #[inline(never)]
    pub(super) fn narrow(self, column: &[u8; BLOCK_LEN], bytes: &mut [u8]) {
        for (place, piece) in self.pieces() {
            if !piece.is_empty() {
                bytes[piece.clone()].copy_from_slice(&column[place..][..piece.len()]);
            }
        }
    }
}

impl Access for Tail {
    #[inline(always)]
    fn len(self) -> usize {
        self.len
    }

    #[inline(always)]
    fn read<C: Cpu>(self, cpu: C, column: &[u8]) -> C::Block {
        self.packing.unpack(cpu, cpu.load_tail(self, column))
    }

    #[inline(always)]
    fn write<C: Cpu>(self, cpu: C, block: C::Block, column: &mut [u8]) {
        cpu.store_tail(self, self.packing.pack(cpu, block), column);
    }
}
