//! Given more than k shards that disagree, a decoder goes by the k with the lowest indices.

use rand::rngs::SmallRng;
use rand::{Rng, RngCore};
use reed_solomon_erasure::galois_8::ReedSolomon;
use reed_solomon_lch::{Backend, Code, Decoder, Layout, Packing};
use reed_solomon_novelpoly::{CodeParams, WrappedShard};

use crate::COUNTS;
use crate::codeword::{Codeword, Loss, decoder, formats, random_shards, seeded, stale};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(every_decode_goes_by_the_k_lowest_indices);
    suite.once(shards_that_disagree_decode_as_in_reed_solomon_erasure);
    suite.once(shards_that_disagree_decode_otherwise_in_reed_solomon_simd);
    suite.once(shards_that_disagree_decode_otherwise_in_leopard_codec);
    suite.once(shards_that_disagree_decode_otherwise_in_novelpoly);
}

fn lowest(indices: &[usize], k: usize) -> Vec<usize> {
    let mut sorted = indices.to_vec();
    sorted.sort_unstable();
    sorted[..k].to_vec()
}

/// The word with noise in every present shard but the k lowest.
fn with_wrong_spares(rng: &mut SmallRng, word: &Codeword, present: &[usize]) -> Codeword {
    let (code, mut shards) = (word.code, word.shards.clone());
    let last = lowest(present, code.data_shards())[code.data_shards() - 1];
    for &index in present.iter().filter(|&&index| index > last) {
        rng.fill_bytes(&mut shards[index]);
    }
    Codeword { code, shards }
}

/// Each call on the shards of `given` that are present must give those of `word` that are lost.
fn assert_every_call_gives(word: &Codeword, given: &Codeword, decoder: &Decoder, loss: &Loss) {
    let (k, present) = (word.code.data_shards(), given.present(&loss.present));

    // A new pattern, the better plan for one that repeats, and that plan remembered.
    for _ in 0..3 {
        let mut wanted = word.wanted(&loss.wanted);
        decoder.decode(&present, &mut wanted).unwrap();
        word.assert_shards(wanted);
    }

    let plan = decoder.plan(&loss.present, &loss.wanted).unwrap();
    assert_eq!(plan.sources(), lowest(&loss.present, k));
    let sources: Vec<_> = plan.sources().iter().map(|&i| &given.shards[i]).collect();
    let mut outputs = stale(loss.wanted.len(), word.len());
    plan.run(&sources, &mut outputs).unwrap();
    word.assert_shards(loss.wanted.iter().copied().zip(outputs));

    let mut all = given.with_gaps(&loss.present);
    decoder.reconstruct(&mut all).unwrap();
    word.assert_shards(loss.wanted.iter().map(|&i| (i, all[i].take().unwrap())));
    let mut data = given.with_gaps(&loss.present);
    decoder.reconstruct_data(&mut data).unwrap();
    word.assert_shards((0..k).map(|i| (i, data[i].take().unwrap())));

    let payload = word.data().concat();
    assert!(decoder.join(&present, payload.len()).unwrap() == payload);
    let mut joined = vec![0; payload.len()];
    decoder.join_into(&present, &mut joined).unwrap();
    assert!(joined == payload);
}

fn every_decode_goes_by_the_k_lowest_indices(backend: Backend) {
    let mut rng = seeded(25);
    for code in COUNTS.into_iter().flat_map(|(k, m)| formats(k, m)) {
        let (decoder, m) = (decoder(code, backend), code.parity_shards());
        // A decoder plans in haste for short shards, and with care for long ones.
        let long = (code.total_shards() < 16).then_some(8 << 10);
        for len in [66].into_iter().chain(long) {
            let word = Codeword::random(&mut rng, code, len);
            let (few, some) = (rng.random_range(1..m.min(4)), rng.random_range(1..m));
            let random = [few, some].map(|count| Loss::random(&mut rng, code, count));
            for loss in random.into_iter().chain([Loss::of(code, 0..m - 1)]) {
                let given = with_wrong_spares(&mut rng, &word, &loss.present);
                assert_every_call_gives(&word, &given, &decoder, &loss);
            }
        }
    }
}

/// Shards of noise, of which the first is lost, and what `reconstruct` makes of that one.
fn noise_and_our_first_shard(code: Code) -> (Vec<Vec<u8>>, Vec<u8>) {
    let noise = random_shards(&mut seeded(25), code.total_shards(), 64);
    let mut shards: Vec<_> = noise.iter().cloned().map(Some).collect();
    shards[0] = None;
    Decoder::new(code).reconstruct(&mut shards).unwrap();
    (noise, shards[0].take().unwrap())
}

fn shards_that_disagree_decode_as_in_reed_solomon_erasure() {
    let mut rng = seeded(25);
    for (k, m) in [(4, 2), (10, 20), (32, 32)] {
        let code = Code::with_layout(k, m, Layout::Backblaze).unwrap();
        let (decoder, peer) = (Decoder::new(code), ReedSolomon::new(k, m).unwrap());
        for lost in 1..m {
            let shards = random_shards(&mut rng, k + m, 67);
            let present = Loss::random(&mut rng, code, lost).present;
            let gaps = Codeword { code, shards }.with_gaps(&present);

            let (mut ours, mut theirs) = (gaps.clone(), gaps.clone());
            decoder.reconstruct(&mut ours).unwrap();
            peer.reconstruct(&mut theirs).unwrap();
            assert_eq!(ours, theirs);

            let (mut ours, mut theirs) = (gaps.clone(), gaps);
            decoder.reconstruct_data(&mut ours).unwrap();
            peer.reconstruct_data(&mut theirs).unwrap();
            assert_eq!(ours, theirs);
        }
    }
}

fn shards_that_disagree_decode_otherwise_in_reed_solomon_simd() {
    let (noise, ours) = noise_and_our_first_shard(Code::new(4, 4).unwrap());
    let theirs = |parity_count: usize| {
        let (data, parity) = ((1..).zip(&noise[1..4]), (0..parity_count).zip(&noise[4..]));
        reed_solomon_simd::decode(4, 4, data, parity).unwrap()[&0].clone()
    };
    assert_ne!(theirs(4), ours);
    assert_eq!(theirs(1), ours, "given only the k lowest");
}

fn shards_that_disagree_decode_otherwise_in_leopard_codec() {
    let code = Code::with_layout(4, 4, Layout::Leopard8).unwrap();
    let (noise, ours) = noise_and_our_first_shard(code);
    let theirs = |parity_count: usize| {
        let mut shards = vec![Vec::new(); 8];
        shards[1..4 + parity_count].clone_from_slice(&noise[1..4 + parity_count]);
        leopard_codec::reconstruct(&mut shards, 4).unwrap();
        shards.remove(0)
    };
    assert_ne!(theirs(4), ours);
    assert_eq!(theirs(1), ours, "given only the k lowest");
}

fn shards_that_disagree_decode_otherwise_in_novelpoly() {
    let code = Code::with_layout(4, 4, Layout::LowRate).unwrap();
    let (noise, ours) = noise_and_our_first_shard(code.with_packing(Packing::BigEndian));
    let peer = CodeParams::derive_parameters(8, 4).unwrap().make_encoder();
    let theirs = |parity_count: usize| -> Vec<u8> {
        let is_present = |index| (1..4 + parity_count).contains(&index);
        let shard = |i: usize| is_present(i).then(|| WrappedShard::new(noise[i].clone()));
        let payload = peer.reconstruct((0..8).map(shard).collect()).unwrap();
        let first_pairs = payload.chunks(2).step_by(4);
        first_pairs.flatten().copied().collect()
    };
    assert_ne!(theirs(4), ours);
    assert_eq!(theirs(1), ours, "given only the k lowest");
}
