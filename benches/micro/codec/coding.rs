//! Encoding and decoding, beside reed-solomon-simd with its work space reused.

use std::hint::black_box;

use criterion::Criterion;
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use crate::{KIB, Loss, Stripe};

pub fn bench(criterion: &mut Criterion) {
    for (k, m, len) in [
        (10, 4, 64 * KIB),
        (342, 681, 4 * KIB),
        (1000, 200, KIB),
        (1000, 200, 64 * KIB),
    ] {
        let stripe = Stripe::new(k, m, len);
        encode(criterion, &stripe);
        decode(criterion, &stripe, "decode_most_lost", k.min(m));
        decode(criterion, &stripe, "decode_one_lost", 1);
    }
}

fn encode(criterion: &mut Criterion, stripe: &Stripe) {
    let mut group = stripe.group(criterion, "encode");
    group.bench_function("reed-solomon-lch", |b| {
        let mut parity = stripe.parity().to_vec();
        b.iter(|| stripe.encoder.encode(stripe.data(), &mut parity).unwrap());
    });
    let mut peer = ReedSolomonEncoder::new(stripe.k, stripe.m, stripe.len).unwrap();
    group.bench_function("reed-solomon-simd", |b| {
        b.iter(|| {
            for shard in stripe.data() {
                peer.add_original_shard(shard).unwrap();
            }
            black_box(peer.encode().unwrap());
        });
    });
}

fn decode(criterion: &mut Criterion, stripe: &Stripe, name: &str, losses: usize) {
    let Loss {
        present,
        mut wanted,
    } = stripe.lose(losses);
    let mut group = stripe.group(criterion, name);
    group.bench_function("reed-solomon-lch", |b| {
        b.iter(|| stripe.decoder.decode(&present, &mut wanted).unwrap());
        assert!(
            wanted
                .iter()
                .all(|(index, shard)| *shard == stripe.shards[*index])
        );
    });
    let mut peer = ReedSolomonDecoder::new(stripe.k, stripe.m, stripe.len).unwrap();
    group.bench_function("reed-solomon-simd", |b| {
        b.iter(|| {
            for &(index, shard) in &present {
                match index.checked_sub(stripe.k) {
                    None => peer.add_original_shard(index, shard).unwrap(),
                    Some(parity) => peer.add_recovery_shard(parity, shard).unwrap(),
                }
            }
            black_box(peer.decode().unwrap());
        });
    });
}
