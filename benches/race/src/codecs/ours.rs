//! reed-solomon-lch, on one thread.

use anyhow::Result;
use reed_solomon_lch::{Backend, Decoder, Encoder};

use super::{Call, Codec, Damage, deliver};
use crate::shape::Shape;
use crate::shard::Shard;

pub struct Ours(pub Backend);

impl Codec for Ours {
    fn name(&self) -> &'static str {
        "reed-solomon-lch"
    }

    fn instructions(&self) -> String {
        self.0.to_string()
    }

    fn supports(&self, _: Shape) -> bool {
        true
    }

    fn encoder<'a>(&self, shape: Shape, data: &'a [Shard]) -> Result<Call<'a>> {
        let encoder = Encoder::new(shape.code).single_threaded();
        let encoder = encoder.with_backend(self.0)?;
        let mut parity = Shard::blanks(shape.m(), shape.len);
        Ok(Box::new(move |copies| {
            encoder.encode(data, &mut parity)?;
            deliver(copies, &parity);
            Ok(())
        }))
    }

    fn decoder<'a>(&self, shape: Shape, damage: Damage<'a>) -> Result<Call<'a>> {
        let decoder = Decoder::new(shape.code).single_threaded();
        let decoder = decoder.with_backend(self.0)?;
        let blank = |&index| (index, Shard::blank(shape.len));
        let mut wanted: Vec<_> = damage.lost.iter().map(blank).collect();
        Ok(Box::new(move |copies| {
            decoder.decode(&damage.survivors, &mut wanted)?;
            deliver(copies, wanted.iter().map(|(_, shard)| shard));
            Ok(())
        }))
    }
}
