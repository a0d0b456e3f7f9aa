//! reed-solomon-lch, on one thread.

use anyhow::Result;
use reed_solomon_lch::{Backend, Code, Decoder, Encoder};

use super::in_place::InPlace;
use super::incumbents::incumbent;
use super::{Call, Change, Codec, deliver, deliver_verdict};
use crate::config::Config;
use crate::losses::Damage;
use crate::shard::Shard;

pub struct Ours(pub Backend);

impl Ours {
    fn new_encoder(&self, config: Config) -> Result<Encoder> {
        Ok(Encoder::new(config.code)
            .single_threaded()
            .with_backend(self.0)?)
    }

    fn new_decoder(&self, config: Config) -> Result<Decoder> {
        Ok(Decoder::new(config.code)
            .single_threaded()
            .with_backend(self.0)?)
    }
}

impl Codec for Ours {
    fn name(&self) -> &'static str {
        "reed-solomon-lch"
    }

    fn instructions(&self) -> String {
        self.0.to_string()
    }

    fn supports(&self, _: Config) -> bool {
        true
    }

    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
        let encoder = self.new_encoder(config)?;
        let mut parity = Shard::blanks(config.m(), config.len);
        Ok(Box::new(move |sink| {
            encoder.encode(data, &mut parity)?;
            deliver(sink, &parity);
            Ok(())
        }))
    }

    fn decoder<'a>(&self, config: Config, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let decoder = self.new_decoder(config)?;
        let blank = |_| (0, Shard::blank(config.len));
        let mut wanted: Vec<_> = (0..damage.losses()).map(blank).collect();
        let mut present = Vec::with_capacity(config.k());
        Ok(Box::new(move |sink| {
            if damage.advance() {
                present.clear();
                present.extend(damage.survivors());
                for ((index, _), &lost) in wanted.iter_mut().zip(&damage.pattern().lost) {
                    *index = lost;
                }
            }
            decoder.decode(&present, &mut wanted)?;
            deliver(sink, wanted.iter().map(|(_, shard)| shard));
            Ok(())
        }))
    }

    fn verifier<'a>(
        &self,
        config: Config,
        data: &'a [Shard],
        parity: &'a [Shard],
    ) -> Result<Call<'a>> {
        let encoder = self.new_encoder(config)?;
        Ok(Box::new(move |sink| {
            deliver_verdict(sink, encoder.verify(data, parity)?);
            Ok(())
        }))
    }

    fn updater<'a>(
        &self,
        config: Config,
        change: Change<'a>,
        mut parity: Vec<Shard>,
    ) -> Result<Option<Call<'a>>> {
        let encoder = self.new_encoder(config)?;
        Ok(Some(Box::new(move |sink| {
            encoder.update(change.index, change.old, change.new, &mut parity)?;
            deliver(sink, &parity);
            Ok(())
        })))
    }
}

/// Our side of Agave's call, which rebuilds every missing shard in place, parity too.
pub struct OursInPlace(pub Backend);

impl Codec for OursInPlace {
    incumbent!("reed-solomon-lch");

    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
        Ours(self.0).encoder(config, data)
    }

    fn decoder<'a>(&self, config: Config, damage: Damage<'a>) -> Result<Call<'a>> {
        let decoder = Ours(self.0).new_decoder(config)?;
        let mut stripe = InPlace::new(damage);
        Ok(Box::new(move |sink| {
            stripe.advance();
            let present = stripe.presence();
            let mut shards = Vec::from_iter(stripe.shards.iter_mut().map(|(shard, _)| shard));
            decoder.reconstruct_in_place(&mut shards, &present)?;
            deliver(sink, stripe.decoded());
            Ok(())
        }))
    }
}
