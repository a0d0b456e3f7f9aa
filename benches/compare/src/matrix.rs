//! `MatrixCode` beside the `Cauchy` layout, on the same matrix and the same shards.

use std::cell::RefCell;

use anyhow::{Result, ensure};
use fastrand::Rng;
use reed_solomon_lch::{Backend, Decoder, Encoder, Layout, MatrixCode};

use crate::clock::Clock;
use crate::codecs::{Call, IsaL};
use crate::config::{Config, Job, Workload};
use crate::losses::Pattern;
use crate::results::figure;
use crate::shard::Shard;

pub const CONFIGS: &str = "
    4+2x500:cauchy 6+3x1m:cauchy 10+4x4k:cauchy 10+4x64k:cauchy 20+8x64k:cauchy 32+32x4k:cauchy
    128+128x4k:cauchy";

pub fn report(workloads: &[Workload], backend: Backend, clock: Clock, seed: u64) -> Result<()> {
    let isal = IsaL::load()?;
    println!(
        "| Configuration | Encode | Most lost | Half lost | One lost | Planning most lost, µs |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    for &(config, _) in workloads {
        ensure!(
            config.code.layout() == Layout::Cauchy,
            "{config}: needs the Cauchy layout"
        );
        let (rows, rng) = (isal.cauchy_rows(config), &mut Rng::with_seed(seed));
        let matrix = MatrixCode::new(config.k(), &Vec::from_iter(rows.chunks(config.k())))?;
        let mut shards = Shard::random(config.k(), config.len, rng);
        shards.extend(isal.apply(config, &rows, &shards));
        let pair = Pair {
            config,
            encoder: Encoder::new(config.code)
                .single_threaded()
                .with_backend(backend)?,
            decoder: Decoder::new(config.code)
                .single_threaded()
                .with_backend(backend)?,
            matrix: matrix.single_threaded().with_backend(backend)?,
            shards,
        };
        let mut cells = Vec::new();
        for job in Job::STANDARD {
            let pattern = job
                .losses(config)
                .map(|losses| Pattern::random(config, losses, rng));
            cells.push(figure(pair.ratio(pattern.as_ref(), clock)?));
        }
        let Pattern { survivors, lost } = Pattern::random(config, config.k().min(config.m()), rng);
        let plan: Call = Box::new(|_| Ok(pair.matrix.plan(&survivors, &lost).map(drop)?));
        cells.push(figure(clock.time(&mut [plan])?[0] * 1e6));
        println!("| {config} | {} |", cells.join(" | "));
    }
    println!("\nThe speed of MatrixCode over that of the layout, on {backend}.");
    Ok(())
}

struct Pair {
    config: Config,
    encoder: Encoder,
    decoder: Decoder,
    matrix: MatrixCode,
    /// The data, then ISA-L's parity.
    shards: Vec<Shard>,
}

impl Pair {
    /// For a decode of the pattern, or else an encode. Both write the same buffers.
    fn ratio(&self, pattern: Option<&Pattern>, clock: Clock) -> Result<f64> {
        let (data, parity) = self.shards.split_at(self.config.k());
        let seconds = if let Some(Pattern { survivors, lost }) = pattern {
            let present =
                Vec::from_iter(survivors.iter().map(|&index| (index, &self.shards[index])));
            let blanks = Shard::blanks(lost.len(), self.config.len);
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
            let outputs = RefCell::new(Shard::blanks(parity.len(), self.config.len));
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
