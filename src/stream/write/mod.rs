//! From content to shard streams.

pub(super) mod writers;

use std::io::{Read, Write};
use std::mem;

use crate::Encoder;
use crate::stream::sans_io::Cutter;
use crate::stream::sans_io::stripe::{Buffer, Stripe};
use crate::stream::{Encoded, Error, Format, SetId};
use writers::Writers;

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
    mut input: impl Read,
    shards: &mut [impl Write + Send],
) -> Result<Encoded, Error> {
    let (expected, actual) = (format.code().total_shards(), shards.len());
    if actual != expected {
        return Err(crate::Error::WrongShardCount { expected, actual }.into());
    }
    let (mut cutter, capacity) = (Cutter::new(format, SetId(id)), format.stripe_capacity());
    // The byte that showed that the previous stripe was not the last.
    let mut peeked = None;
    let mut read_stripe = |buffer: &mut Buffer| -> Result<Stripe, Error> {
        let mut data = buffer.take();
        data.clear();
        data.reserve_exact(capacity + 1);
        data.extend(peeked);
        let mut rest = (&mut input).take((capacity + 1 - data.len()) as u64);
        rest.read_to_end(&mut data).map_err(Error::Read)?;
        peeked = data.get(capacity).copied();
        data.truncate(capacity);
        let stripe = cutter.cut(data, peeked.is_none(), buffer);
        Format::check_content_len(stripe.info.so_far.len).map(|()| stripe)
    };
    let [mut data, mut next_data, mut parity]: [Buffer; 3] = Default::default();
    let encoder = Encoder::new(format.code());

    let mut stripe = read_stripe(&mut data)?;
    let block_len = format.block_range(stripe.info.so_far.len).end as usize;
    Writers::with(block_len, (0..).zip(shards).collect(), |mut writers| {
        loop {
            let info = stripe.info;
            writers.start(info, stripe.payloads.iter().cloned());
            stripe.encode(&encoder, &mut parity)?;
            writers.start(info, stripe.payloads.drain(format.code().data_shards()..));
            if info.is_last {
                let (set, content) = (info.set, info.so_far);
                return writers.finish().map(|()| Encoded { set, content });
            }
            let next = read_stripe(&mut next_data);
            stripe = writers.finish().and(next)?;
            mem::swap(&mut data, &mut next_data);
        }
    })
}
