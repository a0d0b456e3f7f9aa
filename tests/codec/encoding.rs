//! Parity against the oracle.

use std::sync::LazyLock;

use rand::Rng;
use rand::seq::SliceRandom;
use reed_solomon_lch::Packing::Split;
use reed_solomon_lch::{Backend, Code, Layout};

use crate::codeword::{Codeword, byte_formats, encoder, formats, random_shards, seeded};
use crate::oracle::is_bytewise;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(every_small_code_gives_the_oracles_parity);
    suite.on_every_backend(every_symbol_value_gives_the_oracles_parity);
    suite.on_every_backend(every_byte_value_gives_the_oracles_parity);
    suite.on_every_backend(an_update_gives_the_parity_of_the_new_data);
    suite.on_every_backend(adding_each_shard_in_any_order_gives_the_parity);
    suite.once(low_rate_and_sequential_parity_does_not_depend_on_the_parity_count);
    suite.slow(|suite| {
        suite.on_every_backend(counts_around_powers_of_two_give_the_oracles_parity);
    });
}

fn every_small_code_gives_the_oracles_parity(backend: Backend) {
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let mut rng = seeded(1);
        let codes = (1..=36).flat_map(|k| (0..=20).flat_map(move |m| formats(k, m)));
        let word = |code| {
            let len = rng.random_range(65..200);
            Codeword::random(&mut rng, code, len)
        };
        codes.map(word).collect()
    });
    for word in WORDS.iter() {
        word.assert_encodes(&encoder(word.code, backend));
    }
}

fn counts_around_powers_of_two_give_the_oracles_parity(backend: Backend) {
    const COUNTS: [usize; 12] = [1, 2, 3, 5, 8, 17, 63, 64, 129, 255, 256, 257];
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let mut rng = seeded(2);
        let counts = COUNTS.into_iter().flat_map(|k| COUNTS.map(|m| (k, m)));
        let codes = counts.flat_map(|(k, m)| formats(k, m));
        codes
            .map(|code| Codeword::random(&mut rng, code, 71))
            .collect()
    });
    for word in WORDS.iter() {
        word.assert_encodes(&encoder(word.code, backend));
    }
}

/// Shard 0 holds each of the 65536 symbols once, so no table entry goes unread.
fn every_symbol_value_gives_the_oracles_parity(backend: Backend) {
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let mut data = random_shards(&mut seeded(3), 3, 1 << 17);
        let piece = |first: u16| {
            let bytes = |byte| (first..=first + 31).map(move |symbol| symbol.to_le_bytes()[byte]);
            bytes(0).chain(bytes(1))
        };
        data[0] = (0..=u16::MAX).step_by(32).flat_map(piece).collect();
        let codes = formats(3, 5).filter(|&code| code.packing() == Split || is_bytewise(code));
        codes
            .map(|code| Codeword::from_data(code, data.clone()))
            .collect()
    });
    for word in WORDS.iter() {
        word.assert_encodes(&encoder(word.code, backend));
    }
}

/// Each shard holds every byte value, and is also added by itself, so that it meets each of its weights.
fn every_byte_value_gives_the_oracles_parity(backend: Backend) {
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let data = vec![Vec::from_iter(0..=u8::MAX); 128];
        let rotated = |(by, mut shard): (usize, Vec<u8>)| {
            shard.rotate_left(by);
            shard
        };
        let data: Vec<_> = data.into_iter().enumerate().map(rotated).collect();
        let codes = byte_formats(128, 128).chain(byte_formats(3, 125));
        let word = |code: Code| Codeword::from_data(code, data[..code.data_shards()].to_vec());
        codes.map(word).collect()
    });
    for word in WORDS.iter() {
        let encoder = encoder(word.code, backend);
        word.assert_encodes(&encoder);
        let mut parity = vec![vec![0; 256]; word.code.parity_shards()];
        for (index, shard) in word.data().iter().enumerate() {
            encoder.add_shard(index, shard, &mut parity).unwrap();
        }
        word.assert_parity(&parity);
    }
}

fn an_update_gives_the_parity_of_the_new_data(backend: Backend) {
    let mut rng = seeded(4);
    for (k, m, len) in [(1, 1, 3), (4, 0, 8), (10, 4, 131), (3, 9, 64), (260, 6, 6)] {
        for code in formats(k, m) {
            let old = Codeword::random(&mut rng, code, len);
            for index in [0, k / 2, k - 1] {
                let mut data = old.data().to_vec();
                rng.fill(data[index].as_mut_slice());
                let new = Codeword::from_data(code, data);

                let mut parity = old.shards[k..].to_vec();
                encoder(code, backend)
                    .update(index, &old.shards[index], &new.shards[index], &mut parity)
                    .unwrap();
                new.assert_parity(&parity);
            }
        }
    }
}

fn adding_each_shard_in_any_order_gives_the_parity(backend: Backend) {
    let mut rng = seeded(5);
    for (k, m, len) in [(1, 1, 0), (10, 4, 20_001), (5, 300, 70), (300, 7, 130)] {
        for code in formats(k, m) {
            let (word, encoder) = (
                Codeword::random(&mut rng, code, len),
                encoder(code, backend),
            );
            let mut shards: Vec<_> = word.data().iter().enumerate().collect();
            shards.shuffle(&mut rng);

            let mut parity = vec![vec![0; word.len()]; m];
            for (index, shard) in shards {
                encoder.add_shard(index, shard, &mut parity).unwrap();
            }
            word.assert_parity(&parity);
        }
    }
}

fn low_rate_and_sequential_parity_does_not_depend_on_the_parity_count() {
    for layout in [Layout::LowRate, Layout::Sequential] {
        let code = |m| Code::with_layout(11, m, layout).unwrap();
        let mut word = Codeword::random(&mut seeded(6), code(300), 70);
        for m in [245, 33, 16, 5, 4, 1] {
            word.code = code(m);
            word.shards.truncate(11 + m);
            word.assert_encodes(&encoder(word.code, Backend::best()));
        }
    }
}
