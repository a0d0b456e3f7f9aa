//! `MatrixCode` beside the `Cauchy` layout, on the same matrix and the same shards.

use std::cell::RefCell;

use anyhow::{Result, ensure};
use fastrand::Rng;
use reed_solomon_lch::{Backend, Decoder, Encoder, Layout, MatrixCode};

use crate::clock::Clock;
use crate::codecs::{Call, IsaL};
use crate::losses::Pattern;
use crate::results::figure;
use crate::shape::{Heat, Job, Shape};
use crate::shard::Shard;

pub const SHAPES: &str = "
    4+2x500:cauchy 6+3x1m:cauchy 10+4x4k:cauchy 10+4x64k:cauchy 20+8x64k:cauchy 32+32x4k:cauchy
    128+128x4k:cauchy";

pub fn report(heats: &[Heat], backend: Backend, clock: Clock, seed: u64) -> Result<()> {
    let isal = IsaL::load()?;
    println!("| Shape | Encode | Most lost | Half lost | One lost | Planning most lost, µs |");
    println!("|---|--:|--:|--:|--:|--:|");
    for &(shape, _) in heats {
        ensure!(
            shape.code.layout() == Layout::Cauchy,
            "{shape}: needs the Cauchy layout"
        );
        let (rows, rng) = (isal.cauchy_rows(shape), &mut Rng::with_seed(seed));
        let matrix = MatrixCode::new(shape.k(), &Vec::from_iter(rows.chunks(shape.k())))?;
        let mut shards = Shard::random(shape.k(), shape.len, rng);
        shards.extend(isal.apply(shape, &rows, &shards));
        let rivals = Rivals {
            shape,
            encoder: Encoder::new(shape.code)
                .single_threaded()
                .with_backend(backend)?,
            decoder: Decoder::new(shape.code)
                .single_threaded()
                .with_backend(backend)?,
            matrix: matrix.single_threaded().with_backend(backend)?,
            shards,
        };
        let mut cells = Vec::new();
        for job in Job::STANDARD {
            let pattern = job
                .losses(shape)
                .map(|losses| Pattern::random(shape, losses, rng));
            cells.push(figure(rivals.ratio(pattern.as_ref(), clock)?));
        }
        let Pattern { survivors, lost } = Pattern::random(shape, shape.k().min(shape.m()), rng);
        let plan: Call = Box::new(|_| Ok(rivals.matrix.plan(&survivors, &lost).map(drop)?));
        cells.push(figure(clock.time(&mut [plan])?[0] * 1e6));
        println!("| {shape} | {} |", cells.join(" | "));
    }
    println!("\nThe speed of MatrixCode over that of the layout, on {backend}.");
    Ok(())
}

struct Rivals {
    shape: Shape,
    encoder: Encoder,
    decoder: Decoder,
    matrix: MatrixCode,
    /// The data, then ISA-L's parity.
    shards: Vec<Shard>,
}

impl Rivals {
    /// For a decode of the pattern, or else an encode. Both write the same buffers.
    fn ratio(&self, pattern: Option<&Pattern>, clock: Clock) -> Result<f64> {
        let (data, parity) = self.shards.split_at(self.shape.k());
        let seconds = if let Some(Pattern { survivors, lost }) = pattern {
            let present =
                Vec::from_iter(survivors.iter().map(|&index| (index, &self.shards[index])));
            let blanks = Shard::blanks(lost.len(), self.shape.len);
            let wanted = RefCell::new(Vec::from_iter(lost.iter().copied().zip(blanks)));
            let layout: Call =
                Box::new(|_| Ok(self.decoder.decode(&present, &mut wanted.borrow_mut())?));
            let matrix: Call =
                Box::new(|_| Ok(self.matrix.decode(&present, &mut wanted.borrow_mut())?));
            let seconds = clock.time(&mut [layout, matrix])?;
            ensure!(
                wanted
                    .take()
                    .iter()
                    .all(|(index, shard)| *shard == data[*index]),
                "wrong bytes"
            );
            seconds
        } else {
            let outputs = RefCell::new(Shard::blanks(parity.len(), self.shape.len));
            let layout: Call =
                Box::new(|_| Ok(self.encoder.encode(data, &mut outputs.borrow_mut())?));
            let matrix: Call =
                Box::new(|_| Ok(self.matrix.encode(data, &mut outputs.borrow_mut())?));
            let seconds = clock.time(&mut [layout, matrix])?;
            ensure!(outputs.take() == parity, "wrong bytes");
            seconds
        };
        Ok(seconds[0] / seconds[1])
    }
}
