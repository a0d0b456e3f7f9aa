//! rustfs-erasure-codec: a GF(2^8) matrix codec, descended from reed-solomon-erasure.

use anyhow::Result;
use reed_solomon_lch::{Code, Layout};
use rustfs_erasure_codec::CodecOptions;
use rustfs_erasure_codec::galois_8::{self, ReedSolomon};

use super::in_place::InPlace;
use super::{Call, Codec, deliver};
use crate::config::Config;
use crate::losses::Damage;
use crate::shard::Shard;

pub struct Rustfs;

impl Codec for Rustfs {
    fn name(&self) -> &'static str {
        "rustfs"
    }

    fn instructions(&self) -> String {
        let backend = galois_8::active_backend_name();
        format!("{backend}; its own AVX2 kernels encode six common small codes")
    }

    fn supports(&self, config: Config) -> bool {
        config.code.total_shards() <= 256
    }

    fn writes(&self, code: Code) -> bool {
        code.layout() == Layout::Backblaze
    }

    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
        let codec = ReedSolomon::new(config.k(), config.m())?;
        let mut parity = Shard::blanks(config.m(), config.len);
        Ok(Box::new(move |sink| {
            codec.encode_sep(data, &mut parity)?;
            deliver(sink, &parity);
            Ok(())
        }))
    }

    fn decoder<'a>(&self, config: Config, damage: Damage<'a>) -> Result<Call<'a>> {
        let options = CodecOptions {
            inversion_cache: damage.repeats(),
            ..CodecOptions::default()
        };
        let codec = ReedSolomon::with_options(config.k(), config.m(), options)?;
        let mut stripe = InPlace::new(damage);
        Ok(Box::new(move |sink| {
            stripe.advance();
            codec.reconstruct_data(&mut stripe.shards)?;
            deliver(sink, stripe.decoded());
            Ok(())
        }))
    }
}
