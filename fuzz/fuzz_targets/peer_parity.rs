//! The parity is reed-solomon-simd's, in its default and both forced rates.

#![no_main]

use libfuzzer_sys::fuzz_target;
use reed_solomon_lch::{Code, Layout, Packing};
use reed_solomon_lch_fuzz::Case;
use reed_solomon_simd::engine::DefaultEngine;
use reed_solomon_simd::rate::{DefaultRateEncoder, HighRateEncoder, LowRateEncoder, RateEncoder};

fuzz_target!(|case: Case| {
    let (k, m) = (case.code.data_shards(), case.code.parity_shards());
    let code = case.code.with_packing(Packing::Split);
    // The peer takes neither empty nor odd shards.
    let len = case.len.next_multiple_of(2).max(2);
    let case = Case { code, len, ..case };
    match code.layout() {
        Layout::HighRate => compare::<HighRateEncoder<_>>(case),
        Layout::LowRate => compare::<LowRateEncoder<_>>(case),
        _ => compare::<DefaultRateEncoder<_>>(Case {
            code: Code::new(k, m).unwrap(),
            ..case
        }),
    }
});

fn compare<Peer: RateEncoder<DefaultEngine>>(case: Case) {
    let (k, m) = (case.code.data_shards(), case.code.parity_shards());
    if !Peer::supports(k, m) {
        return;
    }
    let shards = case.shards();
    let mut peer = Peer::new(k, m, case.len, DefaultEngine::new(), None).unwrap();
    for shard in &shards[..k] {
        peer.add_original_shard(shard).unwrap();
    }
    assert!(peer.encode().unwrap().recovery_iter().eq(&shards[k..]));
}
