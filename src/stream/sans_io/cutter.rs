//! From content to blocks.

use std::iter::Peekable;
use std::vec::Vec;
use std::{fmt, mem};

use bytes::{Buf, BufMut, Bytes};

use crate::Encoder;
use crate::stream::format::block::{Header, RunningHash, StripeInfo};
use crate::stream::{Content, Encoded, Error, Format, SetId};

/// Cuts content into stripes as it arrives, and hashes it. It holds at most one stripe.
pub struct Cutter {
    set: SetId,
    format: Format,
    hasher: RunningHash,
    /// The bytes of content in the stripes returned so far.
    len: u64,
    /// The next stripe's content: whole payloads, then the start of one, `held` bytes in all.
    chunks: Vec<Bytes>,
    partial: Vec<u8>,
    held: usize,
}

impl Cutter {
    /// Starts a set. Only `set` tells its blocks from stale ones, so never use an id twice.
    pub fn new(format: Format, set: SetId) -> Self {
        Self {
            set,
            format,
            hasher: RunningHash::new(),
            len: 0,
            chunks: Vec::new(),
            partial: Vec::new(),
            held: 0,
        }
    }

    /// Takes bytes from the front of `content`, such as a `&[u8]` or a `Bytes`, and returns the next
    /// stripe once a byte follows it. Call it until it returns `None`: `content` is then empty.
    /// Whole payloads within a `Bytes` are not copied.
    ///
    /// # Errors
    ///
    /// [`Error::ContentTooLong`] past 2^60 bytes.
    pub fn push(&mut self, content: &mut impl Buf) -> Result<Option<Stripe>, Error> {
        let capacity = self.format.stripe_capacity();
        let payload_len = self.format.payload_len(capacity);
        while content.has_remaining() {
            if self.held == capacity {
                return Ok(Some(self.cut(false)));
            }
            let mut len = content.chunk().len().min(capacity - self.held);
            Format::check_content_len(self.len + (self.held + len) as u64)?;
            if self.partial.is_empty() && len >= payload_len {
                len -= len % payload_len;
                self.chunks.push(content.copy_to_bytes(len));
            } else {
                len = len.min(payload_len - self.partial.len());
                self.partial.put(content.take(len));
                if self.partial.len() == payload_len {
                    self.chunks.push(mem::take(&mut self.partial).into());
                }
            }
            self.held += len;
        }
        Ok(None)
    }

    /// The last stripe, which even empty content has, and the content's length and hash.
    pub fn finish(mut self) -> (Stripe, Encoded) {
        let stripe = self.cut(true);
        let (set, content) = (self.set, stripe.info.so_far);
        (stripe, Encoded { set, content })
    }

    pub(crate) fn cut(&mut self, is_last: bool) -> Stripe {
        self.chunks.push(mem::take(&mut self.partial).into());
        self.chunks.iter().for_each(|it| self.hasher.write(it));
        self.len += mem::take(&mut self.held) as u64;
        let (len, hash) = (self.len, self.hasher.finish());
        let info = StripeInfo {
            set: self.set,
            format: self.format,
            so_far: Content { len, hash },
            is_last,
        };
        let mut chunks = self.chunks.drain(..).peekable();
        let data = (0..info.format.code().data_shards())
            .map(|_| next_payload(&mut chunks, info.payload_len()))
            .collect();
        Stripe { info, data }
    }
}

/// The next `len` bytes of `chunks`, padded with zeros. They are copied unless one chunk holds them.
fn next_payload(chunks: &mut Peekable<impl Iterator<Item = Bytes>>, len: usize) -> Bytes {
    let mut copy = Vec::new();
    while let Some(chunk) = chunks.peek_mut() {
        match chunk.len() {
            0 => _ = chunks.next(),
            held if held >= len && copy.is_empty() => return chunk.split_to(len),
            _ if copy.len() == len => break,
            _ => copy.put(chunk.take(len - copy.len())),
        }
    }
    copy.resize(len, 0);
    copy.into()
}

impl fmt::Debug for Cutter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Cutter({}, {:?})", self.set, self.format)
    }
}

/// The content of one stripe, which still lacks its parity and checksums.
#[derive(Clone, Debug)]
pub struct Stripe {
    pub(crate) info: StripeInfo,
    pub(crate) data: Vec<Bytes>,
}

impl Stripe {
    /// Computes the parity and checksums, and returns one block for each shard, by index. Stripes
    /// can be sealed on any thread, in any order.
    ///
    /// # Errors
    ///
    /// [`Error::WrongCode`], or [`Error::Codec`] if memory runs out.
    pub fn seal(self, encoder: &Encoder) -> Result<Vec<Block>, Error> {
        let parity = self.parity(encoder, &mut Bytes::new())?;
        let (stripe, payloads) = (self.info, self.data.into_iter().chain(parity));
        let block = |(index, payload): (usize, Bytes)| Block {
            shard: index,
            offset: Header { stripe, index }.offset(),
            header: Header { stripe, index }.to_bytes(&payload),
            payload,
        };
        Ok(payloads.enumerate().map(block).collect())
    }

    /// The parity payloads, which are slices of `buffer`. Its memory is reused if nothing shares it.
    pub(crate) fn parity(
        &self,
        encoder: &Encoder,
        buffer: &mut Bytes,
    ) -> Result<Vec<Bytes>, Error> {
        self.info.format.check_code(encoder.code())?;
        let (mut parity, len) = (Vec::from(mem::take(buffer)), self.info.payload_len());
        encode_parity(encoder, &self.data, &mut parity)?;
        *buffer = parity.into();
        let slots = 0..encoder.code().parity_shards();
        Ok(slots
            .map(|at| buffer.slice(at * len..(at + 1) * len))
            .collect())
    }
}

/// Fills `parity` with the parity payloads, one after another.
pub(super) fn encode_parity(
    encoder: &Encoder,
    data: &[impl AsRef<[u8]>],
    parity: &mut Vec<u8>,
) -> Result<(), Error> {
    let len = data[0].as_ref().len();
    parity.resize(encoder.code().parity_shards() * len, 0);
    if !parity.is_empty() {
        encoder.encode(data, &mut parity.chunks_mut(len).collect::<Vec<_>>())?;
    }
    Ok(())
}

/// One shard's part of a stripe. Store the header, and the payload straight after it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Block {
    /// The index of its shard.
    pub shard: usize,
    /// Where it starts in that shard, which is where the block of the previous stripe ends.
    pub offset: u64,
    /// Its set, position and checksum.
    pub header: [u8; 64],
    /// Its content or parity.
    pub payload: Bytes,
}
