//! Finding corrupt shards, and decoding around them.

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use reed_solomon_lch::{Backend, Code, Decoder, Encoder, Error};

use crate::codeword::{Codeword, Loss, decoder, formats, random_shards, seeded, stale};
use crate::for_each_codeword;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(up_to_half_the_spare_shards_are_found_whatever_the_damage);
    suite.once(every_pair_of_shards_is_found);
    suite.once(a_flip_in_any_byte_is_found);
    suite.on_every_backend(damage_scattered_over_long_shards_is_found);
    suite.once(damage_is_found_in_codes_that_fill_the_field);
    suite.once(one_shard_past_the_limit_is_refused);
    suite.once(shards_of_other_data_can_outvote_the_sound_ones);
    suite.once(whatever_is_returned_leaves_the_rest_in_agreement);
    suite.once(a_correcting_decode_repairs_corrupt_and_lost_shards);
    suite.once(a_failed_correction_names_its_cause_and_writes_nothing);
}

#[derive(Clone, Copy, Debug)]
enum Damage {
    OneBit,
    /// The same bit in every shard.
    LastBit,
    Noise,
    /// The same in every column, so that a plain XOR of columns would cancel it.
    InvertedEnd,
    /// Any of the others, drawn for each shard.
    Mixed,
}

impl Damage {
    const ALL: [Self; 5] = [
        Self::OneBit,
        Self::LastBit,
        Self::Noise,
        Self::InvertedEnd,
        Self::Mixed,
    ];

    fn inflict(self, rng: &mut SmallRng, shard: &mut [u8]) {
        let offset = rng.random_range(0..shard.len());
        match self {
            Self::OneBit => shard[offset] ^= 1 << rng.random_range(0..8),
            Self::LastBit => shard[shard.len() - 1] ^= 0x80,
            Self::Noise => shard
                .iter_mut()
                .for_each(|byte| *byte ^= rng.random_range(1..=255)),
            Self::InvertedEnd => shard[offset & !127..]
                .iter_mut()
                .for_each(|byte| *byte ^= 0xFF),
            Self::Mixed => Self::ALL.choose(rng).unwrap().inflict(rng, shard),
        }
    }
}

/// Shards in random order, of which some are corrupt.
struct Damaged {
    present: Vec<(usize, Vec<u8>)>,
    corrupt: Vec<usize>,
}

impl Damaged {
    fn new(rng: &mut SmallRng, word: &Codeword, spare: usize, count: usize, how: Damage) -> Self {
        let indices = Loss::random(rng, word.code, word.code.parity_shards() - spare).present;
        let mut corrupt: Vec<usize> = indices.choose_multiple(rng, count).copied().collect();
        corrupt.sort_unstable();
        let shard = |index: usize| {
            let mut shard = word.shards[index].clone();
            if corrupt.binary_search(&index).is_ok() {
                how.inflict(rng, &mut shard);
            }
            (index, shard)
        };
        let present = indices.into_iter().map(shard).collect();
        Self { present, corrupt }
    }

    #[track_caller]
    fn assert_found_by(self, decoder: &Decoder) {
        let (code, len) = (decoder.code(), self.present[0].1.len());
        let found = decoder.locate_errors(&self.present);
        assert_eq!(found, Ok(self.corrupt), "{code:?}, {len} bytes");
    }
}

fn up_to_half_the_spare_shards_are_found_whatever_the_damage() {
    for_each_codeword(|rng, word| {
        let (decoder, m) = (Decoder::new(word.code), word.code.parity_shards());
        for how in Damage::ALL {
            let spare = rng.random_range(1..=m);
            let some = rng.random_range(0..=spare / 2);
            for (spare, count) in [(m, m / 2), (spare, spare / 2), (spare, some)] {
                Damaged::new(rng, word, spare, count, how).assert_found_by(&decoder);
            }
        }
    });
}

fn every_pair_of_shards_is_found() {
    let mut rng = seeded(1);
    for code in formats(10, 4) {
        let word = Codeword::random(&mut rng, code, 130);
        for pair in (0..14).flat_map(|high| (0..high).map(move |low| [low, high])) {
            let mut present: Vec<_> = word.shards.iter().cloned().enumerate().collect();
            for index in pair {
                Damage::Mixed.inflict(&mut rng, &mut present[index].1);
            }
            let corrupt = pair.to_vec();
            Damaged { present, corrupt }.assert_found_by(&Decoder::new(code));
        }
    }
}

fn a_flip_in_any_byte_is_found() {
    for code in formats(3, 2) {
        let word = Codeword::random(&mut seeded(2), code, 135);
        for (index, offset) in (0..5).flat_map(|index| (0..135).map(move |at| (index, at))) {
            let mut present: Vec<_> = word.shards.iter().cloned().enumerate().collect();
            present[index].1[offset] ^= 1 << (offset % 8);
            let corrupt = vec![index];
            Damaged { present, corrupt }.assert_found_by(&Decoder::new(code));
        }
    }
}

fn damage_scattered_over_long_shards_is_found(backend: Backend) {
    let mut rng = seeded(3);
    for (k, m, len) in [(10, 6, 70_001), (250, 40, 4100)] {
        for code in formats(k, m) {
            let word = Codeword::random(&mut rng, code, len);
            for how in [Damage::OneBit, Damage::Mixed] {
                Damaged::new(&mut rng, &word, m, m / 2, how)
                    .assert_found_by(&decoder(code, backend));
            }
        }
    }
}

/// The oracle is too slow here. The codec suite checks the encoder at these sizes.
fn damage_is_found_in_codes_that_fill_the_field() {
    let mut rng = seeded(4);
    for (k, m, count) in [(65_000, 512, 256), (512, 65_000, 20), (40_001, 25_535, 20)] {
        let code = Code::new(k, m).unwrap();
        let mut shards = random_shards(&mut rng, k + m, 4);
        let (data, parity) = shards.split_at_mut(k);
        Encoder::new(code).encode(data, parity).unwrap();
        let word = Codeword { code, shards };
        Damaged::new(&mut rng, &word, m, count, Damage::Mixed).assert_found_by(&Decoder::new(code));
    }
}

/// With an odd number to spare, one more than half is as far from any other codeword as from its own.
fn one_shard_past_the_limit_is_refused() {
    for_each_codeword(|rng, word| {
        let spare_shards = rng.random_range(0..word.code.parity_shards().div_ceil(2)) * 2 + 1;
        for how in Damage::ALL {
            let damaged = Damaged::new(rng, word, spare_shards, spare_shards / 2 + 1, how);
            let found = Decoder::new(word.code).locate_errors(&damaged.present);
            assert_eq!(found, Err(Error::TooManyErrors { spare_shards }));
        }
    });
}

/// The documented way to a wrong answer: an update reached the parity, but not the data shard.
fn shards_of_other_data_can_outvote_the_sound_ones() {
    for code in formats(3, 2) {
        let old = Codeword::from_data(code, vec![b"ab".to_vec(); 3]);
        let new = Codeword::from_data(code, [b"ab", b"XY", b"ab"].map(Vec::from).into());
        let present = [old.present(&[0, 1, 2]), new.present(&[3, 4])].concat();
        assert_eq!(Decoder::new(code).locate_errors(&present), Ok(vec![1]));
    }
}

/// One-byte shards have so few codewords that heavy damage often lands near another.
fn whatever_is_returned_leaves_the_rest_in_agreement() {
    let (mut rng, mut answers) = (seeded(5), 0);
    for code in formats(30, 4) {
        let (word, decoder) = (Codeword::random(&mut rng, code, 1), Decoder::new(code));
        for count in (3..10).cycle().take(2000) {
            let Damaged { mut present, .. } =
                Damaged::new(&mut rng, &word, 4, count, Damage::Noise);
            let found = match decoder.locate_errors(&present) {
                Err(Error::TooManyErrors { .. }) => continue,
                found => found.unwrap(),
            };
            assert!(found.len() <= 2);
            present.retain(|(index, _)| !found.contains(index));
            let mut data = word.wanted(&Vec::from_iter(0..30));
            decoder.decode(&present, &mut data).unwrap();
            let data = data.into_iter().map(|(_, shard)| shard).collect();
            Codeword::from_data(code, data).assert_shards(present);
            answers += 1;
        }
    }
    assert!(answers > 20, "only {answers} cases tested anything");
}

fn a_correcting_decode_repairs_corrupt_and_lost_shards() {
    for_each_codeword(|rng, word| {
        let spare = rng.random_range(2..=word.code.parity_shards());
        let damaged = Damaged::new(rng, word, spare, spare / 2, Damage::Mixed);
        let mut wanted = word.wanted(&Vec::from_iter(0..word.code.total_shards()));
        let found = Decoder::new(word.code).decode_correcting(&damaged.present, &mut wanted);
        assert_eq!(found, Ok(damaged.corrupt));
        word.assert_shards(wanted);
    });
}

fn a_failed_correction_names_its_cause_and_writes_nothing() {
    let decoder = Decoder::new(Code::new(1, 2).unwrap());
    let error = |present: &[(usize, &str)], index, len| {
        let mut outputs = stale(2, len);
        let mut wanted: Vec<_> = [0, index].into_iter().zip(&mut outputs).collect();
        let error = decoder.decode_correcting(present, &mut wanted).unwrap_err();
        assert_eq!(outputs, stale(2, len));
        error
    };
    let present = [(0, "ab"), (1, "cd"), (2, "ef")];
    assert_eq!(
        error(&present, 1, 2),
        Error::TooManyErrors { spare_shards: 2 }
    );
    assert_eq!(
        error(&present[..1], 1, 2),
        Error::NoSpareShards { data_shards: 1 }
    );
    assert_eq!(
        error(&[], 1, 2),
        Error::TooFewShards {
            needed: 1,
            present: 0
        }
    );
    assert_eq!(error(&present, 0, 2), Error::RepeatedIndex { index: 0 });
    assert_eq!(
        error(&present, 3, 2),
        Error::IndexOutOfRange {
            index: 3,
            total_shards: 3
        }
    );
    assert!(matches!(
        error(&present, 1, 4),
        Error::UnevenLength { len: 4, .. }
    ));
    assert_eq!(
        decoder.locate_errors(&[(2, "")]),
        Err(Error::NoSpareShards { data_shards: 1 })
    );
    assert_eq!(decoder.locate_errors(&[(2, ""), (0, "")]), Ok(vec![]));
}
