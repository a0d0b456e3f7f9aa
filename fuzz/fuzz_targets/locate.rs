//! Up to half as many corrupt shards as spare ones are found exactly, and corrected. Past that, an
//! answer must still leave the other shards consistent.

#![no_main]

use fastrand::Rng;
use libfuzzer_sys::fuzz_target;
use reed_solomon_lch::Error;
use reed_solomon_lch_fuzz::{LossyCase, stale};

/// The key equation is quadratic in the corrupt shards, so more would only slow the fuzzer.
const MAX_CORRUPT: usize = 300;

fuzz_target!(|input: (LossyCase, u16, u64)| {
    let (LossyCase(case, loss), count, seed) = input;
    let (shards, decoder) = (case.shards(), case.decoder());
    let spare = loss.present.len() - case.code.data_shards();
    let count = match case.len {
        0 => 0,
        _ => usize::from(count) % (spare.min(MAX_CORRUPT) + 1),
    };

    let mut rng = Rng::with_seed(seed);
    let mut corrupt = rng.choose_multiple(loss.present.iter().copied(), count);
    corrupt.sort_unstable();
    let mut damaged = shards.clone();
    for &index in &corrupt {
        let start = rng.usize(..case.len);
        let end = if rng.bool() { start + 1 } else { case.len };
        for byte in &mut damaged[index][start..end] {
            *byte ^= 1 << rng.u8(..8);
        }
    }

    let mut present = loss.present_among(&damaged);
    let located = decoder.locate_errors(&present);
    if spare == 0 {
        assert!(matches!(located, Err(Error::NoSpareShards { .. })));
    } else if count <= spare / 2 {
        assert_eq!(located.as_ref(), Ok(&corrupt));
        let mut outputs = stale(loss.wanted.len(), case.len);
        let mut wanted: Vec<_> = loss.wanted.iter().copied().zip(&mut outputs).collect();
        decoder.decode_correcting(&present, &mut wanted).unwrap();
        loss.assert_recovered(&outputs, &shards);
    } else if let Ok(named) = located {
        assert!(named.len() <= spare / 2);
        present.retain(|(index, _)| named.binary_search(index).is_err());
        let (basis, rest) = present.split_at(case.code.data_shards());
        let indices = rest.iter().map(|&(index, _)| index);
        let mut wanted: Vec<_> = indices.zip(stale(rest.len(), case.len)).collect();
        decoder.decode(basis, &mut wanted).unwrap();
        assert!(rest.iter().zip(&wanted).all(|(a, b)| a.1 == b.1));
    } else {
        assert!(matches!(located, Err(Error::TooManyErrors { .. })));
    }
});
