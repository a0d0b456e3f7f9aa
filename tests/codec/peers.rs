//! The same bytes as reed-solomon-simd, and as JAM's test vectors.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use rand::Rng;
use reed_solomon_lch::{Backend, Code, Layout, Packing};
use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{DefaultRateEncoder, HighRateEncoder, LowRateEncoder, RateEncoder};
use serde_json::Value;

use crate::codeword::{Codeword, Loss, decoder, of_any_size, random_shards, seeded};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(the_default_code_matches_reed_solomon_simd);
    suite.on_every_backend(high_rate_matches_reed_solomon_simd);
    suite.on_every_backend(low_rate_matches_reed_solomon_simd);
    suite.on_folder("JAM_VECTORS", the_jam_vectors_encode_and_decode);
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

/// Our parity is theirs, and their shards decode here.
fn assert_compatible(words: &[Codeword], backend: Backend) {
    let mut rng = seeded(0);
    for word in words {
        word.assert_round_trip(&mut rng, backend);
        let data_first = Loss::of(word.code, 0..word.code.parity_shards());
        word.assert_decodes(&decoder(word.code, backend), &data_first);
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

/// `folder` is `erasure/` of <https://github.com/davxy/jam-test-vectors>.
fn the_jam_vectors_encode_and_decode(backend: Backend, folder: &Path) {
    for (set, k, m) in [("tiny", 2, 4), ("full", 342, 681)] {
        let code = Code::with_layout(k, m, Layout::LowRate).unwrap();
        let code = code.with_packing(Packing::LittleEndian);
        let words: Vec<Codeword> = fs::read_dir(folder.join(set))
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.extension() == Some("json".as_ref()))
            .map(|path| read_jam_vector(code, &path))
            .collect();
        assert!(!words.is_empty(), "no vectors in {folder:?}/{set}");
        assert_compatible(&words, backend);
    }
}

fn read_jam_vector(code: Code, path: &Path) -> Codeword {
    let vector: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    let bytes = |text: &Value| hex::decode(&text.as_str().unwrap()["0x".len()..]).unwrap();
    let shards = vector["shards"]
        .as_array()
        .unwrap()
        .iter()
        .map(bytes)
        .collect();
    let word = Codeword { code, shards };
    assert!(word.data().concat().starts_with(&bytes(&vector["data"])));
    word
}
