//! The payloads of one stripe, on their way from content to blocks or back.

use std::ops::Range;
use std::vec::Vec;
use std::{mem, ptr, vec};

use bytes::Bytes;

use crate::Encoder;
use crate::stream::Error;
use crate::stream::format::{GoodBlock, Header, StripeInfo};

/// A shard's index and its payload, as the decoder takes them.
pub(super) type Payload<'a> = (usize, &'a Bytes);

/// The content of one stripe, which still lacks its parity and checksums.
#[derive(Clone, Debug)]
pub struct Stripe {
    pub(crate) info: StripeInfo,
    /// By shard index: the data, then the parity once it is encoded. A missing payload is empty.
    pub(crate) payloads: Vec<Bytes>,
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

impl Stripe {
    /// Computes the parity and checksums, and returns one block for each shard, by index. Stripes
    /// can be sealed on any thread, in any order.
    ///
    /// # Errors
    ///
    /// [`Error::WrongCode`], or [`Error::Codec`] if memory runs out.
    pub fn seal(mut self, encoder: &Encoder) -> Result<Vec<Block>, Error> {
        self.info.format.check_code(encoder.code())?;
        self.encode(encoder, &mut Buffer::default())?;
        let stripe = self.info;
        let block = |(index, payload): (usize, Bytes)| Block {
            shard: index,
            offset: Header { stripe, index }.offset(),
            header: Header { stripe, index }.to_bytes(&payload),
            payload,
        };
        Ok(self.payloads.into_iter().enumerate().map(block).collect())
    }

    /// The data payloads among `blocks`, which are in order of index.
    pub(super) fn from_blocks(info: StripeInfo, blocks: &[Payload]) -> Self {
        let mut payloads = vec![Bytes::new(); info.format.code().data_shards()];
        let data = &blocks[..blocks.partition_point(|&(index, _)| index < payloads.len())];
        (data.iter()).for_each(|&(index, payload)| payloads[index] = payload.clone());
        Self { info, payloads }
    }

    /// Adds the parity, after all the data.
    pub(crate) fn encode(&mut self, encoder: &Encoder, buffer: &mut Buffer) -> Result<(), Error> {
        let (count, len) = (encoder.code().parity_shards(), self.info.payload_len());
        let mut bytes = buffer.take();
        bytes.resize(count * len, 0);
        if !bytes.is_empty() {
            encoder.encode(&self.payloads, &mut Vec::from_iter(bytes.chunks_mut(len)))?;
        }
        self.payloads.extend(buffer.share(bytes, len).take(count));
        Ok(())
    }

    /// Makes the padding zeros, since the hash does not cover it. Returns whether any was not.
    pub(super) fn restore_padding(&mut self) -> bool {
        let (mut rest, mut was_wrong) = (self.info.content_len(), false);
        for payload in &mut self.payloads {
            let (content, padding) = payload.split_at(rest.min(payload.len()));
            rest -= content.len();
            if padding.iter().any(|&byte| byte != 0) {
                *payload = [content, &vec![0; padding.len()]].concat().into();
                was_wrong = true;
            }
        }
        was_wrong
    }

    /// The content within `range` of each data payload that is there: its shard, offset and bytes.
    pub(crate) fn pieces(&self, range: Range<u64>) -> impl Iterator<Item = (usize, u64, &[u8])> {
        let (end, len) = (self.info.so_far.len, self.info.payload_len() as u64);
        let first = end - self.info.content_len() as u64;
        (self.payloads.iter().enumerate()).filter_map(move |(index, payload)| {
            let start = first + index as u64 * len;
            let (from, to) = (range.start.max(start), range.end.min(start + len).min(end));
            let within = (from < to).then(|| (from - start) as usize..(to - start) as usize)?;
            Some((index, from, payload.get(within)?))
        })
    }

    /// Whether a block is known to differ from this, the true stripe.
    pub(super) fn refutes(&self, GoodBlock { header, payload }: &GoodBlock) -> bool {
        let truth: &[u8] = self.payloads.get(header.index).map_or(&[], |it| it);
        let may_differ = !truth.is_empty() && !ptr::eq(truth, &payload[..]);
        header.stripe != self.info || may_differ && truth != payload
    }
}

/// Memory for a row of payloads. It is used again for the next stripe, if nothing shares it by then.
#[derive(Debug, Default)]
pub(crate) struct Buffer(Bytes);

impl Buffer {
    pub(crate) fn take(&mut self) -> Vec<u8> {
        let unshared = Some(mem::take(&mut self.0)).filter(Bytes::is_unique);
        unshared.map(Vec::from).unwrap_or_default()
    }

    /// Keeps `bytes`, and cuts them into payloads. Take no more than they hold.
    pub(super) fn share(&mut self, bytes: Vec<u8>, len: usize) -> impl Iterator<Item = Bytes> {
        self.0 = bytes.into();
        (0..).map(move |at| self.0.slice(at * len..(at + 1) * len))
    }
}
