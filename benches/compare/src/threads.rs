//! What two threads on one job reach, against two separate single-threaded runs.
//!
//! The separate runs share the memory bus and the clock speed just as the two threads do, so the
//! ratio shows only what the codec loses by dividing a job.

use std::sync::Barrier;
use std::time::{Duration, Instant};
use std::{slice, thread};

use anyhow::{Result, ensure};
use fastrand::Rng;
use rayon::ThreadPoolBuilder;
use reed_solomon_lch::{Backend, Decoder, Encoder};

use crate::clock::{Clock, median};
use crate::codecs::Ours;
use crate::config::{Config, Job, Workload};
use crate::losses::{Damage, Pattern};
use crate::measure::checked_parity;
use crate::results::figure;
use crate::shard::Shard;

pub const CONFIGS: &str = "1000+200x64k 32768+32768x64 32768+32768x512";

pub fn report(workloads: &[Workload], backend: Backend, clock: Clock, seed: u64) -> Result<()> {
    let pool = ThreadPoolBuilder::new().num_threads(2).build()?;
    let budget = clock.budget / clock.rounds;
    println!("| Configuration | Job | One thread | Two separate runs | Two threads | Efficiency |");
    println!("|---|---|--:|--:|--:|--:|");
    for &(config, ref jobs) in workloads {
        for &job in jobs {
            let new = |shared| Runner::new(config, job, backend, shared, seed);
            let (mut separate, mut shared) = ([new(false)?, new(false)?], new(true)?);
            let mut rates = [const { Vec::new() }; 3];
            for _ in 0..clock.rounds {
                rates[0].push(side_by_side(slice::from_mut(&mut separate[0]), budget)?);
                rates[1].push(side_by_side(&mut separate, budget)?);
                rates[2].push(pool.install(|| shared.rate(budget))?);
            }
            let speeds = rates.map(|rates| median(rates) * config.data_len() as f64 / 1e9);
            let (cells, efficiency) = (speeds.map(figure).join(" | "), speeds[2] / speeds[1]);
            let (job, percent) = (job.title(), efficiency * 100.0);
            println!("| {config} | {job} | {cells} | {percent:.0}% |");
        }
    }
    println!("\nGB/s of data shards, on {backend}.");
    Ok(())
}

/// The jobs a second that the runners finish together, each on a thread of its own.
fn side_by_side(runners: &mut [Runner], budget: Duration) -> Result<f64> {
    let start = &Barrier::new(runners.len());
    thread::scope(|scope| {
        let mut threads = Vec::new();
        for runner in runners {
            threads.push(scope.spawn(move || {
                start.wait();
                runner.rate(budget)
            }));
        }
        let rates = threads.into_iter().map(|thread| thread.join());
        rates.map(|rate| rate.expect("a runner panicked")).sum()
    })
}

/// A job with shards of its own.
struct Runner {
    encoder: Encoder,
    decoder: Decoder,
    data: Vec<Shard>,
    parity: Vec<Shard>,
    /// Both are empty when the job is to encode.
    present: Vec<(usize, Shard)>,
    wanted: Vec<(usize, Shard)>,
}

impl Runner {
    fn new(config: Config, job: Job, backend: Backend, shared: bool, seed: u64) -> Result<Self> {
        let codes = !matches!(job, Job::Verify | Job::Update);
        ensure!(codes, "threads are timed only on encodes and decodes");
        let mut encoder = Encoder::new(config.code).with_backend(backend)?;
        let mut decoder = Decoder::new(config.code).with_backend(backend)?;
        if !shared {
            (encoder, decoder) = (encoder.single_threaded(), decoder.single_threaded());
        }
        let rng = &mut Rng::with_seed(seed);
        let data = Shard::random(config.k(), config.len, rng);
        let expected = checked_parity(&Ours(backend), config, &data)?;
        let mut parity = Shard::blanks(config.m(), config.len);
        encoder.encode(&data, &mut parity)?;
        let mut right = parity == expected;

        let (mut present, mut wanted) = (Vec::new(), Vec::new());
        if let Some(losses) = job.losses(config) {
            let cycle = [Pattern::random(config, losses, rng)];
            let damage = Damage::new(&data, &parity, &cycle);
            present.extend(damage.survivors().map(|(i, s)| (i, Shard::copy_of(s))));
            wanted.extend(cycle[0].lost.iter().map(|&i| (i, Shard::blank(config.len))));
            decoder.decode(&present, &mut wanted)?;
            right &= wanted.iter().all(|(i, shard)| *shard == data[*i]);
        }
        ensure!(right, "{config}: wrong bytes");
        Ok(Self {
            encoder,
            decoder,
            data,
            parity,
            present,
            wanted,
        })
    }

    /// Jobs a second.
    fn rate(&mut self, budget: Duration) -> Result<f64> {
        let (start, mut runs) = (Instant::now(), 0.0);
        while runs == 0.0 || start.elapsed() < budget {
            if self.wanted.is_empty() {
                self.encoder.encode(&self.data, &mut self.parity)?;
            } else {
                self.decoder.decode(&self.present, &mut self.wanted)?;
            }
            runs += 1.0;
        }
        Ok(runs / start.elapsed().as_secs_f64())
    }
}
