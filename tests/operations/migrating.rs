//! What the migration page and the guide's note on packets say, against other libraries' coders.

use reed_solomon_erasure::galois_8::ReedSolomon;
use reed_solomon_lch::{Code, Decoder, Encoder, Error, Layout, Packing};
use reed_solomon_novelpoly::{CodeParams, WrappedShard};
use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{HighRateEncoder, RateEncoder};

use crate::codeword::{Codeword, formats, random_shards, seeded};
use crate::oracle::is_bytewise;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(fibre_is_high_rate_and_not_the_default_code);
    suite.once(novelpoly_pads_to_our_shard_length_and_returns_the_padding);
    suite.once(an_object_coded_in_blocks_verifies_whole_but_is_joined_block_by_block);
    suite.once(older_rustfs_objects_are_joined_block_by_block_under_the_default_code);
    suite.once(swapped_halves_of_a_backblaze_stripe_verify_and_join_wrongly);
    suite.once(xor_parity_is_leopard8_and_neither_cauchy_nor_backblaze);
    suite.once(shards_rounded_up_to_64_bytes_are_those_of_a_padded_payload);
    suite.once(packets_padded_further_decode_rightly_only_from_a_valid_offset);
}

type Shards = Vec<Vec<u8>>;

fn content(len: usize) -> Vec<u8> {
    random_shards(&mut seeded(18), 1, len).remove(0)
}

/// Data shards of `len` bytes that hold the payload in order, and zeros for the parity.
fn cut(code: Code, payload: &[u8], len: usize) -> Shards {
    let mut padded = payload.to_vec();
    padded.resize(code.total_shards() * len, 0);
    padded.chunks(len).map(<[u8]>::to_vec).collect()
}

fn verifies(code: Code, shards: &[Vec<u8>]) -> bool {
    let (data, parity) = shards.split_at(code.data_shards());
    Encoder::new(code).verify(data, parity).unwrap()
}

/// Joins the last k shards, so that some data must be decoded.
fn join(code: Code, shards: &[impl AsRef<[u8]>], len: usize) -> Result<Vec<u8>, Error> {
    let present: Vec<_> = shards
        .iter()
        .enumerate()
        .skip(code.parity_shards())
        .collect();
    Decoder::new(code).join(&present, len).map(Vec::from)
}

/// What each drive holds once every block has been coded by itself.
fn drives(object: &[u8], block_len: usize, encode: impl Fn(&[u8]) -> Shards) -> Shards {
    let append = |drives: Shards, pieces: Shards| {
        let pairs = drives.into_iter().zip(pieces);
        pairs
            .map(|(drive, piece)| [drive, piece].concat())
            .collect()
    };
    object.chunks(block_len).map(encode).reduce(append).unwrap()
}

fn join_blocks(code: Code, drives: &[Vec<u8>], len: usize, block_len: usize) -> Vec<u8> {
    let block = |start: usize| {
        let this_len = block_len.min(len - start);
        let offset = start / block_len * code.shard_len(block_len);
        let piece = offset..offset + code.shard_len(this_len);
        let pieces: Vec<_> = drives.iter().map(|drive| &drive[piece.clone()]).collect();
        join(code, &pieces, this_len).unwrap()
    };
    (0..len).step_by(block_len).flat_map(block).collect()
}

fn backblaze(k: usize, m: usize) -> (Code, impl Fn(&[u8]) -> Shards) {
    let code = Code::with_layout(k, m, Layout::Backblaze).unwrap();
    let encode = move |block: &[u8]| {
        let mut shards = cut(code, block, block.len().div_ceil(k));
        ReedSolomon::new(k, m).unwrap().encode(&mut shards).unwrap();
        shards
    };
    (code, encode)
}

fn fibre_is_high_rate_and_not_the_default_code() {
    let (k, m, len) = (4096, 12_288, 2);
    let mut shards = random_shards(&mut seeded(18), k, len);
    let mut peer = HighRateEncoder::new(k, m, len, DefaultEngine::new(), None).unwrap();
    for shard in &shards {
        peer.add_original_shard(shard).unwrap();
    }
    shards.extend(peer.encode().unwrap().recovery_iter().map(<[u8]>::to_vec));

    let codes = [Code::with_layout(k, m, Layout::HighRate), Code::new(k, m)];
    let verdicts = codes.map(|code| verifies(code.unwrap(), &shards));
    assert_eq!(verdicts, [true, false]);
}

fn novelpoly_pads_to_our_shard_length_and_returns_the_padding() {
    let peer = CodeParams::derive_parameters(20, 7).unwrap().make_encoder();
    let code = Code::with_layout(4, 16, Layout::LowRate).unwrap();
    for len in [1, 7, 8, 9, 1001] {
        let mut payload = content(len);
        let shards: Vec<WrappedShard> = peer.encode(&payload).unwrap();
        payload.resize(4 * code.shard_len(len), 0);
        let all = shards.iter().cloned().map(Some).collect();
        assert_eq!(peer.reconstruct(all).unwrap(), payload);
        assert_eq!(peer.reconstruct_from_systematic(shards).unwrap(), payload);
    }
}

fn an_object_coded_in_blocks_verifies_whole_but_is_joined_block_by_block() {
    let (code, encode) = backblaze(2, 1);
    let stored = drives(b"ABCDEFGH", 4, encode);
    assert!(verifies(code, &stored));
    assert_eq!(join(code, &stored, 8).unwrap(), b"ABEFCDGH");
    assert_eq!(join_blocks(code, &stored, 8, 4), b"ABCDEFGH");

    // Each block has padding of its own, and the last is short.
    let ((code, encode), object) = (backblaze(3, 2), content(2500));
    let stored = drives(&object, 1024, encode);
    assert!(verifies(code, &stored));
    assert_eq!(join_blocks(code, &stored, 2500, 1024), object);
}

fn older_rustfs_objects_are_joined_block_by_block_under_the_default_code() {
    let object = content(2500);
    for (k, m) in [(2, 2), (5, 3), (12, 4)] {
        let code = Code::new(k, m).unwrap();
        let stored = drives(&object, 1024, |block| {
            let mut shards = cut(code, block, block.len().div_ceil(k).next_multiple_of(2));
            shards.truncate(k);
            shards.extend(reed_solomon_simd::encode(k, m, &shards).unwrap());
            shards
        });
        assert_eq!(join_blocks(code, &stored, 2500, 1024), object);
        assert!(!verifies(backblaze(k, m).0, &stored));
        // Its pieces are valid ranges of a whole drive only if they are multiples of 64.
        assert_eq!(verifies(code, &stored), k == 2);
    }
}

fn swapped_halves_of_a_backblaze_stripe_verify_and_join_wrongly() {
    let object = content(240);
    for (k, m) in [(2, 2), (4, 4), (12, 4)] {
        let (code, encode) = backblaze(k, m);
        let mut shards = encode(&object);
        shards.rotate_left((k + m) / 2);
        assert!(verifies(code, &shards), "{k}+{m}");
        assert_ne!(join(code, &shards, 240).unwrap(), object);
    }
}

fn xor_parity_is_leopard8_and_neither_cauchy_nor_backblaze() {
    let mut shards = random_shards(&mut seeded(18), 2, 101);
    shards.push((0..101).map(|at| shards[0][at] ^ shards[1][at]).collect());
    let verdicts = [Layout::Leopard8, Layout::Cauchy, Layout::Backblaze]
        .map(|layout| verifies(Code::with_layout(2, 1, layout).unwrap(), &shards));
    assert_eq!(verdicts, [true, false, false]);
}

fn shards_rounded_up_to_64_bytes_are_those_of_a_padded_payload() {
    let code = Code::with_layout(4, 2, Layout::Leopard8).unwrap();
    let split = |payload: Vec<u8>| -> Shards {
        let shards = Encoder::new(code).split(payload).unwrap();
        shards.into_iter().map(Vec::from).collect()
    };
    let mut payload = content(1000);
    let mut theirs = cut(code, &payload, 256);
    leopard_codec::encode(&mut theirs, 4).unwrap();

    let refusal = join(code, &theirs, 1000).unwrap_err();
    assert!(matches!(
        refusal,
        Error::WrongPayloadLength {
            expected: 250,
            actual: 256,
            ..
        }
    ));
    let refusal = leopard_codec::encode(&mut split(payload.clone()), 4).unwrap_err();
    assert!(matches!(
        refusal,
        leopard_codec::LeopardError::InvalidShardSize(250)
    ));

    assert_eq!(join(code, &theirs, 4 * 256).unwrap()[..1000], payload);
    payload.resize(1000_usize.next_multiple_of(64 * 4), 0);
    assert_eq!(split(payload), theirs);
}

fn packets_padded_further_decode_rightly_only_from_a_valid_offset() {
    let mut rng = seeded(18);
    for code in formats(4, 2) {
        for sent_len in [1200, 1216] {
            let mut word = Codeword::random(&mut rng, code, sent_len);
            word.shards
                .iter_mut()
                .for_each(|packet| packet.resize(1500, 0));
            let (present, mut wanted) = (word.present(&[0, 3, 4, 5]), word.wanted(&[1, 2]));
            Decoder::new(code).decode(&present, &mut wanted).unwrap();

            let is_right = wanted
                .iter()
                .all(|(index, packet)| *packet == word.shards[*index]);
            let is_split = code.packing() == Packing::Split && !is_bytewise(code);
            assert_eq!(
                is_right,
                !is_split || sent_len == 1216,
                "{code:?}, {sent_len} bytes"
            );
        }
    }
}
