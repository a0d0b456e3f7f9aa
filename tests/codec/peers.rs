//! The same bytes as other crates give, on seeded shapes.

use std::iter;
use std::sync::LazyLock;

use rand::Rng;
use reed_solomon_erasure::galois_8;
use reed_solomon_lch::{Backend, Code, Layout};
use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{DefaultRateEncoder, HighRateEncoder, LowRateEncoder, RateEncoder};

use crate::codeword::{Codeword, of_any_size, random_shards, seeded};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(the_default_code_matches_reed_solomon_simd);
    suite.on_every_backend(high_rate_matches_reed_solomon_simd);
    suite.on_every_backend(low_rate_matches_reed_solomon_simd);
    suite.on_every_backend(backblaze_matches_reed_solomon_erasure);
    suite.on_every_backend(leopard8_matches_leopard_codec);
    #[cfg(not(target_family = "wasm"))]
    suite.on_every_backend(big_endian_low_rate_matches_reed_solomon_novelpoly);
}

/// Random data on seeded shapes, with the parity that reed-solomon-simd's `Peer` gives it.
fn peer_codewords<Peer: RateEncoder<DefaultEngine>>(
    seed: u64,
    code: impl Fn(usize, usize) -> Code,
) -> Vec<Codeword> {
    let mut rng = seeded(seed);
    // Equal powers of two, where the two rates are closest; then counts too large for the oracle.
    let mut shapes = vec![
        (3, 4, 2),
        (4, 3, 62),
        (9, 16, 66),
        (16, 9, 64),
        (10, 4, 9_002),
    ];
    shapes.extend([
        (342, 681, 130),
        (1000, 200, 190),
        (20_000, 3_000, 6),
        (5_000, 9_000, 66),
    ]);
    for _ in 0..60 {
        let (k, m) = (of_any_size(&mut rng, 10), of_any_size(&mut rng, 10));
        shapes.push((k, m, 2 * rng.random_range(1..=150)));
    }

    let word = |(k, m, len)| {
        let mut shards = random_shards(&mut rng, k, len);
        let mut peer = Peer::new(k, m, len, DefaultEngine::new(), None).unwrap();
        for shard in &shards {
            peer.add_original_shard(shard).unwrap();
        }
        shards.extend(peer.encode().unwrap().recovery_iter().map(<[u8]>::to_vec));
        let code = code(k, m);
        Codeword { code, shards }
    };
    shapes.into_iter().map(word).collect()
}

fn assert_compatible(words: &[Codeword], backend: Backend) {
    let mut rng = seeded(0);
    for word in words {
        word.assert_compatible(&mut rng, backend);
    }
}

fn the_default_code_matches_reed_solomon_simd(backend: Backend) {
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        peer_codewords::<DefaultRateEncoder<_>>(1, |k, m| Code::new(k, m).unwrap())
    });
    assert_compatible(&WORDS, backend);
}

fn high_rate_matches_reed_solomon_simd(backend: Backend) {
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let code = |k, m| Code::with_layout(k, m, Layout::HighRate).unwrap();
        peer_codewords::<HighRateEncoder<_>>(2, code)
    });
    assert_compatible(&WORDS, backend);
}

fn low_rate_matches_reed_solomon_simd(backend: Backend) {
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let code = |k, m| Code::with_layout(k, m, Layout::LowRate).unwrap();
        peer_codewords::<LowRateEncoder<_>>(3, code)
    });
    assert_compatible(&WORDS, backend);
}

/// 60 seeded pairs of counts that a peer takes, after the given ones.
fn counts(
    seed: u64,
    first: &[(usize, usize)],
    takes: impl Fn(usize, usize) -> bool,
) -> Vec<(usize, usize)> {
    let mut rng = seeded(seed);
    let random = iter::repeat_with(|| (of_any_size(&mut rng, 9), of_any_size(&mut rng, 9)));
    let random = random.filter(|&(k, m)| takes(k, m)).take(60);
    first.iter().copied().chain(random).collect()
}

fn backblaze_matches_reed_solomon_erasure(backend: Backend) {
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let mut rng = seeded(4);
        let word = |(k, m)| {
            let len = rng.random_range(1..=300);
            let mut shards = random_shards(&mut rng, k + m, len);
            let peer = galois_8::ReedSolomon::new(k, m).unwrap();
            peer.encode(&mut shards).unwrap();
            let code = Code::with_layout(k, m, Layout::Backblaze).unwrap();
            Codeword { code, shards }
        };
        let counts = counts(4, &[(1, 255), (32, 32), (255, 1)], |k, m| k + m <= 256);
        counts.into_iter().map(word).collect()
    });
    assert_compatible(&WORDS, backend);
}

fn leopard8_matches_leopard_codec(backend: Backend) {
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let mut rng = seeded(5);
        let word = |(k, m)| {
            let len = 64 * rng.random_range(1..=3);
            let mut shards = random_shards(&mut rng, k + m, len);
            leopard_codec::encode(&mut shards, k).unwrap();
            let code = Code::with_layout(k, m, Layout::Leopard8).unwrap();
            Codeword { code, shards }
        };
        let takes = |k: usize, m: usize| m <= k && k + m.next_power_of_two() <= 256;
        let counts = counts(5, &[(128, 128), (192, 64), (255, 1)], takes);
        counts.into_iter().map(word).collect()
    });
    assert_compatible(&WORDS, backend);
}

#[cfg(not(target_family = "wasm"))]
fn big_endian_low_rate_matches_reed_solomon_novelpoly(backend: Backend) {
    use reed_solomon_lch::Packing;
    use reed_solomon_novelpoly::{CodeParams, WrappedShard};

    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let mut rng = seeded(6);
        let word = |(k, m): (usize, usize)| {
            let len = rng.random_range(1..=80 * k);
            let payload = random_shards(&mut rng, 1, len).remove(0);
            let params = CodeParams::derive_parameters(k + m, k).unwrap();
            let shards: Vec<WrappedShard> = params.make_encoder().encode(&payload).unwrap();
            let shards = shards.into_iter().map(WrappedShard::into_inner).collect();

            // The peer rounds k down to a power of two, and keeps the total.
            let data_shards = 1 << k.ilog2();
            let code = Code::with_layout(data_shards, k + m - data_shards, Layout::LowRate);
            let code = code.unwrap().with_packing(Packing::BigEndian);
            Codeword { code, shards }
        };
        let counts = counts(6, &[(1, 1), (100, 200), (334, 666)], |_, _| true);
        counts.into_iter().map(word).collect()
    });
    assert_compatible(&WORDS, backend);
}
