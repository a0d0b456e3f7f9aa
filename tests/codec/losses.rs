//! Any wanted shards come back from any k.

use std::mem;
use std::sync::LazyLock;

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use reed_solomon_lch::{Backend, Code};

use crate::codeword::{
    Codeword, Loss, byte_formats, decoder, encoder, formats, of_any_size, seeded, stale,
};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(every_loss_pattern_of_every_small_code_decodes);
    suite.on_every_backend(random_codes_recover_from_every_kind_of_loss);
    suite.on_every_backend(one_plus_one_is_a_mirror);
    suite.on_every_backend(parity_comes_back_while_unwanted_data_is_missing_too);
    suite.on_every_backend(a_plan_recovers_many_codewords_of_any_length);
    suite.on_every_backend(reconstruct_fills_every_gap_and_reconstruct_data_only_those_in_the_data);
    suite.on_every_backend(a_decoder_never_mistakes_a_loss_for_the_one_before);
    suite.slow(|suite| {
        suite.on_every_backend(shards_of_many_stripes_recover_from_every_kind_of_loss);
        suite.on_every_backend(every_number_of_losses_decodes);
        suite.on_every_backend(every_loss_pattern_of_common_codes_decodes);
    });
}

fn assert_every_pattern_decodes(word: &Codeword, backend: Backend) {
    let (code, decoder) = (word.code, decoder(word.code, backend));
    for mask in 0..1_u32 << code.total_shards() {
        if mask.count_ones() as usize <= code.parity_shards() {
            let lost = (0..code.total_shards()).filter(|index| mask >> index & 1 == 1);
            let loss = Loss::of(code, lost);
            word.assert_decodes(&decoder, &loss);
            word.assert_decodes(&decoder, &loss.wanting(|&index| index < code.data_shards()));
        }
    }
}

fn every_loss_pattern_of_every_small_code_decodes(backend: Backend) {
    let mut rng = seeded(1);
    for total in 1..=9 {
        for code in (1..=total).flat_map(|k| formats(k, total - k)) {
            assert_every_pattern_decodes(&Codeword::random(&mut rng, code, 67), backend);
        }
    }
}

fn every_loss_pattern_of_common_codes_decodes(backend: Backend) {
    let mut rng = seeded(2);
    for (k, m) in [(10, 4), (12, 4), (17, 3), (6, 6), (4, 8)] {
        for code in byte_formats(k, m).chain([Code::new(k, m).unwrap()]) {
            assert_every_pattern_decodes(&Codeword::random(&mut rng, code, 64), backend);
        }
    }
}

/// Losses that lead to different plans and locators: few and many, scattered and in runs.
pub fn kinds_of_loss(rng: &mut SmallRng, code: Code) -> Vec<Loss> {
    let (k, m) = (code.data_shards(), code.parity_shards());
    let (few, some) = (rng.random_range(2..=8).min(m), rng.random_range(0..=m));
    let run_start = rng.random_range(0..=k + m - some);
    let most = Loss::random(rng, code, m);
    let present_too = Loss {
        wanted: most.wanted.iter().chain(&most.present).copied().collect(),
        present: most.present.clone(),
    };
    vec![
        Loss::random(rng, code, m.min(1)),
        Loss::random(rng, code, few),
        Loss::random(rng, code, some),
        Loss::of(code, 0..m),
        Loss::of(code, k..k + m),
        Loss::of(code, k..k + m).wanting(|_| rng.random_bool(0.5)),
        Loss::of(code, run_start..run_start + some),
        most.wanting(|&index| index < k),
        most.wanting(|&index| index >= k),
        most.wanting(|index| most.wanted.first() == Some(index)),
        present_too,
    ]
}

fn assert_recovers_from_every_kind_of_loss(words: &[Codeword], backend: Backend) {
    let mut rng = seeded(3);
    for word in words {
        word.assert_encodes(&encoder(word.code, backend));
        let decoder = decoder(word.code, backend);
        for loss in kinds_of_loss(&mut rng, word.code) {
            word.assert_decodes(&decoder, &loss);
        }
    }
}

fn random_codes_recover_from_every_kind_of_loss(backend: Backend) {
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let mut rng = seeded(4);
        let word = |_| {
            let (k, m) = (of_any_size(&mut rng, 10), of_any_size(&mut rng, 10));
            let codes: Vec<Code> = formats(k, m).collect();
            let (&code, len) = (codes.choose(&mut rng).unwrap(), of_any_size(&mut rng, 9));
            Codeword::random(&mut rng, code, len)
        };
        (0..300).map(word).collect()
    });
    assert_recovers_from_every_kind_of_loss(&WORDS, backend);
}

/// The plan changes with the number of losses, wherever the cost model draws its lines.
fn every_number_of_losses_decodes(backend: Backend) {
    let mut rng = seeded(5);
    for (k, m) in [(32, 32), (300, 40), (20, 100)] {
        for code in formats(k, m) {
            let (word, decoder) = (Codeword::random(&mut rng, code, 66), decoder(code, backend));
            for count in 0..=m {
                let loss = Loss::random(&mut rng, code, count);
                word.assert_decodes(&decoder, &loss);
                word.assert_decodes(&decoder, &loss.wanting(|&index| index < k));
            }
        }
    }
}

fn shards_of_many_stripes_recover_from_every_kind_of_loss(backend: Backend) {
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let mut rng = seeded(6);
        let shapes = [
            (4, 2, 150_001),
            (10, 4, 70_001),
            (10, 20, 20_001),
            (60, 24, 10_001),
            (70, 150, 4_502),
            (600, 70, 2_302),
        ];
        let mut words = Vec::new();
        for (turn, (k, m, len)) in shapes.into_iter().enumerate() {
            // Every layout of GF(2^16), with the packings and the byte layouts taking turns.
            for code in formats(k, m).skip(turn % 3).step_by(3) {
                words.push(Codeword::random(&mut rng, code, len));
            }
        }
        words
    });
    assert_recovers_from_every_kind_of_loss(&WORDS, backend);
}

fn one_plus_one_is_a_mirror(backend: Backend) {
    // Backblaze's polynomial is a constant too, and Cauchy's one weight is 1 / (0 + 1).
    for code in formats(1, 1) {
        for len in [0, 1, 2, 63, 64, 65, 255] {
            let shards = vec![(0..len).collect(); 2];
            let word = Codeword { code, shards };
            word.assert_encodes(&encoder(code, backend));
            assert_every_pattern_decodes(&word, backend);
        }
    }
}

fn parity_comes_back_while_unwanted_data_is_missing_too(backend: Backend) {
    let mut rng = seeded(7);
    for (k, m) in [(2, 2), (10, 4), (5, 20), (300, 30)] {
        for code in formats(k, m) {
            let (word, decoder) = (Codeword::random(&mut rng, code, 70), decoder(code, backend));
            for parity in k..k + m {
                let loss = Loss::of(code, (0..k.min(m - 1)).chain([parity]));
                word.assert_decodes(&decoder, &loss.wanting(|&index| index == parity));
            }
        }
    }
}

fn a_plan_recovers_many_codewords_of_any_length(backend: Backend) {
    let mut rng = seeded(8);
    for code in [(10, 4), (20, 40), (260, 20)]
        .map(|(k, m)| formats(k, m))
        .into_iter()
        .flatten()
    {
        let words = [700, 0, 65].map(|len| Codeword::random(&mut rng, code, len));
        for Loss { wanted, present } in kinds_of_loss(&mut rng, code) {
            let plan = decoder(code, backend).plan(&present, &wanted).unwrap();
            assert_eq!(plan.wanted(), wanted);
            assert_eq!(plan.sources().len(), code.data_shards());
            assert!(plan.sources().iter().all(|index| present.contains(index)));
            for word in &words {
                let sources: Vec<_> = plan.sources().iter().map(|&i| &word.shards[i]).collect();
                let mut outputs = stale(wanted.len(), word.len());
                plan.run(&sources, &mut outputs).unwrap();
                word.assert_shards(wanted.iter().copied().zip(outputs));
            }
        }
    }
}

fn reconstruct_fills_every_gap_and_reconstruct_data_only_those_in_the_data(backend: Backend) {
    let mut rng = seeded(9);
    for (k, m, len) in [(3, 0, 5), (3, 2, 0), (10, 4, 131), (40, 250, 66)] {
        for code in formats(k, m) {
            let (word, decoder) = (
                Codeword::random(&mut rng, code, len),
                decoder(code, backend),
            );
            for loss in kinds_of_loss(&mut rng, code) {
                let gaps = word.with_gaps(&loss.present);
                let (mut all, mut data) = (gaps.clone(), gaps.clone());
                decoder.reconstruct(&mut all).unwrap();
                word.assert_shards((0..).zip(all.iter().map(|shard| shard.as_ref().unwrap())));
                decoder.reconstruct_data(&mut data).unwrap();
                assert_eq!(data, [&all[..k], &gaps[k..]].concat(), "{code:?}");
            }
        }
    }
}

/// Losses that differ from the first in one respect each, where a remembered plan might be reused.
pub fn similar_losses(rng: &mut SmallRng, code: Code) -> Vec<Loss> {
    let Loss { wanted, present } = Loss::random(rng, code, code.parity_shards());
    let changed = |change: &dyn Fn(&mut Vec<usize>, &mut Vec<usize>)| {
        let (mut wanted, mut present) = (wanted.clone(), present.clone());
        change(&mut wanted, &mut present);
        Loss { wanted, present }
    };
    vec![
        changed(&|_, _| ()),
        changed(&|wanted, _| wanted.reverse()),
        changed(&|_, present| present.reverse()),
        changed(&|wanted, _| wanted.truncate(1)),
        changed(&|wanted, _| _ = wanted.remove(0)),
        changed(&|wanted, present| wanted[0] = present[0]),
        changed(&|wanted, present| present[0] = wanted[0]),
        changed(&|wanted, present| mem::swap(&mut wanted[0], &mut present[0])),
        // The two lists, one after the other, are as before.
        changed(&|wanted, present| present.push(wanted.remove(0))),
    ]
}

fn a_decoder_never_mistakes_a_loss_for_the_one_before(backend: Backend) {
    let mut rng = seeded(10);
    for (k, m) in [(4, 2), (10, 4), (40, 24)] {
        let losses = similar_losses(&mut rng, Code::new(k, m).unwrap());
        // The decoders take turns on the same losses, and the best method changes with the length.
        let words = |code| [2, 700].map(|len| Codeword::random(&mut rng, code, len));
        let words: Vec<_> = formats(k, m).map(words).collect();
        let decoders: Vec<_> = formats(k, m).map(|code| decoder(code, backend)).collect();
        for other in &losses {
            for (loss, length) in [(&losses[0], 0), (other, 0), (other, 1), (other, 0)] {
                for (words, decoder) in words.iter().zip(&decoders) {
                    words[length].assert_decodes(decoder, loss);
                }
            }
        }
    }
}
