//! Encoding and decoding, with one loss pattern repeated.

use criterion::Criterion;
use reed_solomon_lch::Layout::{Backblaze, HighRate, LowRate};

use crate::{KIB, Loss, Stripe};

pub fn bench(criterion: &mut Criterion) {
    for (layout, k, m, len) in [
        (Backblaze, 10, 4, 64 * KIB),
        (Backblaze, 32, 32, KIB),
        (HighRate, 10, 4, 64 * KIB),
        (LowRate, 342, 681, 4 * KIB),
        (HighRate, 1000, 200, KIB),
    ] {
        let stripe = Stripe::new(layout, k, m, len);
        let mut group = stripe.group(criterion, "coding");
        let mut parity = stripe.parity().to_vec();
        group.bench_function("encode", |b| {
            b.iter(|| stripe.encoder.encode(stripe.data(), &mut parity).unwrap());
        });
        for (name, losses) in [("decode_half_lost", k.min(m) / 2), ("decode_one_lost", 1)] {
            let Loss {
                present,
                mut wanted,
            } = stripe.lose(losses);
            group.bench_function(name, |b| {
                b.iter(|| stripe.decoder.decode(&present, &mut wanted).unwrap());
                for (index, shard) in &wanted {
                    assert!(*shard == stripe.shards[*index]);
                }
            });
        }
    }
}
