//! reed-solomon-lch, on one thread.

use anyhow::Result;
use reed_solomon_lch::{Backend, Decoder, Encoder};

use super::{Call, Change, Codec, deliver, deliver_verdict};
use crate::losses::Damage;
use crate::shape::Shape;
use crate::shard::Shard;

pub struct Ours {
    pub backend: Backend,
    /// Whether it decodes with `Plan::run`, and not with `Decoder::decode`.
    pub plans: bool,
}

impl Ours {
    pub fn on(backend: Backend) -> Self {
        Self {
            backend,
            plans: false,
        }
    }

    fn new_encoder(&self, shape: Shape) -> Result<Encoder> {
        Ok(Encoder::new(shape.code)
            .single_threaded()
            .with_backend(self.backend)?)
    }

    fn new_decoder(&self, shape: Shape) -> Result<Decoder> {
        Ok(Decoder::new(shape.code)
            .single_threaded()
            .with_backend(self.backend)?)
    }
}

impl Codec for Ours {
    fn name(&self) -> &'static str {
        "reed-solomon-lch"
    }

    fn instructions(&self) -> String {
        let manner = if self.plans {
            ", decoding with Plan::run"
        } else {
            ""
        };
        format!("{}{manner}", self.backend)
    }

    fn supports(&self, _: Shape) -> bool {
        true
    }

    fn encoder<'a>(&self, shape: Shape, data: &'a [Shard]) -> Result<Call<'a>> {
        let encoder = self.new_encoder(shape)?;
        let mut parity = Shard::blanks(shape.m(), shape.len);
        Ok(Box::new(move |sink| {
            encoder.encode(data, &mut parity)?;
            deliver(sink, &parity);
            Ok(())
        }))
    }

    fn decoder<'a>(&self, shape: Shape, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let decoder = self.new_decoder(shape)?;
        if self.plans {
            return Ok(planned(decoder, shape, damage));
        }
        let blank = |_| (0, Shard::blank(shape.len));
        let mut wanted: Vec<_> = (0..damage.losses()).map(blank).collect();
        let mut present = Vec::with_capacity(shape.k());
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
        shape: Shape,
        data: &'a [Shard],
        parity: &'a [Shard],
    ) -> Result<Call<'a>> {
        let encoder = self.new_encoder(shape)?;
        Ok(Box::new(move |sink| {
            deliver_verdict(sink, encoder.verify(data, parity)?);
            Ok(())
        }))
    }

    fn updater<'a>(
        &self,
        shape: Shape,
        change: Change<'a>,
        mut parity: Vec<Shard>,
    ) -> Result<Option<Call<'a>>> {
        let encoder = self.new_encoder(shape)?;
        Ok(Some(Box::new(move |sink| {
            encoder.update(change.index, change.old, change.new, &mut parity)?;
            deliver(sink, &parity);
            Ok(())
        })))
    }
}

fn planned(decoder: Decoder, shape: Shape, mut damage: Damage<'_>) -> Call<'_> {
    let mut outputs = Shard::blanks(damage.losses(), shape.len);
    let mut sources = Vec::with_capacity(shape.k());
    let mut last_plan = None;
    Box::new(move |sink| {
        let plan = match (damage.advance(), &mut last_plan) {
            (false, Some(plan)) => plan,
            (_, last_plan) => {
                let plan = decoder.plan(&damage.pattern().survivors, &damage.pattern().lost)?;
                sources.clear();
                sources.extend(plan.sources().iter().map(|&index| damage.shards[index]));
                last_plan.insert(plan)
            }
        };
        plan.run(&sources, &mut outputs)?;
        deliver(sink, &outputs);
        Ok(())
    })
}
