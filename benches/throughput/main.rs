//! The codec's throughput on one thread. `benches/compare` compares it with other libraries.

mod coding;
mod operations;

use std::fmt;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode, Throughput};
use rand::rngs::SmallRng;
use rand::{RngCore, SeedableRng};
use reed_solomon_lch::{Code, Decoder, Encoder, Layout};

const KIB: usize = 1 << 10;

/// Random data and its parity, with an encoder and a decoder for them.
struct Stripe {
    k: usize,
    m: usize,
    len: usize,
    shards: Vec<Vec<u8>>,
    encoder: Encoder,
    decoder: Decoder,
}

impl Stripe {
    fn new(layout: Layout, k: usize, m: usize, len: usize) -> Self {
        let code = Code::with_layout(k, m, layout).unwrap();
        let encoder = Encoder::new(code).single_threaded();
        let mut shards = vec![vec![0; len]; k + m];
        let (data, parity) = shards.split_at_mut(k);
        let mut rng = rng();
        data.iter_mut().for_each(|shard| rng.fill_bytes(shard));
        encoder.encode(data, parity).unwrap();
        Self {
            k,
            m,
            len,
            shards,
            encoder,
            decoder: Decoder::new(code).single_threaded(),
        }
    }

    fn data(&self) -> &[Vec<u8>] {
        &self.shards[..self.k]
    }

    fn parity(&self) -> &[Vec<u8>] {
        &self.shards[self.k..]
    }

    /// Exactly k random survivors in order, and buffers for the `count` data shards that they lack.
    fn lose(&self, count: usize) -> Loss<'_> {
        let (lost, stand_ins) = (sample(self.k, count), sample(self.m, count));
        let kept = (0..self.k).filter(|index| !lost.contains(index));
        let survivors = kept.chain(stand_ins.iter().map(|index| self.k + index));
        Loss {
            present: survivors
                .map(|index| (index, &self.shards[index][..]))
                .collect(),
            wanted: lost
                .iter()
                .map(|&index| (index, vec![0; self.len]))
                .collect(),
        }
    }

    /// A group named for this stripe, whose throughput counts the bytes of the data shards.
    fn group<'a>(&self, criterion: &'a mut Criterion, name: &str) -> BenchmarkGroup<'a, WallTime> {
        let mut group = criterion.benchmark_group(format!("{name}/{self}"));
        group.throughput(Throughput::BytesDecimal((self.k * self.len) as u64));
        group.sampling_mode(SamplingMode::Flat);
        group
    }
}

impl fmt::Display for Stripe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layout = self.encoder.code().layout();
        write!(f, "{layout:?}/{}+{}x{}", self.k, self.m, self.len)
    }
}

struct Loss<'a> {
    present: Vec<(usize, &'a [u8])>,
    wanted: Vec<(usize, Vec<u8>)>,
}

fn rng() -> SmallRng {
    SmallRng::seed_from_u64(1)
}

/// `count` random numbers below `end`, in order.
fn sample(end: usize, count: usize) -> Vec<usize> {
    let mut indices = rand::seq::index::sample(&mut rng(), end, count).into_vec();
    indices.sort_unstable();
    indices
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .nresamples(10_000)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .configure_from_args();
    coding::bench(&mut criterion);
    operations::bench(&mut criterion);
    criterion.final_summary();
}
