//! From content to shard streams.

pub(super) mod writers;

use std::io::{Read, Write};
use std::mem;
use std::sync::Arc;
use std::vec::Vec;

use twox_hash::XxHash3_128;

use crate::Encoder;
use crate::stream::format::block::{MAX_CONTENT_LEN, Stripe};
use crate::stream::{Content, Encoded, Error, Format, SetId};
use writers::{Payloads, Writers};

/// Reads `input` once, to its end, and writes shard `i` of a new set to `shards[i]`.
///
/// The length need not be known beforehand. The writers get whole blocks, so they need no
/// buffering, and are flushed at the end.
///
/// ```no_run
/// use std::fs::File;
///
/// use reed_solomon_lch::{Code, stream};
///
/// let format = stream::Format::new(Code::new(10, 4)?);
/// let files = (0..14).map(|index| File::create_new(format!("photos.{index}.lch")));
/// let mut shards = files.collect::<Result<Vec<_>, _>>()?;
/// let encoded = stream::encode(format, File::open("photos.tar")?, &mut shards)?;
/// shards.iter().try_for_each(File::sync_all)?;
/// println!("{} bytes in set {}", encoded.content.len, encoded.set);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// Before anything is written: [`Error::Codec`] unless there is one writer for each shard of the
/// code, and [`Error::Random`]. Later, leaving the shards unfinished: [`Error::Read`],
/// [`Error::WriteShard`], and [`Error::ContentTooLong`] past 2^60 bytes.
pub fn encode(
    format: Format,
    input: impl Read,
    shards: &mut [impl Write + Send],
) -> Result<Encoded, Error> {
    encode_with_id(SetId::random()?.to_bytes(), format, input, shards)
}

/// Like [`encode`], but the bytes of the [`SetId`] are the caller's, and can carry a fact such as a time.
///
/// Only the id keeps the shards of two sets apart, so never use one twice.
///
/// # Errors
///
/// Those of [`encode`], but for [`Error::Random`].
pub fn encode_with_id(
    id: [u8; 16],
    format: Format,
    input: impl Read,
    shards: &mut [impl Write + Send],
) -> Result<Encoded, Error> {
    let (expected, actual) = (format.code().total_shards(), shards.len());
    if actual != expected {
        return Err(crate::Error::WrongShardCount { expected, actual }.into());
    }
    let mut cutter = Cutter {
        input,
        set: SetId(id),
        format,
        hasher: XxHash3_128::new(),
        len: 0,
        peeked: None,
    };
    let (code, encoder) = (format.code(), Encoder::new(format.code()));
    let [mut data, mut next_data, mut parity]: [Payloads; 3] = Default::default();

    let mut stripe = cutter.next_stripe(Arc::make_mut(&mut data))?;
    Writers::with(format, shards.iter_mut().enumerate(), |writers| {
        loop {
            writers.start(stripe, code.data_shards(), &data);
            let len = stripe.payload_len();
            encode_parity(
                &encoder,
                data.chunks(len.max(1)),
                len,
                Arc::make_mut(&mut parity),
            )?;
            writers.start(stripe, code.parity_shards(), &parity);
            if stripe.is_last {
                return writers.finish();
            }
            let next = cutter.next_stripe(Arc::make_mut(&mut next_data));
            stripe = writers.finish().and(next)?;
            mem::swap(&mut data, &mut next_data);
        }
    })?;
    Ok(Encoded {
        set: stripe.set,
        content: stripe.so_far,
    })
}

/// Cuts the input into stripes, hashing it on the way.
struct Cutter<R> {
    input: R,
    set: SetId,
    format: Format,
    hasher: XxHash3_128,
    len: u64,
    /// The byte that showed that the previous stripe was not the last.
    peeked: Option<u8>,
}

impl<R: Read> Cutter<R> {
    /// Fills `data` with the next stripe's data payloads, one after another.
    fn next_stripe(&mut self, data: &mut Vec<u8>) -> Result<Stripe, Error> {
        let capacity = self.format.stripe_capacity();
        data.clear();
        data.reserve_exact(capacity + 1);
        data.extend(self.peeked);
        let mut rest = (&mut self.input).take((capacity + 1 - data.len()) as u64);
        rest.read_to_end(data).map_err(Error::Read)?;
        self.peeked = data.get(capacity).copied();
        data.truncate(capacity);

        self.hasher.write(data);
        self.len += data.len() as u64;
        if self.len > MAX_CONTENT_LEN {
            return Err(Error::ContentTooLong { len: self.len });
        }
        let stripe = Stripe {
            set: self.set,
            format: self.format,
            so_far: Content {
                len: self.len,
                hash: self.hasher.finish_128(),
            },
            is_last: self.peeked.is_none(),
        };
        data.resize(self.format.code().data_shards() * stripe.payload_len(), 0);
        Ok(stripe)
    }
}

/// Fills `parity` with the parity payloads, one after another, for data payloads of `len` bytes.
pub(crate) fn encode_parity<'a>(
    encoder: &Encoder,
    data: impl Iterator<Item = &'a [u8]>,
    len: usize,
    parity: &mut Vec<u8>,
) -> Result<(), Error> {
    parity.resize(encoder.code().parity_shards() * len, 0);
    if !parity.is_empty() {
        let mut parity: Vec<_> = parity.chunks_mut(len).collect();
        encoder.encode(&data.collect::<Vec<_>>(), &mut parity)?;
    }
    Ok(())
}
