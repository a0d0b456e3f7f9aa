//! Reconstructing in place, and the calls of a matrix code that build on encoding and decoding.

use reed_solomon_lch::{Code, Decoder, Error, MatrixCode};

use crate::codeword::{Loss, STALE, random_shards, seeded, stale};
use crate::for_each_codeword;
use crate::plain_matrix::PlainMatrix;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(reconstructing_in_place_overwrites_exactly_the_absent_shards);
    suite.once(reconstructing_in_place_refuses_bad_lists_and_writes_nothing);
    suite.once(a_matrix_code_computes_parity_a_shard_at_a_time);
    suite.once(a_matrix_code_fills_all_gaps_or_none);
    suite.once(a_matrix_code_splits_and_joins_any_payload);
    suite.once(a_local_code_joins_a_short_payload_from_fewer_than_k_shards);
}

fn reconstructing_in_place_overwrites_exactly_the_absent_shards() {
    for_each_codeword(|rng, word| {
        let (code, decoder) = (word.code, Decoder::new(word.code));
        let loss = Loss::random(rng, code, code.parity_shards());
        let (mut shards, mut present) = (word.shards.clone(), vec![true; code.total_shards()]);
        for &index in &loss.wanted {
            (shards[index], present[index]) = (vec![STALE; word.len()], false);
        }
        let (mut data_only, mut expected) = (shards.clone(), word.shards.clone());
        decoder.reconstruct_in_place(&mut shards, &present).unwrap();
        word.assert_shards(shards.iter().enumerate());

        for &index in loss.wanted.iter().filter(|&&at| at >= code.data_shards()) {
            (data_only[index], expected[index]) = (vec![STALE; 7], vec![STALE; 7]);
        }
        (decoder.reconstruct_data_in_place(&mut data_only, &present)).unwrap();
        assert!(data_only == expected, "{code:?}");
    });
}

fn reconstructing_in_place_refuses_bad_lists_and_writes_nothing() {
    let refusal = |lens: &[usize], present: &[bool]| {
        let before = Vec::from_iter(lens.iter().map(|&len| vec![STALE; len]));
        let (decoder, mut shards) = (Decoder::new(Code::new(2, 1).unwrap()), before.clone());
        let outcome = decoder.reconstruct_in_place(&mut shards, present);
        assert_eq!(shards, before);
        outcome.unwrap_err().to_string()
    };
    let count = "expected a list of 3 shards, but it has 2";
    assert_eq!(refusal(&[4, 4], &[true, true, false]), count);
    assert_eq!(refusal(&[4, 4, 4], &[true, true]), count);
    assert!(refusal(&[4, 4, 4], &[true, false, false]).starts_with("need 2 shards"));
    assert!(refusal(&[4, 0, 4], &[true, false, true]).starts_with("shard 1 is 0 bytes"));
}

/// Two groups of two, each with its XOR, and one parity shard over all.
fn local_code() -> (MatrixCode, PlainMatrix) {
    let rows = vec![vec![1, 1, 0, 0], vec![0, 0, 1, 1], vec![1, 2, 4, 8]];
    (
        MatrixCode::new(4, &rows).unwrap(),
        PlainMatrix { k: 4, rows },
    )
}

fn a_matrix_code_computes_parity_a_shard_at_a_time() {
    let (code, plain) = local_code();
    let shards = plain.shards(random_shards(&mut seeded(1), 4, 77));
    let mut parity = vec![vec![0; 77]; 3];
    for index in [2, 0, 3, 1] {
        code.add_shard(index, &shards[index], &mut parity).unwrap();
    }
    assert_eq!(parity, shards[4..]);

    let mut wanted = Vec::from_iter([6, 4].into_iter().zip(stale(2, 77)));
    code.encode_selected(&shards[..4], &mut wanted).unwrap();
    assert_eq!(wanted, [6, 4].map(|index| (index, shards[index].clone())));
    let refusal = code.encode_selected(&shards[..4], &mut [(3, [0; 77])]);
    assert!(matches!(
        refusal,
        Err(Error::NotParityShard { index: 3, .. })
    ));
}

fn a_matrix_code_fills_all_gaps_or_none() {
    let (code, plain) = local_code();
    let shards = plain.shards(random_shards(&mut seeded(2), 4, 77));
    for (bits, end) in (0..1 << 7).flat_map(|bits| [(bits, 4), (bits, 7)]) {
        let present = Vec::from_iter((0..7).map(|index| bits >> index & 1 == 1));
        let available = Vec::from_iter((0..7).filter(|&index| present[index]));
        let lost = (0..end).find(|&index| !plain.gives(&available, index));
        let filled = if lost.is_some() { 0 } else { end };
        let with_gaps = |filled: usize| {
            let shard = |index: usize| (present[index] || index < filled).then(|| &shards[index]);
            Vec::from_iter((0..7).map(|index| shard(index).cloned()))
        };
        let with_stale = |filled: usize| {
            let shards = with_gaps(filled).into_iter();
            Vec::from_iter(shards.map(|shard| shard.unwrap_or(vec![STALE; 77])))
        };
        let (mut gaps, mut buffers) = (with_gaps(0), with_stale(0));
        let outcomes = match end {
            4 => [
                code.reconstruct_data(&mut gaps),
                code.reconstruct_data_in_place(&mut buffers, &present),
            ],
            _ => [
                code.reconstruct(&mut gaps),
                code.reconstruct_in_place(&mut buffers, &present),
            ],
        };
        let expected = lost.map_or(Ok(()), |index| Err(Error::Unrepairable { index }));
        assert_eq!(outcomes, [expected.clone(), expected], "{available:?}");
        assert_eq!((gaps, buffers), (with_gaps(filled), with_stale(filled)));
    }
}

fn a_matrix_code_splits_and_joins_any_payload() {
    let (code, plain) = local_code();
    for len in (0..10).chain([999, 1000, 1001]) {
        let payload = random_shards(&mut seeded(3), 1, len).remove(0);
        let (mut padded, shard_len) = (payload.clone(), len.div_ceil(4));
        padded.resize(4 * shard_len, 0);
        let data = (0..4).map(|index| padded[index * shard_len..][..shard_len].to_vec());
        let shards = code.split(payload.clone()).unwrap();
        assert_eq!(shards, plain.shards(data.collect()));

        let present = [6, 1, 5, 4].map(|index| (index, &shards[index]));
        assert_eq!(code.join(&present, len).unwrap(), payload);
        let refusal = code.join(&present, len + 4);
        assert!(matches!(refusal, Err(Error::WrongPayloadLength { .. })));
    }
}

fn a_local_code_joins_a_short_payload_from_fewer_than_k_shards() {
    let (code, _) = local_code();
    let shards = code.split("hi").unwrap();
    let present = [1, 4].map(|index| (index, &shards[index]));
    assert_eq!(code.join(&present, 2).unwrap(), "hi");
    for too_few in [&present[..1], &[]] {
        assert_eq!(code.join(too_few, 2), Err(Error::Unrepairable { index: 0 }));
    }
}
