//! Fingerprints, against the long division of docs/format.md.

use rand::Rng;
use reed_solomon_lch::{Code, Decoder, Encoder, Error, MatrixCode};

use crate::codeword::{Codeword, formats, of_any_size, random_shards, seeded};
use crate::format::documented;
use crate::oracle::{Packer, is_bytewise};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(the_documented_fingerprints_hold);
    suite.once(fingerprints_whole_or_in_pieces_are_the_remainders_of_long_division);
    suite.once(the_fingerprints_of_a_stripe_are_a_stripe);
    suite.once(the_fingerprints_of_a_matrix_code_locate_a_torn_update);
    suite.once(a_fingerprint_refuses_an_odd_length_that_its_code_does);
}

fn long_division(code: Code, shard: &[u8]) -> Vec<u8> {
    let mut symbols = vec![0; 64];
    symbols.extend(Packer::new(code, shard.len()).unpack(shard));
    let quotient_len = symbols.len() - 64;
    for at in 0..quotient_len {
        for lag in [60, 61, 63, 64] {
            symbols[at + lag] ^= symbols[at];
        }
    }
    Packer::new(code, if is_bytewise(code) { 64 } else { 128 }).pack(symbols.drain(quotient_len..))
}

fn the_documented_fingerprints_hold() {
    for row in documented("| Layout | Packing | Length | Fingerprint |") {
        let is_named = |code: &Code| {
            format!("{:?}", code.layout()) == row[0]
                && ["any", &format!("{:?}", code.packing())].contains(&row[1])
        };
        let code = formats(3, 2).find(is_named).unwrap();
        let shard = Vec::from_iter((1..=row[2].parse().unwrap()).map(|i: usize| (i % 251) as u8));
        let frozen = hex::decode(row[3].replace(' ', "")).unwrap();
        assert_eq!(code.fingerprint(&shard).unwrap().as_ref(), frozen);
        assert_eq!(long_division(code, &shard), frozen);
    }
}

fn fingerprints_whole_or_in_pieces_are_the_remainders_of_long_division() {
    let rng = &mut seeded(1);
    let edges = [1, 64, 128, 2048, 4096, 8192, 12288].map(|edge| edge - 1..=edge + 2);
    for code in formats(3, 2) {
        let random = [(); 10].map(|()| of_any_size(rng, 15));
        for len in edges.clone().into_iter().flatten().chain(random) {
            let shard = random_shards(rng, 1, len).remove(0);
            let whole = code.fingerprint(&shard).unwrap();
            assert_eq!(
                whole.as_ref(),
                long_division(code, &shard),
                "{code:?} {len}"
            );

            let (mut fingerprinter, mut rest) = (code.fingerprinter(), &shard[..]);
            while !rest.is_empty() {
                let len = rng.random_range(0..=rest.len());
                fingerprinter.update(rest.split_off(..len).unwrap());
            }
            assert_eq!(fingerprinter.finish(), Ok(whole), "{code:?} {len}");
        }
    }
}

fn the_fingerprints_of_a_stripe_are_a_stripe() {
    let rng = &mut seeded(2);
    for code in formats(5, 3).chain(formats(260, 2).take(3)) {
        for len in [1, 202, 4267] {
            let mut word = Codeword::random(rng, code, len);
            let of_all = |shards: &[Vec<u8>]| -> Vec<_> {
                shards
                    .iter()
                    .map(|it| code.fingerprint(it).unwrap())
                    .collect()
            };
            let fingerprints = of_all(&word.shards);
            let (data, parity) = fingerprints.split_at(code.data_shards());
            assert_eq!(Encoder::new(code).verify(data, parity), Ok(true));

            let wrong = rng.random_range(0..code.total_shards());
            word.shards[wrong][rng.random_range(0..len)] ^= 1 << rng.random_range(0..8);
            let present = Vec::from_iter(of_all(&word.shards).into_iter().enumerate());
            assert_eq!(Decoder::new(code).locate_errors(&present), Ok(vec![wrong]));
        }
    }
}

fn the_fingerprints_of_a_matrix_code_locate_a_torn_update() {
    let code = MatrixCode::jerasure(4, 2).unwrap();
    let mut shards = random_shards(&mut seeded(3), 6, 5001);
    let (data, parity) = shards.split_at_mut(4);
    code.encode(data, parity).unwrap();
    let locate = |shards: &[Vec<u8>]| {
        let fingerprints = shards.iter().map(|it| code.fingerprint(it).unwrap());
        code.locate_errors(&Vec::from_iter(fingerprints.enumerate()))
    };
    assert_eq!(locate(&shards), Ok(vec![]));
    shards[1][700..1212].fill(0);
    assert_eq!(locate(&shards), Ok(vec![1]));
}

fn a_fingerprint_refuses_an_odd_length_that_its_code_does() {
    let mut fingerprinter = Code::new(300, 2).unwrap().fingerprinter();
    assert_eq!(
        fingerprinter.update(b"odd").finish(),
        Err(Error::OddLength { len: 3 })
    );
    assert!(fingerprinter.update(b"!").finish().is_ok());
}
