//! A repair whose sources are added up in parts.

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use reed_solomon_lch::{Backend, Code, Decoder, Error, Plan};

use crate::codeword::{Codeword, Loss, STALE, decoder, seeded, stale};
use crate::for_each_codeword;
use crate::matrices::random_word;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(the_parts_of_any_code_add_up_to_the_wanted_shards);
    suite.on_every_backend(the_parts_of_any_matrix_add_up_to_the_wanted_shards);
    suite.once(a_part_may_have_more_weights_than_are_held_at_once);
    suite.once(a_bad_part_is_refused_and_nothing_is_written);
}

/// Deals the sources to a few zones at random. Each starts from stale bytes, which must stay in its sum.
fn assert_zones_add_up(rng: &mut SmallRng, plan: &Plan, shards: &[Vec<u8>], zones: usize) {
    let mut parts = vec![Vec::new(); zones];
    for &index in plan.sources() {
        parts[rng.random_range(0..zones)].push((index, &shards[index]));
    }
    let mut rest: Vec<_> = plan
        .wanted()
        .iter()
        .map(|&index| shards[index].clone())
        .collect();
    for mut part in parts {
        let mut sums = stale(rest.len(), shards[0].len());
        part.shuffle(rng);
        plan.add_part(&part, &mut sums).unwrap();
        for (byte, sum) in rest.iter_mut().flatten().zip(sums.concat()) {
            *byte ^= sum ^ STALE;
        }
    }
    assert!(rest.iter().flatten().all(|&byte| byte == 0), "{plan:?}");
}

fn the_parts_of_any_code_add_up_to_the_wanted_shards(backend: Backend) {
    for_each_codeword(|rng, word| {
        let count = rng.random_range(1..=word.code.parity_shards().min(24));
        let Loss {
            mut wanted,
            present,
        } = Loss::random(rng, word.code, count);
        wanted.push(present[0]);
        let plan = decoder(word.code, backend).plan(&present, &wanted).unwrap();
        assert_zones_add_up(rng, &plan, &word.shards, 3);
    });
}

fn the_parts_of_any_matrix_add_up_to_the_wanted_shards(backend: Backend) {
    let rng = &mut seeded(1);
    for _ in 0..100 {
        let (_, code, shards) = random_word(rng, backend);
        let mut indices = Vec::from_iter(0..shards.len());
        indices.shuffle(rng);
        let available = &indices[rng.random_range(0..=code.parity_shards())..];
        let mut wanted = indices.clone();
        wanted.retain(|&index| rng.random_bool(0.5) && code.plan(available, &[index]).is_ok());
        assert_zones_add_up(rng, &code.plan(available, &wanted).unwrap(), &shards, 3);
    }
}

fn a_part_may_have_more_weights_than_are_held_at_once() {
    let (rng, code) = (&mut seeded(2), Code::new(600, 500).unwrap());
    let (word, loss) = (
        Codeword::random(rng, code, 70),
        Loss::random(rng, code, 500),
    );
    let plan = Decoder::new(code)
        .plan(&loss.present, &loss.wanted)
        .unwrap();
    assert_zones_add_up(rng, &plan, &word.shards, 1);
}

fn a_bad_part_is_refused_and_nothing_is_written() {
    let plan = Decoder::new(Code::new(300, 2).unwrap())
        .plan(&Vec::from_iter(1..302), &[0])
        .unwrap();
    let (shard, mut outputs) = (&[1_u8; 8][..], stale(1, 8));
    let mut add = |part: &[(usize, &[u8])]| plan.add_part(part, &mut outputs).unwrap_err();
    for index in [0, 301, 302, usize::MAX] {
        assert_eq!(
            add(&[(1, shard), (index, shard)]),
            Error::NotSource { index }
        );
    }
    assert_eq!(
        add(&[(7, shard), (1, shard), (7, shard)]),
        Error::RepeatedIndex { index: 7 }
    );
    let uneven = |index, len, first_len| Error::UnevenLength {
        index,
        len,
        first_index: 7,
        first_len,
    };
    assert_eq!(add(&[(7, shard), (300, &shard[2..])]), uneven(300, 6, 8));
    assert_eq!(add(&[(7, &shard[2..])]), uneven(0, 8, 6));
    assert_eq!(outputs, stale(1, 8));

    let odd = plan.add_part(&[(7, &shard[1..])], &mut stale(1, 7));
    assert_eq!(odd, Err(Error::OddLength { len: 7 }));
    let miscounted = plan.add_part(&[(7, shard)], &mut stale(2, 8));
    assert_eq!(
        miscounted,
        Err(Error::WrongShardCount {
            expected: 1,
            actual: 2
        })
    );
}
