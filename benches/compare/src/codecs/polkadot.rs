//! Polkadot codes a payload, which it deals out to the data shards a pair of bytes at a time. Both
//! codecs here start and end with that payload, so both pay for the dealing and for new buffers.

use anyhow::Result;
use reed_solomon_lch::{Backend, Code, Decoder, Encoder};
use reed_solomon_novelpoly::WrappedShard;

use super::incumbents::incumbent;
use super::{Call, Codec, Sink, deliver};
use crate::config::Config;
use crate::losses::Damage;
use crate::shard::Shard;

pub struct Novelpoly;

impl Codec for Novelpoly {
    incumbent!("reed-solomon-novelpoly");

    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
        let payload = payload_of(config, data);
        Ok(Box::new(move |sink| {
            let shards: Vec<WrappedShard> =
                reed_solomon_novelpoly::encode(&payload, config.code.total_shards())?;
            deliver(sink, &shards[config.k()..]);
            Ok(())
        }))
    }

    fn decoder<'a>(&self, config: Config, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let total = config.code.total_shards();
        Ok(Box::new(move |sink| {
            damage.advance();
            let mut shards = vec![None; total];
            for (index, shard) in damage.survivors() {
                shards[index] = Some(WrappedShard::new(shard.to_vec()));
            }
            let payload = reed_solomon_novelpoly::reconstruct(shards, total)?;
            deliver_lost(sink, config, &payload, &damage);
            Ok(())
        }))
    }
}

/// reed-solomon-lch, as the migration page has it.
pub struct Ported(pub Backend);

impl Codec for Ported {
    incumbent!("reed-solomon-lch");

    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
        let encoder = Encoder::new(config.code)
            .single_threaded()
            .with_backend(self.0)?;
        let payload = payload_of(config, data);
        Ok(Box::new(move |sink| {
            let shards = encoder.split(transpose(&payload, config.k()))?;
            deliver(sink, &shards[config.k()..]);
            Ok(())
        }))
    }

    fn decoder<'a>(&self, config: Config, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let decoder = Decoder::new(config.code)
            .single_threaded()
            .with_backend(self.0)?;
        Ok(Box::new(move |sink| {
            damage.advance();
            let present: Vec<_> = damage.survivors().collect();
            let payload = transpose(&decoder.join(&present, config.data_len())?, config.len / 2);
            deliver_lost(sink, config, &payload, &damage);
            Ok(())
        }))
    }
}

fn payload_of(config: Config, data: &[Shard]) -> Vec<u8> {
    let data: Vec<&[u8]> = data.iter().map(Shard::as_ref).collect();
    transpose(&data.concat(), config.len / 2)
}

/// Deals the payload out again for a check, which is outside the clock.
fn deliver_lost(sink: Option<&mut Sink>, config: Config, payload: &[u8], damage: &Damage) {
    if std::hint::black_box((payload, &sink)).1.is_some() {
        let data = transpose(payload, config.k());
        let shard = |&index: &usize| &data[index * config.len..][..config.len];
        deliver(sink, damage.pattern().lost.iter().map(shard));
    }
}

/// Turns rows of `width` byte pairs into columns, eight rows at a time.
fn transpose(bytes: &[u8], width: usize) -> Vec<u8> {
    let pairs = bytes.as_chunks::<2>().0;
    let mut columns = vec![[0; 2]; pairs.len()];
    for (band, rows) in pairs.chunks(8 * width).enumerate() {
        for (x, column) in columns.chunks_exact_mut(pairs.len() / width).enumerate() {
            for (pair, row) in column[8 * band..].iter_mut().zip(rows.chunks_exact(width)) {
                *pair = row[x];
            }
        }
    }
    columns.into_flattened()
}
