//! From content to stripes.

use std::mem;
use std::ops::Deref;
use std::vec::Vec;

use bytes::{Buf, BufMut, Bytes};

use super::stripe::{Buffer, Stripe};
use crate::stream::format::{RunningHash, StripeInfo};
use crate::stream::{Content, Encoded, Error, Format, SetId};

/// Cuts content into stripes as it arrives, and hashes it. It holds at most one stripe.
#[derive(Debug)]
pub struct Cutter {
    set: SetId,
    format: Format,
    /// The hash and length of the content in the stripes returned so far.
    hasher: RunningHash,
    len: u64,
    /// The next stripe's content: whole payloads, then the start of one.
    payloads: Vec<Bytes>,
    partial: Vec<u8>,
}

impl Cutter {
    /// Starts a set. Only `set` tells its blocks from stale ones, so never use an id twice.
    pub fn new(format: Format, set: SetId) -> Self {
        Self {
            set,
            format,
            hasher: RunningHash::new(),
            len: 0,
            payloads: Vec::new(),
            partial: Vec::new(),
        }
    }

    /// Takes bytes from the front of `content`, such as a `&[u8]` or a `Bytes`, and returns the next
    /// stripe once a byte follows it. Call it until it returns `None`: `content` is then empty.
    /// Whole payloads within a `Bytes` are not copied, except in the last stripe.
    ///
    /// # Errors
    ///
    /// [`Error::ContentTooLong`] past 2^60 bytes.
    pub fn push(&mut self, content: &mut impl Buf) -> Result<Option<Stripe>, Error> {
        let payload_len = self.format.payload_len(self.format.stripe_capacity());
        while content.has_remaining() {
            if self.payloads.len() == self.format.code().data_shards() {
                let payloads = mem::take(&mut self.payloads);
                let info = self.advance(&payloads, false);
                return Ok(Some(Stripe { info, payloads }));
            }
            let len = content.remaining().min(payload_len - self.partial.len());
            let held = self.payloads.len() * payload_len + self.partial.len();
            Format::check_content_len(self.len + (held + len) as u64)?;
            if len == payload_len {
                self.payloads.push(content.copy_to_bytes(len));
            } else {
                self.partial.put(content.take(len));
                if self.partial.len() == payload_len {
                    self.payloads.push(mem::take(&mut self.partial).into());
                }
            }
        }
        Ok(None)
    }

    /// The last stripe, which even empty content has, and the content's length and hash.
    pub fn finish(mut self) -> (Stripe, Encoded) {
        self.payloads.push(mem::take(&mut self.partial).into());
        let stripe = self.cut(self.payloads.concat(), true, &mut Buffer::default());
        let (set, content) = (self.set, stripe.info.so_far);
        (stripe, Encoded { set, content })
    }

    /// The next stripe, from its content in one piece.
    pub(crate) fn cut(&mut self, mut data: Vec<u8>, is_last: bool, buffer: &mut Buffer) -> Stripe {
        let info = self.advance(&[&data[..]], is_last);
        let (count, len) = (self.format.code().data_shards(), info.payload_len());
        data.reserve_exact(count * len - data.len());
        data.resize(count * len, 0);
        let payloads = buffer.share(data, len).take(count).collect();
        Stripe { info, payloads }
    }

    fn advance(&mut self, content: &[impl Deref<Target = [u8]>], is_last: bool) -> StripeInfo {
        for piece in content {
            self.hasher.write(piece);
            self.len += piece.len() as u64;
        }
        let (len, hash) = (self.len, self.hasher.finish());
        StripeInfo {
            set: self.set,
            format: self.format,
            so_far: Content { len, hash },
            is_last,
        }
    }
}
