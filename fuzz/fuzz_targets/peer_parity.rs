//! The parity is that of reed-solomon-simd, reed-solomon-erasure and leopard-codec.

#![no_main]

use libfuzzer_sys::fuzz_target;
use reed_solomon_erasure::galois_8;
use reed_solomon_lch::{Code, Layout, Packing};
use reed_solomon_lch_fuzz::{Case, stale};
use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{DefaultRateEncoder, HighRateEncoder, LowRateEncoder, RateEncoder};

/// reed-solomon-erasure inverts a matrix of k² entries, which more would make slow.
const MAX_MATRIX_DATA_SHARDS: usize = 20;

fuzz_target!(|case: Case| {
    let (k, m) = (case.code.data_shards(), case.code.parity_shards());
    if m == 0 || case.len == 0 {
        return;
    }
    match case.code.layout() {
        Layout::HighRate => compare_simd::<HighRateEncoder<_>>(case),
        Layout::LowRate => compare_simd::<LowRateEncoder<_>>(case),
        Layout::Backblaze if k <= MAX_MATRIX_DATA_SHARDS => compare(case, |shards| {
            let peer = galois_8::ReedSolomon::new(k, m).unwrap();
            peer.encode(shards).unwrap();
        }),
        Layout::Cauchy => compare(case, |shards| encode_cauchy(shards, k)),
        Layout::Leopard8 if m <= k => {
            let len = case.len.next_multiple_of(64);
            compare(Case { len, ..case }, |shards| {
                leopard_codec::encode(shards, k).unwrap()
            });
        }
        _ => {
            let code = Code::new(k, m).unwrap().with_packing(case.code.packing());
            compare_simd::<DefaultRateEncoder<_>>(Case { code, ..case });
        }
    }
});

fn compare(case: Case, encode: impl FnOnce(&mut [Vec<u8>])) {
    let mut shards = case.data();
    shards.extend(stale(case.code.parity_shards(), case.len));
    encode(&mut shards);
    assert!(case.shards() == shards);
}

/// ISA-L's matrix, in reed-solomon-erasure's field.
fn encode_cauchy(shards: &mut [Vec<u8>], k: usize) {
    let (data, parity) = shards.split_at_mut(k);
    for (y, parity) in (k..).zip(parity) {
        parity.fill(0);
        for (x, data) in data.iter().enumerate() {
            galois_8::mul_slice_xor(galois_8::div(1, (x ^ y) as u8), data, parity);
        }
    }
}

fn compare_simd<Peer: RateEncoder<DefaultEngine>>(case: Case) {
    let (k, m) = (case.code.data_shards(), case.code.parity_shards());
    if !Peer::supports(k, m) {
        return;
    }
    // The peer takes no odd shards.
    let len = case.len.next_multiple_of(2);
    let mut shards = Case { len, ..case }.shards();
    for shard in &mut shards {
        repack_as_split(shard, case.code.packing());
    }
    let mut peer = Peer::new(k, m, len, DefaultEngine::new(), None).unwrap();
    for shard in &shards[..k] {
        peer.add_original_shard(shard).unwrap();
    }
    assert!(peer.encode().unwrap().recovery_iter().eq(&shards[k..]));
}

fn repack_as_split(shard: &mut [u8], packing: Packing) {
    let low = match packing {
        Packing::LittleEndian => 0,
        Packing::BigEndian => 1,
        _ => return,
    };
    for piece in shard.chunks_mut(64) {
        let bytes = |first: usize| piece.iter().copied().skip(first).step_by(2);
        let split: Vec<u8> = bytes(low).chain(bytes(1 - low)).collect();
        piece.copy_from_slice(&split);
    }
}
