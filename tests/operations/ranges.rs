//! Coding part of each shard by itself.

use std::ops::Range;

use rand::{Rng, RngCore};
use reed_solomon_lch::{Code, Decoder, Encoder, Error, Packing};

use crate::codeword::{Codeword, Loss, formats, random_shards, seeded, stale};
use crate::for_each_codeword;
use crate::oracle::is_bytewise;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(a_widened_range_is_repaired_from_the_same_range_of_the_others);
    suite.once(a_widened_range_is_updated_without_the_rest);
    suite.once(shards_can_be_cut_at_the_documented_offsets_and_no_others);
    suite.once(a_range_widens_to_the_nearest_valid_offsets);
    suite.once(a_range_must_lie_within_a_valid_shard);
}

fn is_valid(code: Code, offset: usize, len: usize) -> bool {
    let step = if code.packing() == Packing::Split {
        64
    } else {
        2
    };
    is_bytewise(code) || offset == len || offset.is_multiple_of(step)
}

fn any_range(rng: &mut impl Rng, len: usize) -> Range<usize> {
    let start = rng.random_range(0..len);
    start..rng.random_range(start + 1..=len)
}

fn a_widened_range_is_repaired_from_the_same_range_of_the_others() {
    for_each_codeword(|rng, word| {
        let (code, len) = (word.code, word.len());
        for range in [any_range(rng, len), 0..1, len - 1..len] {
            let part = code.widen_range(range, len).unwrap();
            let shards = word.shards.iter().map(|shard| shard[part.clone()].to_vec());
            let shards = shards.collect();
            let loss = Loss::random(rng, code, code.parity_shards());
            Codeword { code, shards }.assert_decodes(&Decoder::new(code), &loss);
        }
    });
}

fn a_widened_range_is_updated_without_the_rest() {
    let mut rng = seeded(1);
    for code in [(10, 4), (3, 260)]
        .into_iter()
        .flat_map(|(k, m)| formats(k, m))
    {
        for len in [202, 333] {
            let old = Codeword::random(&mut rng, code, len);
            let len = old.len();
            for range in [any_range(&mut rng, len), 63..65, len - 1..len] {
                let mut data = old.data().to_vec();
                rng.fill_bytes(&mut data[2][range.clone()]);
                let new = Codeword::from_data(code, data);

                let part = code.widen_range(range, len).unwrap();
                let [before, after] = [&old, &new].map(|word| &word.shards[2][part.clone()]);
                let mut parity = old.shards[code.data_shards()..].to_vec();
                let mut parts: Vec<_> = parity.iter_mut().map(|p| &mut p[part.clone()]).collect();
                Encoder::new(code)
                    .update(2, before, after, &mut parts)
                    .unwrap();
                new.assert_parity(&parity);
            }
        }
    }
}

fn shards_can_be_cut_at_the_documented_offsets_and_no_others() {
    let mut rng = seeded(2);
    for code in formats(10, 4) {
        let len = 150;
        let word = Codeword::from_data(code, random_shards(&mut rng, 10, len));
        let encoder = Encoder::new(code);
        for cut in 0..=len {
            let codes_alone = |part: Range<usize>| {
                let shards: Vec<_> = word.shards.iter().map(|s| &s[part.clone()]).collect();
                let mut parity = stale(4, part.len());
                encoder.encode(&shards[..10], &mut parity).unwrap();
                parity == shards[10..]
            };
            let valid = is_valid(code, cut, len);
            assert_eq!(
                codes_alone(0..cut) && codes_alone(cut..len),
                valid,
                "{code:?} at {cut}"
            );
        }
    }
}

fn a_range_widens_to_the_nearest_valid_offsets() {
    for code in formats(3, 2) {
        for len in [0, 1, 128, 131] {
            let valid = |&offset: &usize| is_valid(code, offset, len);
            for start in 0..=len {
                let empty = code.widen_range(start..start, len).unwrap();
                assert!(empty.start == empty.end && valid(&empty.start));
                for end in start + 1..=len {
                    let expected = (0..=start).rfind(valid).unwrap()..(end..).find(valid).unwrap();
                    assert_eq!(code.widen_range(start..end, len), Ok(expected));
                }
            }
        }
        let max = usize::MAX;
        assert_eq!(code.widen_range(0..max, max), Ok(0..max));
    }
}

fn a_range_must_lie_within_a_valid_shard() {
    let code = Code::new(300, 2).unwrap();
    for (start, end) in [(0, 101), (101, 101), (5, 4), (0, usize::MAX)] {
        assert_eq!(
            code.widen_range(start..end, 100),
            Err(Error::RangeOutOfBounds {
                start,
                end,
                shard_len: 100
            })
        );
    }
    assert_eq!(
        code.widen_range(0..2, 101),
        Err(Error::OddLength { len: 101 })
    );
}
