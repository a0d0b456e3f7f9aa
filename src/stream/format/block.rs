//! The bytes of one block, as `docs/stream-format.md` specifies them.

use std::fmt;
use std::ops::Range;
use std::vec::Vec;

use bytes::Bytes;
use twox_hash::XxHash3_64;
use twox_hash::xxhash3_128::{DEFAULT_SECRET_LENGTH, RawHasher, SecretBuffer};

use super::HEADER_LEN;
use crate::stream::{Content, Error, Format, SetId};
use crate::{Code, Layout, Packing};

pub(crate) const MAGIC: [u8; 7] = *b"\x89LCH\r\n\x1a";
const CURRENT_VERSION: u8 = 1;

// Where each field lies in the header.
const VERSION: usize = 7;
const CHECKSUM: Range<usize> = 8..16;
const SET: Range<usize> = 16..32;
const DATA_SHARDS_LESS_ONE: Range<usize> = 32..34;
const PARITY_SHARDS: Range<usize> = 34..36;
const INDEX: Range<usize> = 36..38;
const LOG_BLOCK_LEN: usize = 38;
const FLAGS: usize = 39;
const CONTENT_LEN: Range<usize> = 40..48;
const CONTENT_HASH: Range<usize> = 48..64;

// The bits of the flags. All others are zero.
const LAYOUTS: [(Layout, u8); 6] = [
    (Layout::HighRate, 0x00),
    (Layout::LowRate, 0x01),
    (Layout::Sequential, 0x02),
    (Layout::Backblaze, 0x20),
    (Layout::Cauchy, 0x21),
    (Layout::Leopard8, 0x22),
];
const PACKINGS: [(Packing, u8); 3] = [
    (Packing::Split, 0x00),
    (Packing::LittleEndian, 0x04),
    (Packing::BigEndian, 0x40),
];
const PACKING_BITS: u8 = 0x44;
const LAST_BIT: u8 = 0b1000;

/// The hash of the content so far.
#[derive(Clone)]
pub(crate) struct RunningHash(RawHasher<&'static [u8; DEFAULT_SECRET_LENGTH]>);

impl RunningHash {
    pub(crate) fn new() -> Self {
        Self(RawHasher::new(SecretBuffer::default()))
    }

    /// When inlined, the loop spills its accumulators from registers, and runs at a third of the speed.
    #[inline(never)]
    pub(crate) fn write(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    pub(crate) fn finish(&self) -> u128 {
        self.0.finish_128()
    }
}

impl fmt::Debug for RunningHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.finish())
    }
}

/// What every block of one stripe says alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StripeInfo {
    pub(crate) set: SetId,
    pub(crate) format: Format,
    /// The content from its first byte to the end of this stripe.
    pub(crate) so_far: Content,
    pub(crate) is_last: bool,
}

impl StripeInfo {
    /// The stripe's position, from 0.
    pub(crate) fn number(self) -> u64 {
        self.format.last_stripe(self.so_far.len).0
    }

    /// The bytes of content in this stripe alone.
    pub(crate) fn content_len(self) -> usize {
        self.format.last_stripe(self.so_far.len).1
    }

    pub(crate) fn payload_len(self) -> usize {
        self.format.payload_len(self.content_len())
    }

    /// The whole block of shard `index`, in one piece.
    pub(crate) fn block(self, index: usize, payload: &[u8]) -> Vec<u8> {
        let stripe = self;
        [&Header { stripe, index }.to_bytes(payload), payload].concat()
    }
}

/// What one block says of itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Header {
    pub(crate) stripe: StripeInfo,
    pub(crate) index: usize,
}

impl Header {
    /// Reads the header at the start of `bytes`, and checks every size against the limits.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() < HEADER_LEN || !bytes.starts_with(&MAGIC) {
            return Err(Error::NotAShard);
        }
        let (version, flags) = (bytes[VERSION], bytes[FLAGS]);
        if version != CURRENT_VERSION {
            return Err(Error::UnsupportedVersion { version });
        }
        let format = parse_format(bytes)?;
        let index = usize::from(u16::from_le_bytes(field(bytes, INDEX)));
        format.check_index(index)?;
        let len = u64::from_le_bytes(field(bytes, CONTENT_LEN));
        Format::check_content_len(len)?;
        let hash = u128::from_le_bytes(field(bytes, CONTENT_HASH));
        let stripe = StripeInfo {
            set: SetId(field(bytes, SET)),
            format,
            so_far: Content { len, hash },
            is_last: flags & LAST_BIT != 0,
        };
        if !stripe.is_last && stripe.content_len() < format.stripe_capacity() {
            return Err(Error::NotAShard);
        }
        Ok(Self { stripe, index })
    }

    pub(crate) fn to_bytes(self, payload: &[u8]) -> [u8; HEADER_LEN] {
        let Self { stripe, index } = self;
        let code = stripe.format.code();
        let count = |count: usize| (count as u16).to_le_bytes();
        let (layout, packing) = (
            bits_of(&LAYOUTS, code.layout()),
            bits_of(&PACKINGS, code.packing()),
        );

        let mut bytes = [0; HEADER_LEN];
        bytes[..VERSION].copy_from_slice(&MAGIC);
        bytes[VERSION] = CURRENT_VERSION;
        bytes[SET].copy_from_slice(&stripe.set.0);
        bytes[DATA_SHARDS_LESS_ONE].copy_from_slice(&count(code.data_shards() - 1));
        bytes[PARITY_SHARDS].copy_from_slice(&count(code.parity_shards()));
        bytes[INDEX].copy_from_slice(&count(index));
        bytes[LOG_BLOCK_LEN] = stripe.format.block_len().ilog2() as u8;
        bytes[FLAGS] = layout | packing | if stripe.is_last { LAST_BIT } else { 0 };
        bytes[CONTENT_LEN].copy_from_slice(&stripe.so_far.len.to_le_bytes());
        bytes[CONTENT_HASH].copy_from_slice(&stripe.so_far.hash.to_le_bytes());
        let checksum = checksum(&bytes, payload);
        bytes[CHECKSUM].copy_from_slice(&checksum);
        bytes
    }

    /// The length of this block, header and payload.
    pub(crate) fn len(self) -> usize {
        HEADER_LEN + self.stripe.payload_len()
    }

    /// Where this block starts in an undamaged shard.
    pub(crate) fn offset(self) -> u64 {
        self.stripe.number() * self.stripe.format.block_len() as u64
    }

    pub(crate) fn is_of_same_shard(self, other: Self) -> bool {
        let shard = |Self { stripe, index }| (stripe.set, stripe.format, index);
        shard(self) == shard(other)
    }

    /// Whether `bytes`, which start with this header, hold the whole block with a good checksum.
    pub(crate) fn is_intact(self, bytes: &[u8]) -> bool {
        let payload = bytes.get(HEADER_LEN..self.len());
        payload.is_some_and(|payload| bytes[CHECKSUM] == checksum(bytes, payload))
    }
}

fn parse_format(header: &[u8]) -> Result<Format, Error> {
    let layout = named_by(&LAYOUTS, header[FLAGS] & !(PACKING_BITS | LAST_BIT))?;
    let packing = named_by(&PACKINGS, header[FLAGS] & PACKING_BITS)?;
    let count = |range| usize::from(u16::from_le_bytes(field(header, range)));
    let (data_shards, parity_shards) = (count(DATA_SHARDS_LESS_ONE) + 1, count(PARITY_SHARDS));
    let code = Code::with_layout(data_shards, parity_shards, layout)?.with_packing(packing);
    let block_len = 2_usize.saturating_pow(header[LOG_BLOCK_LEN].into());
    Format::with_block_len(code, block_len)
}

fn bits_of<T: PartialEq>(table: &[(T, u8)], value: T) -> u8 {
    let row = table.iter().find(|(other, _)| *other == value);
    row.expect("every layout and packing has its bits").1
}

fn named_by<T: Copy>(table: &[(T, u8)], bits: u8) -> Result<T, Error> {
    let row = table.iter().find(|&&(_, other)| other == bits);
    row.map(|&(value, _)| value).ok_or(Error::NotAShard)
}

fn field<const N: usize>(header: &[u8], range: Range<usize>) -> [u8; N] {
    header[range].try_into().expect("the field has N bytes")
}

/// XXH3 is about twice as fast as CRC-32. Seeding it with the header ties the payload to its set,
/// its shard and its position.
fn checksum(header: &[u8], payload: &[u8]) -> [u8; 8] {
    let seed = XxHash3_64::oneshot(&header[CHECKSUM.end..HEADER_LEN]);
    XxHash3_64::oneshot_with_seed(seed, payload).to_le_bytes()
}

/// A block that has passed its checksum.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct GoodBlock {
    pub(crate) header: Header,
    pub(crate) payload: Bytes,
}
