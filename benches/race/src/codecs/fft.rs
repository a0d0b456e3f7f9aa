//! The GF(2^16) peers: reed-solomon-simd, and Commonware's fork of it.

use anyhow::{Context, Result};
use commonware_cryptography::reed_solomon as commonware;
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use super::{Call, Codec, Damage, deliver, first_available};
use crate::shape::Shape;
use crate::shard::Shard;

// The two have the same methods, but no trait in common.
macro_rules! encoder {
    ($type:ty, $shape:ident, $data:ident) => {{
        let mut encoder = <$type>::new($shape.k(), $shape.m(), $shape.len)?;
        Ok(Box::new(move |copies| {
            for shard in $data {
                encoder.add_original_shard(shard)?;
            }
            deliver(copies, encoder.encode()?.recovery_iter());
            Ok(())
        }))
    }};
}

macro_rules! add_survivors {
    ($decoder:ident, $shape:ident, $damage:ident) => {
        for &(index, shard) in &$damage.survivors {
            match index.checked_sub($shape.k()) {
                None => $decoder.add_original_shard(index, shard)?,
                Some(parity) => $decoder.add_recovery_shard(parity, shard)?,
            }
        }
    };
}

pub struct ReedSolomonSimd;

impl Codec for ReedSolomonSimd {
    fn name(&self) -> &'static str {
        "reed-solomon-simd"
    }

    fn instructions(&self) -> String {
        first_available(&["AVX2", "SSSE3", "NEON"])
    }

    fn supports(&self, shape: Shape) -> bool {
        shape.len.is_multiple_of(2) && ReedSolomonEncoder::supports(shape.k(), shape.m())
    }

    fn encoder<'a>(&self, shape: Shape, data: &'a [Shard]) -> Result<Call<'a>> {
        encoder!(ReedSolomonEncoder, shape, data)
    }

    fn decoder<'a>(&self, shape: Shape, damage: Damage<'a>) -> Result<Call<'a>> {
        let mut decoder = ReedSolomonDecoder::new(shape.k(), shape.m(), shape.len)?;
        Ok(Box::new(move |copies| {
            add_survivors!(decoder, shape, damage);
            let result = decoder.decode()?;
            let restored = result.restored_original_iter();
            deliver(copies, restored.map(|(_, shard)| shard));
            Ok(())
        }))
    }
}

pub struct Commonware;

impl Codec for Commonware {
    fn name(&self) -> &'static str {
        "commonware"
    }

    fn instructions(&self) -> String {
        first_available(&["AVX-512+GFNI", "AVX2", "NEON"])
    }

    fn supports(&self, shape: Shape) -> bool {
        shape.len.is_multiple_of(2) && commonware::Encoder::supports(shape.k(), shape.m())
    }

    fn encoder<'a>(&self, shape: Shape, data: &'a [Shard]) -> Result<Call<'a>> {
        encoder!(commonware::Encoder, shape, data)
    }

    fn decoder<'a>(&self, shape: Shape, damage: Damage<'a>) -> Result<Call<'a>> {
        let mut decoder = commonware::Decoder::new(shape.k(), shape.m(), shape.len)?;
        let indices = damage.survivors.iter().map(|&(index, _)| index);
        let data = indices.clone().filter(|&index| index < shape.k());
        let parity = indices.filter_map(|index| index.checked_sub(shape.k()));
        let plan = commonware::Plan::new(shape.k(), shape.m(), data, parity)?;
        Ok(Box::new(move |copies| {
            add_survivors!(decoder, shape, damage);
            let result = decoder
                .decode_with_plan(&plan)?
                .context("nothing decoded")?;
            deliver(copies, result.original_iter().map(|(_, shard)| shard));
            Ok(())
        }))
    }
}
