//! Libraries that real systems use, and that are benchmarked only on those systems' configurations.

use anyhow::Result;
use reed_solomon_erasure::galois_8::ReedSolomon;
use reed_solomon_lch::Code;
use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{HighRateDecoder, HighRateEncoder, RateDecoder, RateEncoder};

use super::in_place::InPlace;
use super::{Call, Codec, deliver};
use crate::config::Config;
use crate::losses::Damage;
use crate::shard::Shard;

/// The descriptive methods of a codec that runs only in its own format.
macro_rules! incumbent {
    ($name:literal) => {
        fn name(&self) -> &'static str {
            $name
        }

        fn instructions(&self) -> String {
            "its default".to_owned()
        }

        fn supports(&self, _: Config) -> bool {
            true
        }

        fn writes(&self, _: Code) -> bool {
            true
        }
    };
}
pub(super) use incumbent;

pub struct Erasure;

impl Codec for Erasure {
    incumbent!("reed-solomon-erasure with SIMD");

    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
        let codec = ReedSolomon::new(config.k(), config.m())?;
        let mut parity = Shard::blanks(config.m(), config.len);
        Ok(Box::new(move |sink| {
            codec.encode_sep(data, &mut parity)?;
            deliver(sink, &parity);
            Ok(())
        }))
    }

    /// Agave calls `reconstruct`, which rebuilds missing parity too. The cache of inverted matrices
    /// holds 254 patterns, so it never hits in a cycle of 256.
    fn decoder<'a>(&self, config: Config, damage: Damage<'a>) -> Result<Call<'a>> {
        let codec = ReedSolomon::new(config.k(), config.m())?;
        let mut stripe = InPlace::new(damage);
        Ok(Box::new(move |sink| {
            stripe.advance();
            codec.reconstruct(&mut stripe.shards)?;
            deliver(sink, stripe.decoded());
            Ok(())
        }))
    }
}

pub struct LeopardCodec;

impl Codec for LeopardCodec {
    incumbent!("leopard-codec");

    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
        let mut shards = Shard::copies(data);
        shards.extend(Shard::blanks(config.m(), config.len));
        Ok(Box::new(move |sink| {
            leopard_codec::encode(&mut shards, config.k())?;
            deliver(sink, &shards[config.k()..]);
            Ok(())
        }))
    }

    /// `reconstruct` would also rebuild missing parity, which we do not, so only data is removed.
    fn decoder<'a>(&self, config: Config, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let mut shards: Vec<Vec<u8>> = damage.shards.iter().map(|shard| shard.to_vec()).collect();
        Ok(Box::new(move |sink| {
            damage.advance();
            let lost = &damage.pattern().lost;
            lost.iter().for_each(|&index| shards[index].clear());
            leopard_codec::reconstruct(&mut shards, config.k())?;
            deliver(sink, lost.iter().map(|&index| &shards[index]));
            Ok(())
        }))
    }
}

/// reed-solomon-simd at the high rate, whatever the counts.
pub struct HighRateSimd;

impl Codec for HighRateSimd {
    incumbent!("reed-solomon-simd");

    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
        let (k, m) = (config.k(), config.m());
        let mut encoder = HighRateEncoder::new(k, m, config.len, DefaultEngine::new(), None)?;
        Ok(Box::new(move |sink| {
            for shard in data {
                encoder.add_original_shard(shard)?;
            }
            deliver(sink, encoder.encode()?.recovery_iter());
            Ok(())
        }))
    }

    fn decoder<'a>(&self, config: Config, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let (k, m) = (config.k(), config.m());
        let mut decoder = HighRateDecoder::new(k, m, config.len, DefaultEngine::new(), None)?;
        Ok(Box::new(move |sink| {
            damage.advance();
            for (index, shard) in damage.survivors() {
                match index.checked_sub(k) {
                    None => decoder.add_original_shard(index, shard)?,
                    Some(parity) => decoder.add_recovery_shard(parity, shard)?,
                }
            }
            let result = decoder.decode()?;
            deliver(
                sink,
                result.restored_original_iter().map(|(_, shard)| shard),
            );
            Ok(())
        }))
    }
}
