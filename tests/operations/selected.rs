//! Chosen parity shards, and parity added later.

use rand::Rng;
use rand::seq::SliceRandom;
use reed_solomon_lch::{Code, Decoder, Encoder, Error, Layout};

use crate::codeword::{Codeword, Loss, formats, random_shards, seeded, stale};
use crate::suite::Suite;
use crate::{for_each_codeword, oracle};

pub fn register(suite: &mut Suite) {
    suite.once(chosen_parity_shards_are_those_of_a_whole_encode);
    suite.once(added_parity_decodes_together_with_the_stored_shards);
    suite.once(a_parity_count_is_refused_exactly_when_stored_parity_would_change);
    suite.once(a_parity_count_must_fit_the_field);
    suite.once(a_bad_selection_is_refused_and_nothing_is_written);
}

fn chosen_parity_shards_are_those_of_a_whole_encode() {
    for_each_codeword(|rng, word| {
        let m = word.code.parity_shards();
        let mut indices: Vec<usize> = (word.code.data_shards()..).take(m).collect();
        indices.shuffle(rng);
        for count in [0, 1, rng.random_range(1..=m), m] {
            let mut wanted = word.wanted(&indices[..count]);
            Encoder::new(word.code)
                .encode_selected(word.data(), &mut wanted)
                .unwrap();
            word.assert_shards(wanted);
        }
    });
}

fn added_parity_decodes_together_with_the_stored_shards() {
    let mut rng = seeded(1);
    for (k, m, more) in [
        (10, 0, 4),
        (10, 3, 4),
        (10, 4, 9),
        (6, 2, 250),
        (6, 2, 300),
        (100, 70, 128),
    ] {
        let stays_put = m == 0 || usize::next_power_of_two(m) == usize::next_power_of_two(more);
        let can_grow = |code: &Code| match code.layout() {
            Layout::HighRate | Layout::Leopard8 => stays_put,
            Layout::Backblaze | Layout::Cauchy => k + more <= 256,
            _ => true,
        };
        for code in formats(k, m).filter(can_grow) {
            let mut word = Codeword::random(&mut rng, code, 202);
            word.code = code.with_parity_shards(more).unwrap();
            let mut added = word.wanted(&Vec::from_iter(k + m..k + more));
            Encoder::new(word.code)
                .encode_selected(word.data(), &mut added)
                .unwrap();
            word.shards
                .extend(added.into_iter().map(|(_, shard)| shard));

            word.assert_parity(&oracle::parity(word.code, word.data()));
            word.assert_decodes(&Decoder::new(word.code), &Loss::of(word.code, 0..more));
        }
    }
}

fn a_parity_count_is_refused_exactly_when_stored_parity_would_change() {
    let data = random_shards(&mut seeded(2), 5, 4);
    for (from, to) in (0..10).flat_map(|from| (0..10).map(move |to| (from, to))) {
        for (old, new) in formats(5, from).zip(formats(5, to)) {
            let new = new.with_packing(old.packing());
            let (stored, afresh) = (oracle::parity(old, &data), oracle::parity(new, &data));
            let expected = if stored.iter().zip(&afresh).all(|(a, b)| a == b) {
                Ok(new)
            } else {
                Err(Error::ParityWouldChange { from, to })
            };
            assert_eq!(old.with_parity_shards(to), expected, "{old:?}");
        }
    }
}

fn a_parity_count_must_fit_the_field() {
    let code = Code::with_layout(5, 2, Layout::LowRate).unwrap();
    let grown = |count| code.with_parity_shards(count).map(Code::parity_shards);
    assert_eq!(grown(65528), Ok(65528));
    assert!(matches!(grown(65529), Err(Error::LayoutDoesNotFit { .. })));
    assert!(matches!(
        grown(usize::MAX),
        Err(Error::TooManyShards { .. })
    ));

    for (layout, most) in [
        (Layout::Backblaze, 251),
        (Layout::Cauchy, 251),
        (Layout::Leopard8, 128),
    ] {
        let code = Code::with_layout(5, 0, layout).unwrap();
        let grown = |count| code.with_parity_shards(count).map(Code::parity_shards);
        assert_eq!(grown(most), Ok(most));
        assert!(matches!(
            grown(most + 1),
            Err(Error::LayoutDoesNotFit { .. })
        ));
    }
}

fn a_bad_selection_is_refused_and_nothing_is_written() {
    let encoder = Encoder::new(Code::new(2, 300).unwrap());
    let error = |data: &[&str], indices: [usize; 2], len| {
        let mut outputs = stale(2, len);
        let mut wanted: Vec<_> = indices.into_iter().zip(&mut outputs).collect();
        let error = encoder.encode_selected(data, &mut wanted).unwrap_err();
        assert_eq!(outputs, stale(2, len));
        error
    };
    let data = ["ab", "cd"];
    assert_eq!(
        error(&data[..1], [2, 3], 2),
        Error::WrongDataCount {
            expected: 2,
            actual: 1
        }
    );
    assert_eq!(
        error(&data, [2, 1], 2),
        Error::NotParityShard {
            index: 1,
            data_shards: 2
        }
    );
    assert_eq!(
        error(&data, [2, 302], 2),
        Error::IndexOutOfRange {
            index: 302,
            total_shards: 302
        }
    );
    assert_eq!(error(&data, [7, 7], 2), Error::RepeatedIndex { index: 7 });
    assert!(matches!(
        error(&data, [9, 3], 4),
        Error::UnevenLength { index: 9, .. }
    ));
    assert_eq!(error(&["a", "b"], [2, 3], 1), Error::OddLength { len: 1 });
}
