//! The field kernels on each back end, each through the public call that is mostly that kernel.
//!
//! The shards fit in the caches, so that these show the arithmetic more than the memory.

use criterion::{BenchmarkId, Criterion};
use reed_solomon_lch::{Backend, Code, Encoder, Layout, Packing};

use crate::{KIB, Stripe};

pub fn bench(criterion: &mut Criterion) {
    let code = |k, m| Code::new(k, m).unwrap();
    let far_points = Code::with_layout(300, 1, Layout::Sequential).unwrap();
    let little_endian = code(8, 1).with_packing(Packing::LittleEndian);
    for (name, code, len) in [
        // With one parity shard, the high-rate code is a plain sum.
        ("add", code(8, 1), 4 * KIB),
        ("add_little_endian", little_endian, 4 * KIB),
        (
            "multiply_subfield",
            Code::with_layout(11, 1, Layout::Sequential).unwrap(),
            2 * KIB,
        ),
        ("multiply_general", far_points, 2 * KIB),
        ("butterflies_in_registers", code(4, 4), 4 * KIB),
        ("butterflies_subfield", code(128, 128), KIB),
        ("butterflies_general", code(1024, 1024), KIB / 4),
    ] {
        let stripe = Stripe::of(code, len);
        let mut group = stripe.group(criterion, &format!("kernels/{name}"));
        for &backend in Backend::all() {
            let Ok(encoder) = Encoder::new(code).single_threaded().with_backend(backend) else {
                continue;
            };
            let mut parity = stripe.parity().to_vec();
            group.bench_function(BenchmarkId::from_parameter(backend), |b| {
                b.iter(|| encoder.encode(stripe.data(), &mut parity).unwrap());
            });
        }
    }
}
