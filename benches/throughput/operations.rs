//! The storage operations, each beside a plain encode of the same stripe.

use bytes::Bytes;
use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput};
use rand::{Rng, RngCore};
use reed_solomon_lch::Layout;

use crate::{KIB, Loss, Stripe, rng, sample};

type Group<'a> = BenchmarkGroup<'a, WallTime>;

pub fn bench(criterion: &mut Criterion) {
    for (k, m, len) in [(10, 4, 1024 * KIB), (1000, 200, 64 * KIB)] {
        let stripe = Stripe::new(Layout::HighRate, k, m, len);
        let mut group = stripe.group(criterion, "operations");
        parity(&mut group, &stripe);
        payloads(&mut group, &stripe);
        plans(&mut group, &stripe);
        locating(&mut group, &stripe);
        parts(&mut group, &stripe);
        fingerprints(&mut group, &stripe);
    }
}

fn parity(group: &mut Group, stripe: &Stripe) {
    let (encoder, data) = (&stripe.encoder, stripe.data());
    let mut parity = stripe.parity().to_vec();
    group.bench_function("encode", |b| {
        b.iter(|| encoder.encode(data, &mut parity).unwrap())
    });
    group.bench_function("verify", |b| {
        b.iter(|| assert!(encoder.verify(data, stripe.parity()).unwrap()))
    });
    for (name, first) in [
        ("encode_selected_one", stripe.m - 1),
        ("encode_selected_half", stripe.m / 2),
    ] {
        let mut wanted: Vec<_> = (stripe.k..).zip(&mut parity).skip(first).collect();
        group.bench_function(name, |b| {
            b.iter(|| encoder.encode_selected(data, &mut wanted).unwrap())
        });
    }
}

fn fingerprints(group: &mut Group, stripe: &Stripe) {
    let (code, shard) = (stripe.encoder.code(), &stripe.shards[0]);
    group.throughput(Throughput::BytesDecimal(stripe.len as u64));
    group.bench_function("fingerprint_one", |b| {
        b.iter(|| code.fingerprint(std::hint::black_box(shard)).unwrap())
    });
}

fn payloads(group: &mut Group, stripe: &Stripe) {
    let payload = Bytes::from(stripe.data().concat());
    group.bench_function("split", |b| {
        b.iter(|| stripe.encoder.split(payload.clone()).unwrap())
    });
    for (name, losses) in [("none_lost", 0), ("most_lost", stripe.m)] {
        let present = stripe.lose(losses).present;
        group.bench_function(format!("join_{name}"), |b| {
            b.iter(|| stripe.decoder.join(&present, payload.len()).unwrap())
        });
        let mut joined = vec![0; payload.len()];
        group.bench_function(format!("join_into_{name}"), |b| {
            b.iter(|| stripe.decoder.join_into(&present, &mut joined).unwrap());
            assert!(joined == payload);
        });
    }
}

fn plans(group: &mut Group, stripe: &Stripe) {
    let Loss { present, wanted } = stripe.lose(stripe.m);
    let (available, sources): (Vec<_>, Vec<_>) = present.into_iter().unzip();
    let (wanted, mut outputs): (Vec<_>, Vec<_>) = wanted.into_iter().unzip();
    let plan = || stripe.decoder.plan(&available, &wanted).unwrap();
    group.bench_function("plan", |b| b.iter(plan));
    let plan = plan();
    group.bench_function("plan_run", |b| {
        b.iter(|| plan.run(&sources, &mut outputs).unwrap())
    });
    for count in [1, 5] {
        let indices = plan.sources().iter().copied();
        let part: Vec<_> = indices.zip(&sources).take(count).collect();
        group.bench_function(format!("add_part_of_{count}"), |b| {
            b.iter(|| plan.add_part(&part, &mut outputs).unwrap())
        });
    }
}

fn locating(group: &mut Group, stripe: &Stripe) {
    let mut rng = rng();
    let most = stripe.m / 2;
    for (name, count, whole) in [
        ("sound", 0, false),
        ("one_bit", 1, false),
        ("most_one_bit_each", most, false),
        ("most_whole", most, true),
    ] {
        let corrupt = sample(stripe.k + stripe.m, count);
        let mut present: Vec<_> = stripe.shards.iter().cloned().enumerate().collect();
        for &index in &corrupt {
            let shard = &mut present[index].1;
            if whole {
                rng.fill_bytes(shard);
            } else {
                shard[rng.random_range(0..stripe.len)] ^= 1;
            }
        }
        let decoder = &stripe.decoder;
        group.bench_function(format!("locate_errors_{name}"), |b| {
            b.iter(|| assert_eq!(decoder.locate_errors(&present).unwrap(), corrupt));
        });
        if whole {
            let mut wanted: Vec<_> = corrupt
                .iter()
                .map(|&index| present[index].clone())
                .collect();
            group.bench_function(format!("decode_correcting_{name}"), |b| {
                b.iter(|| decoder.decode_correcting(&present, &mut wanted).unwrap());
            });
        }
    }
}

/// Operations on one shard or a part of one. Their throughput counts just those bytes.
fn parts(group: &mut Group, stripe: &Stripe) {
    let (encoder, data) = (&stripe.encoder, stripe.data());
    let mut parity = stripe.parity().to_vec();
    group.throughput(Throughput::BytesDecimal(stripe.len as u64));
    group.bench_function("update", |b| {
        b.iter(|| encoder.update(3, &data[3], &data[4], &mut parity).unwrap())
    });
    group.bench_function("add_shard", |b| {
        b.iter(|| encoder.add_shard(3, &data[3], &mut parity).unwrap())
    });

    let part = encoder.code().widen_range(1000..2000, stripe.len).unwrap();
    group.throughput(Throughput::BytesDecimal(part.len() as u64));
    let Loss {
        mut present,
        mut wanted,
    } = stripe.lose(1);
    present
        .iter_mut()
        .for_each(|(_, shard)| *shard = &shard[part.clone()]);
    wanted[0].1.truncate(part.len());
    group.bench_function("repair_range", |b| {
        b.iter(|| stripe.decoder.decode(&present, &mut wanted).unwrap())
    });
    let [old, new] = [3, 4].map(|index| &data[index][part.clone()]);
    let mut parity: Vec<_> = parity
        .iter_mut()
        .map(|shard| &mut shard[part.clone()])
        .collect();
    group.bench_function("update_range", |b| {
        b.iter(|| encoder.update(3, old, new, &mut parity).unwrap())
    });
}
