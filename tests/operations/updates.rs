//! Patching parity, and building it a shard at a time.

use rand::Rng;
use rand::seq::SliceRandom;
use reed_solomon_lch::Encoder;

use crate::codeword::{Codeword, formats, random_shards, seeded};
use crate::for_each_codeword;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(updates_one_after_another_arrive_at_the_parity_of_the_last_data);
    suite.once(shards_added_in_any_order_give_the_parity);
    suite.once(long_shards_are_updated_throughout_with_or_without_threads);
}

/// Starts from all zeros, a codeword of every code, and takes one shard through a detour.
fn updates_one_after_another_arrive_at_the_parity_of_the_last_data() {
    for_each_codeword(|rng, word| {
        let encoder = Encoder::new(word.code);
        let mut data = vec![vec![0; word.len()]; word.code.data_shards()];
        let mut parity = vec![vec![0; word.len()]; word.code.parity_shards()];
        let detour = random_shards(rng, 1, word.len()).remove(0);
        let first = (rng.random_range(0..data.len()), &detour);
        for (index, new) in [first].into_iter().chain(word.data().iter().enumerate()) {
            encoder
                .update(index, &data[index], new, &mut parity)
                .unwrap();
            data[index].clone_from(new);
        }
        word.assert_parity(&parity);
    });
}

fn shards_added_in_any_order_give_the_parity() {
    for_each_codeword(|rng, word| {
        let encoder = Encoder::new(word.code);
        let mut parity = vec![vec![0; word.len()]; word.code.parity_shards()];
        let mut arrivals: Vec<_> = word.data().iter().enumerate().collect();
        arrivals.shuffle(rng);
        for (index, shard) in arrivals {
            encoder.add_shard(index, shard, &mut parity).unwrap();
        }
        word.assert_parity(&parity);
    });
}

fn long_shards_are_updated_throughout_with_or_without_threads() {
    let mut rng = seeded(1);
    for code in formats(2, 5) {
        let old = Codeword::random(&mut rng, code, 160_001);
        let mut data = old.data().to_vec();
        rng.fill(data[1].as_mut_slice());
        let new = Codeword::from_data(code, data);
        for encoder in [Encoder::new(code), Encoder::new(code).single_threaded()] {
            let mut parity = old.shards[2..].to_vec();
            encoder
                .update(1, &old.shards[1], &new.shards[1], &mut parity)
                .unwrap();
            new.assert_parity(&parity);
        }
    }
}
