//! Bad input gets an error that carries the values, and nothing is written.

use reed_solomon_lch::{Backend, Code, Decoder, Encoder, Error, Layout};

use crate::codeword::{BYTE_LAYOUTS, STALE, WIDE_LAYOUTS};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(a_code_needs_a_data_shard);
    suite.once(counts_past_65536_are_refused_without_overflow);
    suite.once(lists_of_the_wrong_length_are_refused);
    suite.once(uneven_lengths_are_refused_wherever_they_are);
    suite.once(odd_lengths_are_refused_above_256_points);
    suite.once(too_few_shards_are_refused_even_if_nothing_needs_decoding);
    suite.once(indices_out_of_range_are_refused_even_if_nothing_needs_decoding);
    suite.once(repeated_indices_are_refused_even_if_nothing_needs_decoding);
    suite.once(only_a_data_shard_can_be_updated);
    #[cfg(feature = "std")]
    suite.once(an_io_error_has_a_fitting_kind_and_keeps_the_error);
    suite.once(with_one_spare_the_message_asks_for_another);
    suite.once(messages_name_the_cause_and_the_values);
}

/// Makes calls on shards of the given lengths that must fail, and checks that they write nothing.
struct Refusals(Code);

impl Refusals {
    fn of(k: usize, m: usize) -> Self {
        Self(Code::new(k, m).unwrap())
    }

    fn encode(&self, data: &[usize], parity: &[usize]) -> Error {
        refusal(parity, |parity| {
            Encoder::new(self.0).encode(&inputs(data), parity)
        })
    }

    fn update(&self, index: usize, [old, new]: [usize; 2], parity: &[usize]) -> Error {
        let (old, new) = (vec![1; old], vec![2; new]);
        refusal(parity, |parity| {
            Encoder::new(self.0).update(index, &old, &new, parity)
        })
    }

    fn add_shard(&self, index: usize, len: usize, parity: &[usize]) -> Error {
        refusal(parity, |parity| {
            Encoder::new(self.0).add_shard(index, &vec![1; len], parity)
        })
    }

    /// Each shard is an index and a length.
    fn decode(&self, present: &[(usize, usize)], wanted: &[(usize, usize)]) -> Error {
        let present: Vec<_> = present.iter().map(|&(i, len)| (i, vec![1; len])).collect();
        let (indices, lens): (Vec<usize>, Vec<usize>) = wanted.iter().copied().unzip();
        refusal(&lens, |buffers| {
            let mut wanted: Vec<_> = indices.into_iter().zip(buffers).collect();
            Decoder::new(self.0).decode(&present, &mut wanted)
        })
    }

    /// The error that both `decode` and `plan` give for these indices.
    fn indices(&self, present: &[usize], wanted: &[usize]) -> Error {
        let error = Decoder::new(self.0).plan(present, wanted).unwrap_err();
        for len in [0, 8] {
            let sized = |list: &[usize]| list.iter().map(|&i| (i, len)).collect::<Vec<_>>();
            assert_eq!(self.decode(&sized(present), &sized(wanted)), error);
        }
        error
    }

    /// Runs the plan that gets shard 0 from shards 1 to k.
    fn run_plan(&self, sources: &[usize], outputs: &[usize]) -> Error {
        let available: Vec<usize> = (1..=self.0.data_shards()).collect();
        let plan = Decoder::new(self.0).plan(&available, &[0]).unwrap();
        refusal(outputs, |outputs| plan.run(&inputs(sources), outputs))
    }

    fn reconstruct(&self, lens: &[Option<usize>]) -> Error {
        let before: Vec<_> = lens.iter().map(|len| len.map(|len| vec![1; len])).collect();
        let mut shards = before.clone();
        let decoder = Decoder::new(self.0);
        let error = decoder.reconstruct(&mut shards).unwrap_err();
        assert_eq!(decoder.reconstruct_data(&mut shards), Err(error.clone()));
        assert_eq!(shards, before, "written despite {error:?}");
        error
    }
}

fn inputs(lens: &[usize]) -> Vec<Vec<u8>> {
    lens.iter().map(|&len| vec![1; len]).collect()
}

fn refusal(lens: &[usize], call: impl FnOnce(&mut [Vec<u8>]) -> Result<(), Error>) -> Error {
    let mut outputs: Vec<Vec<u8>> = lens.iter().map(|&len| vec![STALE; len]).collect();
    let error = call(&mut outputs).unwrap_err();
    let untouched = outputs.iter().flatten().all(|&byte| byte == STALE);
    assert!(untouched, "written despite {error:?}");
    error
}

fn a_code_needs_a_data_shard() {
    for m in [0, 1, 65536] {
        assert_eq!(Code::new(0, m), Err(Error::NoDataShards));
        for layout in WIDE_LAYOUTS.into_iter().chain(BYTE_LAYOUTS) {
            assert_eq!(Code::with_layout(0, m, layout), Err(Error::NoDataShards));
        }
    }
}

fn counts_past_65536_are_refused_without_overflow() {
    const MAX: usize = usize::MAX;
    let just_past = [(65536, 1), (1, 65536), (65537, 0), (32769, 32768)];
    let overflowing = [(MAX, 1), (1, MAX), (MAX, MAX), (MAX / 2 + 2, MAX / 2 + 2)];
    for (k, m) in just_past.into_iter().chain(overflowing) {
        let expected = Err(Error::TooManyShards {
            data_shards: k,
            parity_shards: m,
        });
        assert_eq!(Code::new(k, m), expected);
        for layout in WIDE_LAYOUTS {
            assert_eq!(Code::with_layout(k, m, layout), expected);
        }
        for layout in BYTE_LAYOUTS {
            assert!(Code::with_layout(k, m, layout).is_err());
        }
    }
}

fn lists_of_the_wrong_length_are_refused() {
    let code = Refusals::of(3, 2);
    let data = |expected, actual| Error::WrongDataCount { expected, actual };
    let parity = |expected, actual| Error::WrongParityCount { expected, actual };
    let other = |expected, actual| Error::WrongShardCount { expected, actual };
    for actual in [0, 4, 6] {
        let list = vec![8; actual];
        assert_eq!(code.encode(&list, &[8; 2]), data(3, actual));
        assert_eq!(code.encode(&[8; 3], &list), parity(2, actual));
        assert_eq!(code.update(0, [8; 2], &list), parity(2, actual));
        assert_eq!(code.add_shard(0, 8, &list), parity(2, actual));
        assert_eq!(code.run_plan(&list, &[8]), other(3, actual));
        assert_eq!(code.run_plan(&[8; 3], &list), other(1, actual));
        assert_eq!(code.reconstruct(&vec![Some(8); actual]), other(5, actual));
    }
    assert_eq!(Refusals::of(3, 0).encode(&[8; 2], &[]), data(3, 2));
}

fn uneven_lengths_are_refused_wherever_they_are() {
    let code = Refusals::of(3, 2);
    for len in [0, 7, 10] {
        let uneven = |index, first_index| Error::UnevenLength {
            index,
            len,
            first_index,
            first_len: 8,
        };
        assert_eq!(code.encode(&[8, 8, len], &[8, 8]), uneven(2, 0));
        assert_eq!(code.encode(&[8, 8, 8], &[8, len]), uneven(4, 0));
        assert_eq!(Refusals::of(2, 0).encode(&[8, len], &[]), uneven(1, 0));
        assert_eq!(code.update(1, [8, len], &[8, 8]), uneven(1, 1));
        assert_eq!(code.update(1, [8, 8], &[8, len]), uneven(4, 1));
        assert_eq!(code.add_shard(2, 8, &[len, 8]), uneven(3, 2));
        assert_eq!(code.run_plan(&[8, 8, len], &[8]), uneven(3, 1));
        assert_eq!(code.run_plan(&[8, 8, 8], &[len]), uneven(0, 1));
        let gaps = [None, Some(8), Some(8), Some(8), Some(len)];
        assert_eq!(code.reconstruct(&gaps), uneven(4, 1));

        let enough = [(2, 8), (1, 8), (3, 8)];
        assert_eq!(
            code.decode(&[(2, 8), (1, len), (3, 8)], &[(0, 8)]),
            uneven(1, 2)
        );
        assert_eq!(code.decode(&enough, &[(1, 8), (0, len)]), uneven(0, 2));
        assert_eq!(code.decode(&enough, &[(0, 8), (1, len)]), uneven(1, 2));
        let spare = [(2, 8), (1, 8), (0, 8), (4, len)];
        assert_eq!(code.decode(&spare, &[]), uneven(4, 2));
    }
}

fn odd_lengths_are_refused_above_256_points() {
    let code = Refusals::of(300, 2);
    for len in [1, 65] {
        let (odd, data) = (Error::OddLength { len }, [len; 300]);
        let present: Vec<_> = (1..).zip(data).collect();
        assert_eq!(code.encode(&data, &[len; 2]), odd);
        assert_eq!(code.update(0, [len; 2], &[len; 2]), odd);
        assert_eq!(code.add_shard(0, len, &[len; 2]), odd);
        assert_eq!(code.decode(&present, &[(0, len)]), odd);
        assert_eq!(code.decode(&present, &[]), odd);
        assert_eq!(code.run_plan(&data, &[len]), odd);
        assert_eq!(code.reconstruct(&[Some(len); 302]), odd);
    }
}

fn too_few_shards_are_refused_even_if_nothing_needs_decoding() {
    let code = Refusals::of(3, 2);
    let too_few = |present| Error::TooFewShards { needed: 3, present };
    assert_eq!(code.indices(&[4, 1], &[0]), too_few(2));
    assert_eq!(code.indices(&[4, 1], &[1]), too_few(2));
    assert_eq!(code.indices(&[4, 1], &[]), too_few(2));
    assert_eq!(code.indices(&[], &[]), too_few(0));
    assert_eq!(code.reconstruct(&[None; 5]), too_few(0));
    assert_eq!(
        code.reconstruct(&[Some(8), None, None, None, Some(8)]),
        too_few(2)
    );
}

fn indices_out_of_range_are_refused_even_if_nothing_needs_decoding() {
    let code = Refusals::of(3, 2);
    // 65536 would pass for shard 0 if it were narrowed before it is checked.
    for index in [5, 65536, usize::MAX] {
        let expected = Error::IndexOutOfRange {
            index,
            total_shards: 5,
        };
        assert_eq!(code.indices(&[1, 2, index], &[0]), expected);
        assert_eq!(code.indices(&[0, 1, 2, index], &[]), expected);
        assert_eq!(code.indices(&[1, 2, 3], &[0, index]), expected);
        assert_eq!(code.indices(&[0, 1, 2], &[1, index]), expected);
    }
}

fn repeated_indices_are_refused_even_if_nothing_needs_decoding() {
    let code = Refusals::of(3, 2);
    let repeated = |index| Error::RepeatedIndex { index };
    assert_eq!(code.indices(&[1, 3, 1], &[0]), repeated(1));
    assert_eq!(code.indices(&[0, 1, 2, 4, 4], &[]), repeated(4));
    assert_eq!(code.indices(&[1, 2, 3], &[0, 4, 0]), repeated(0));
    assert_eq!(code.indices(&[0, 1, 2], &[2, 2]), repeated(2));
}

fn only_a_data_shard_can_be_updated() {
    let code = Refusals::of(3, 2);
    for index in [3, 5, 65536, usize::MAX] {
        let expected = Error::NotDataShard {
            index,
            data_shards: 3,
        };
        assert_eq!(code.update(index, [8; 2], &[8; 2]), expected);
        assert_eq!(code.add_shard(index, 8, &[8; 2]), expected);
    }
}

#[cfg(feature = "std")]
fn an_io_error_has_a_fitting_kind_and_keeps_the_error() {
    use std::io::ErrorKind::{InvalidData, InvalidInput, OutOfMemory};

    for (error, kind) in [
        (Error::NoDataShards, InvalidInput),
        (Error::TooManyErrors { spare_shards: 2 }, InvalidData),
        (Error::OutOfMemory { len: 9 }, OutOfMemory),
    ] {
        let converted = std::io::Error::from(error.clone());
        assert_eq!(converted.kind(), kind);
        assert_eq!(converted.downcast().ok(), Some(error));
    }
}

fn with_one_spare_the_message_asks_for_another() {
    let decoder = Decoder::new(Code::new(1, 1).unwrap());
    let outcome = decoder.decode_correcting(&[(0, "ab"), (1, "cd")], &mut [(0, [0; 2])]);
    assert_eq!(
        outcome.unwrap_err().to_string(),
        "the shards disagree; naming the corrupt one takes another spare shard"
    );
}

fn messages_name_the_cause_and_the_values() {
    let (code, backend) = (Refusals::of(3, 2), Backend::Avx2Gfni);
    let misfit = Code::with_layout(65533, 3, Layout::HighRate);
    for (error, phrases) in [
        (Code::new(0, 1).unwrap_err(), &["at least 1 data shard"][..]),
        (
            Code::new(65000, 537).unwrap_err(),
            &["65000", "537", "65536"],
        ),
        (misfit.unwrap_err(), &["65533", "HighRate", "Sequential"]),
        (code.encode(&[8; 7], &[8; 2]), &["3 data shards", "7"]),
        (code.encode(&[8; 3], &[8; 7]), &["2 parity shards", "7"]),
        (code.reconstruct(&[None; 7]), &["5 shards", "7"]),
        (
            code.encode(&[96; 3], &[96, 94]),
            &["shard 4 is 94", "shard 0 is 96"],
        ),
        (
            Refusals::of(300, 1).add_shard(0, 77, &[77]),
            &["77", "odd", "256", "78"],
        ),
        (code.indices(&[4, 1], &[]), &["need 3", "only 2"]),
        (code.indices(&[9], &[]), &["shard 9", "5 shards"]),
        (code.indices(&[4, 4], &[]), &["shard 4", "twice"]),
        (
            code.add_shard(4, 8, &[8; 2]),
            &["shard 4", "not a data shard"],
        ),
        (
            Error::BackendUnavailable { backend },
            &["AVX2+GFNI", "not available"],
        ),
    ] {
        let message = error.to_string();
        for phrase in phrases {
            assert!(message.contains(phrase), "{message:?} lacks {phrase:?}");
        }
    }
}
