//! Splitting a buffer into shards, and joining them.

use bytes::Bytes;
use rand::Rng;
use reed_solomon_lch::{Code, Decoder, Encoder, Error};

use crate::COUNTS;
use crate::codeword::{Codeword, Loss, STALE, byte_formats, formats, random_shards, seeded};
use crate::oracle::is_bytewise;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(shards_are_the_padded_payload_and_its_parity);
    suite.once(any_k_shards_join_to_the_payload);
    suite.once(whole_data_shards_are_not_copied);
    suite.once(padding_is_zero_whatever_follows_the_payload);
    suite.once(parity_is_not_used_when_all_data_is_present);
    suite.once(shard_len_is_the_least_even_length_that_holds_the_payload);
    suite.once(shard_len_is_the_least_that_holds_the_payload_in_a_byte_layout);
    suite.once(joining_into_a_buffer_fails_as_joining_does_and_writes_nothing);
    suite.once(a_payload_length_that_does_not_fit_the_shards_is_refused);
    suite.once(joining_checks_the_shards_even_for_an_empty_payload);
}

/// Empty, fewer bytes than shards, and around lengths that fill the shards exactly.
fn payload_lens(k: usize) -> [usize; 8] {
    [0, 1, k - 1, 2 * k, 2 * k + 1, 7 * k, 66 * k - 1, 66 * k]
}

fn shards_are_the_padded_payload_and_its_parity() {
    let mut rng = seeded(1);
    for code in [(1, 0), (1, 2), (10, 4), (5, 12), (260, 3)]
        .into_iter()
        .flat_map(|(k, m)| formats(k, m))
    {
        let k = code.data_shards();
        for payload_len in payload_lens(k) {
            let payload = random_shards(&mut rng, 1, payload_len).remove(0);
            let symbol_len = if is_bytewise(code) { 1 } else { 2 };
            let len = payload_len.div_ceil(k).next_multiple_of(symbol_len);
            let byte = |offset| payload.get(offset).copied().unwrap_or(0);
            let data = (0..k).map(|index| (index * len..(index + 1) * len).map(byte).collect());
            let expected = Codeword::from_data(code, data.collect());

            let shards = Encoder::new(code).split(payload).unwrap();
            assert_eq!(shards, expected.shards, "{code:?}, {payload_len} bytes");
        }
    }
}

fn any_k_shards_join_to_the_payload() {
    let mut rng = seeded(2);
    for code in COUNTS.into_iter().flat_map(|(k, m)| formats(k, m)) {
        let (k, m) = (code.data_shards(), code.parity_shards());
        for len in payload_lens(k) {
            let payload = Bytes::from(random_shards(&mut rng, 1, len).remove(0));
            let shards = Encoder::new(code).split(payload.clone()).unwrap();
            let some = rng.random_range(0..m);
            for loss in [
                Loss::of(code, []),
                Loss::of(code, 0..m),
                Loss::of(code, [k - 1]),
                Loss::random(&mut rng, code, m),
                Loss::random(&mut rng, code, some),
            ] {
                let present: Vec<_> = loss.present.iter().map(|&i| (i, &shards[i])).collect();
                let joined = Decoder::new(code).join(&present, len).unwrap();
                assert_eq!(joined, payload, "{code:?}, {loss:?}");

                let mut buffer = vec![STALE; len];
                Decoder::new(code).join_into(&present, &mut buffer).unwrap();
                assert_eq!(buffer, payload, "{code:?}, {loss:?}");
            }
        }
    }
}

fn whole_data_shards_are_not_copied() {
    for code in formats(10, 4) {
        let least = if is_bytewise(code) { 991 } else { 981 };
        for (payload_len, whole) in [(1000, 10), (999, 9), (least, 9)] {
            let payload = Bytes::from(vec![1; payload_len]);
            let shards = Encoder::new(code).split(payload.clone()).unwrap();
            for (index, shard) in shards[..whole].iter().enumerate() {
                assert_eq!(shard.as_ptr(), payload[index * 100..].as_ptr());
            }
        }
    }
}

fn padding_is_zero_whatever_follows_the_payload() {
    let payload = Bytes::from_static(b"abcSECRET").slice(..3);
    let shards = Encoder::new(Code::new(4, 1).unwrap()).split(payload);
    assert_eq!(shards.unwrap()[..4], ["ab", "c\0", "\0\0", "\0\0"]);
}

fn parity_is_not_used_when_all_data_is_present() {
    for code in formats(2, 2) {
        let present = [(3, "????"), (1, "ing\0"), (2, "????"), (0, "noth")];
        assert_eq!(Decoder::new(code).join(&present, 7).unwrap(), "nothing");
    }
}

fn shard_len_is_the_least_even_length_that_holds_the_payload() {
    for k in [1, 3, 10, 342] {
        for payload_len in 0..2000 {
            let least = (0..).step_by(2).find(|len| len * k >= payload_len);
            assert_eq!(Some(Code::new(k, 2).unwrap().shard_len(payload_len)), least);
        }
    }
    assert_eq!(Code::new(1, 1).unwrap().shard_len(usize::MAX), usize::MAX);
}

fn shard_len_is_the_least_that_holds_the_payload_in_a_byte_layout() {
    for code in [1, 3, 10].into_iter().flat_map(|k| byte_formats(k, 2)) {
        for payload_len in 0..200 {
            let least = (0..).find(|len| len * code.data_shards() >= payload_len);
            assert_eq!(Some(code.shard_len(payload_len)), least);
        }
    }
}

fn joining_into_a_buffer_fails_as_joining_does_and_writes_nothing() {
    let cases: [(&[(usize, &str)], usize); 7] = [
        (&[(0, "four"), (2, "more")], 0),
        (&[(0, "four"), (2, "more")], 4),
        (&[(0, "four"), (1, "more")], 9),
        (&[(0, "four")], 8),
        (&[(0, "four"), (0, "more")], 8),
        (&[(0, "four"), (1, "more"), (3, "over")], 8),
        (&[(0, "four"), (1, "more"), (2, "no")], 8),
    ];
    for decoder in formats(2, 1).map(Decoder::new) {
        for (present, len) in cases {
            let mut buffer = vec![STALE; len];
            let error = decoder.join_into(present, &mut buffer).unwrap_err();
            assert_eq!(decoder.join(present, len), Err(error));
            assert_eq!(buffer, vec![STALE; len]);
        }
    }
}

fn a_payload_length_that_does_not_fit_the_shards_is_refused() {
    let decoder = Decoder::new(Code::new(2, 1).unwrap());
    for (payload_len, expected) in [(0, 0), (4, 2), (9, 6), (usize::MAX, usize::MAX / 2 + 1)] {
        assert_eq!(
            decoder.join(&[(0, "four"), (1, "more")], payload_len),
            Err(Error::WrongPayloadLength {
                payload_len,
                expected,
                actual: 4
            })
        );
    }
}

fn joining_checks_the_shards_even_for_an_empty_payload() {
    let decoder = Decoder::new(Code::new(2, 1).unwrap());
    let error = |present: &[(usize, &str)]| decoder.join(present, 0).unwrap_err();
    assert_eq!(
        error(&[(2, "")]),
        Error::TooFewShards {
            needed: 2,
            present: 1
        }
    );
    assert_eq!(
        error(&[(1, ""), (1, "")]),
        Error::RepeatedIndex { index: 1 }
    );
    assert_eq!(
        error(&[(0, ""), (1, ""), (3, "")]),
        Error::IndexOutOfRange {
            index: 3,
            total_shards: 3
        }
    );
    assert!(matches!(
        error(&[(0, ""), (1, ""), (2, "ab")]),
        Error::UnevenLength { index: 2, .. }
    ));
}
