//! reed-solomon-lch, on one thread.

use anyhow::Result;
use reed_solomon_lch::{Backend, Decoder, Encoder};

use super::{Call, Codec, deliver};
use crate::losses::Damage;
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

    fn decoder<'a>(&self, shape: Shape, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let decoder = Decoder::new(shape.code).single_threaded();
        let decoder = decoder.with_backend(self.0)?;
        let blank = |_| (0, Shard::blank(shape.len));
        let mut wanted: Vec<_> = (0..damage.losses()).map(blank).collect();
        let mut present = Vec::with_capacity(shape.k());
        Ok(Box::new(move |copies| {
            if damage.advance() {
                present.clear();
                present.extend(damage.survivors());
                for ((index, _), &lost) in wanted.iter_mut().zip(&damage.pattern().lost) {
                    *index = lost;
                }
            }
            decoder.decode(&present, &mut wanted)?;
            deliver(copies, wanted.iter().map(|(_, shard)| shard));
            Ok(())
        }))
    }
}
