//! Checking that parity matches data.

use rand::Rng;
use reed_solomon_lch::{Code, Encoder, Error};

use crate::codeword::{Codeword, formats, seeded};
use crate::for_each_codeword;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(sound_shards_verify_and_one_flipped_bit_does_not);
    suite.once(every_byte_of_every_shard_is_compared);
    suite.once(long_shards_are_compared_throughout_with_or_without_threads);
    suite.once(no_parity_and_no_bytes_always_verify);
    suite.once(malformed_shards_are_an_error_and_not_a_mismatch);
}

fn verifies(encoder: &Encoder, shards: &[Vec<u8>]) -> bool {
    let (data, parity) = shards.split_at(encoder.code().data_shards());
    encoder.verify(data, parity).unwrap()
}

fn assert_flip_shows(encoder: &Encoder, shards: &mut [Vec<u8>], index: usize, offset: usize) {
    let bit = 1 << ((index + offset) % 8);
    shards[index][offset] ^= bit;
    let code = encoder.code();
    assert!(
        !verifies(encoder, shards),
        "byte {offset} of shard {index} in {code:?}"
    );
    shards[index][offset] ^= bit;
}

fn sound_shards_verify_and_one_flipped_bit_does_not() {
    for_each_codeword(|rng, word| {
        let (encoder, mut shards) = (Encoder::new(word.code), word.shards.clone());
        assert!(verifies(&encoder, &shards));
        for index in [0, rng.random_range(0..shards.len()), shards.len() - 1] {
            assert_flip_shows(
                &encoder,
                &mut shards,
                index,
                rng.random_range(0..word.len()),
            );
        }
    });
}

fn every_byte_of_every_shard_is_compared() {
    for code in formats(5, 3) {
        let mut shards = Codeword::random(&mut seeded(1), code, 135).shards;
        for (index, offset) in (0..8).flat_map(|index| (0..135).map(move |at| (index, at))) {
            assert_flip_shows(&Encoder::new(code), &mut shards, index, offset);
        }
    }
}

fn long_shards_are_compared_throughout_with_or_without_threads() {
    let mut rng = seeded(2);
    for (k, m, len) in [(10, 4, 80_001), (20, 600, 2000)] {
        for code in formats(k, m) {
            let mut shards = Codeword::random(&mut rng, code, len).shards;
            for encoder in [Encoder::new(code), Encoder::new(code).single_threaded()] {
                assert!(verifies(&encoder, &shards));
                for offset in (0..len).step_by(len / 11).chain([len - 1]) {
                    assert_flip_shows(&encoder, &mut shards, rng.random_range(0..k + m), offset);
                }
            }
        }
    }
}

fn no_parity_and_no_bytes_always_verify() {
    for (m, len) in [(0, 10), (3, 0)] {
        for code in formats(4, m) {
            assert!(verifies(&Encoder::new(code), &vec![vec![7; len]; 4 + m]));
        }
    }
}

fn malformed_shards_are_an_error_and_not_a_mismatch() {
    let encoder = Encoder::new(Code::new(2, 1).unwrap());
    let error = |data: &[&str], parity: &[&str]| encoder.verify(data, parity).unwrap_err();
    assert_eq!(
        error(&["ab"], &["ef"]),
        Error::WrongDataCount {
            expected: 2,
            actual: 1
        }
    );
    assert_eq!(
        error(&["ab", "cd"], &[]),
        Error::WrongParityCount {
            expected: 1,
            actual: 0
        }
    );
    assert!(matches!(
        error(&["ab", "cd"], &["e"]),
        Error::UnevenLength { index: 2, .. }
    ));
}
