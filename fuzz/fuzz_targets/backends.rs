//! Every back end gives the same bytes, even from shards that are no codeword.

#![no_main]

use libfuzzer_sys::fuzz_target;
use reed_solomon_lch_fuzz::{Case, LossyCase, available_backends};

fuzz_target!(|input: LossyCase| {
    let LossyCase(case, loss) = input;
    let k = case.code.data_shards();
    let results = |backend| {
        let case = Case { backend, ..case };
        let mut shards = case.shards();
        let encoded = shards.clone();
        let (data, parity) = shards.split_at_mut(k);
        case.encoder().add_shard(k / 2, &data[0], parity).unwrap();
        (encoded, case.decode(&shards, &loss), shards)
    };

    let backends = available_backends();
    let expected = results(backends[0]);
    for &backend in &backends[1..] {
        assert!(results(backend) == expected, "{backend} differs");
    }
});
