//! A decode worked out once and run many times.

use std::thread;

use rand::Rng;
use reed_solomon_lch::{Code, Decoder, Error, Plan};

use crate::codeword::{Codeword, Loss, formats, seeded, stale};
use crate::suite::Suite;
use crate::{COUNTS, LENS};

pub fn register(suite: &mut Suite) {
    suite.once(one_plan_repairs_stripes_of_any_length);
    suite.once(threads_can_share_a_plan);
    suite.once(a_plan_reads_k_available_shards_and_prefers_data);
    suite.once(a_plan_needs_k_distinct_shards_of_the_code);
    suite.once(a_plan_refuses_the_wrong_buffers_and_writes_nothing);
}

fn assert_repairs(plan: &Plan, word: &Codeword) {
    let sources: Vec<_> = plan.sources().iter().map(|&i| &word.shards[i]).collect();
    let mut outputs = stale(plan.wanted().len(), word.len());
    plan.run(&sources, &mut outputs).unwrap();
    word.assert_shards(plan.wanted().iter().copied().zip(outputs));
}

fn one_plan_repairs_stripes_of_any_length() {
    let mut rng = seeded(1);
    for code in COUNTS.into_iter().flat_map(|(k, m)| formats(k, m)) {
        let words = LENS.map(|len| Codeword::random(&mut rng, code, len));
        let m = code.parity_shards();
        for count in [1, rng.random_range(1..=m), m] {
            let Loss {
                mut wanted,
                present,
            } = Loss::random(&mut rng, code, count);
            wanted.push(present[0]);
            let plan = Decoder::new(code).plan(&present, &wanted).unwrap();
            assert_eq!(plan.wanted(), wanted);
            assert!(plan.sources().iter().all(|index| present.contains(index)));
            words.iter().for_each(|word| assert_repairs(&plan, word));
        }
    }
}

fn threads_can_share_a_plan() {
    let mut rng = seeded(2);
    for code in formats(40, 24) {
        let loss = Loss::random(&mut rng, code, 24);
        let plan = &Decoder::new(code)
            .plan(&loss.present, &loss.wanted)
            .unwrap();
        thread::scope(|scope| {
            for len in [70, 1000, 3000, 20_000] {
                let word = Codeword::random(&mut rng, code, len);
                scope.spawn(move || (0..10).for_each(|_| assert_repairs(plan, &word)));
            }
        });
    }
}

fn a_plan_reads_k_available_shards_and_prefers_data() {
    for code in formats(3, 3) {
        let plan = Decoder::new(code).plan(&[5, 4, 2, 0], &[1]).unwrap();
        assert!(matches!(plan.sources(), [0, 2, 4 | 5]));
    }
}

fn a_plan_needs_k_distinct_shards_of_the_code() {
    let decoder = Decoder::new(Code::new(2, 2).unwrap());
    let error = |available, wanted| decoder.plan(available, wanted).unwrap_err();
    assert_eq!(
        error(&[3], &[]),
        Error::TooFewShards {
            needed: 2,
            present: 1
        }
    );
    assert_eq!(error(&[1, 2, 1], &[0]), Error::RepeatedIndex { index: 1 });
    assert_eq!(error(&[1, 2], &[0, 0]), Error::RepeatedIndex { index: 0 });
    assert_eq!(
        error(&[1, 2], &[4]),
        Error::IndexOutOfRange {
            index: 4,
            total_shards: 4
        }
    );
}

fn a_plan_refuses_the_wrong_buffers_and_writes_nothing() {
    let decoder = Decoder::new(Code::new(2, 2).unwrap());
    let plan = decoder.plan(&[1, 2], &[0, 3]).unwrap();
    let error = |sources: &[&str], count| {
        let mut outputs = stale(count, 2);
        let error = plan.run(sources, &mut outputs).unwrap_err();
        assert_eq!(outputs, stale(count, 2));
        error
    };
    assert_eq!(
        error(&["ab"], 2),
        Error::WrongShardCount {
            expected: 2,
            actual: 1
        }
    );
    assert_eq!(
        error(&["ab", "cd"], 3),
        Error::WrongShardCount {
            expected: 2,
            actual: 3
        }
    );
    assert!(matches!(
        error(&["ab", "cdef"], 2),
        Error::UnevenLength { index: 2, .. }
    ));
    assert!(matches!(
        error(&["abcd", "efgh"], 2),
        Error::UnevenLength { index: 0, .. }
    ));
}
