//! Unoptimised code gives every inlined value its own place on the stack, so this test means most at
//! `opt-level = 0`, where `.ci/run` also runs it. An overflow aborts the process.

use std::thread;

use reed_solomon_lch::Layout::{Backblaze, Cauchy, HighRate, Leopard8, LowRate, Sequential};
use reed_solomon_lch::Packing::{BigEndian, LittleEndian, Split};
use reed_solomon_lch::{Backend, Code, Decoder, Encoder};

/// Encodes, updates, decodes one, some and the most losses, and finds a corrupt shard.
fn run_operations(code: Code, len: usize, backend: Backend) {
    let (k, m) = (code.data_shards(), code.parity_shards());
    let encoder = Encoder::new(code)
        .single_threaded()
        .with_backend(backend)
        .unwrap();
    let decoder = Decoder::new(code)
        .single_threaded()
        .with_backend(backend)
        .unwrap();
    let shard = |index: usize| (0..len).map(|at| (at * 7 + index * index) as u8).collect();
    let mut shards: Vec<Vec<u8>> = (0..k + m).map(shard).collect();

    let (data, parity) = shards.split_at_mut(k);
    encoder.encode(data, parity).unwrap();
    encoder.update(0, &data[0], &data[1], parity).unwrap();
    data[0] = data[1].clone();

    for count in [1, m.div_ceil(2), m] {
        let mut gaps: Vec<_> = shards.iter().cloned().map(Some).collect();
        (0..count).for_each(|i| gaps[i * (k + m) / count] = None);
        decoder.reconstruct(&mut gaps).unwrap();
        assert!(gaps.iter().flatten().eq(&shards), "{code:?} on {backend}");
    }

    shards[1][0] ^= 1;
    let present: Vec<_> = shards.iter().enumerate().collect();
    assert_eq!(decoder.locate_errors(&present), Ok(vec![1]));
}

/// Counts for each method, and lengths with and without whole groups of blocks.
const SHAPES: [(usize, usize, usize); 8] = [
    (4, 2, 1102),
    (10, 4, 590),
    (8, 8, 590),
    (3, 13, 70),
    (30, 16, 134),
    (64, 64, 70),
    (100, 8, 6),
    (260, 40, 70),
];

#[test]
fn a_stack_of_256_kib_suffices_on_every_backend() {
    let formats = [
        (HighRate, Split),
        (LowRate, BigEndian),
        (Sequential, LittleEndian),
        (Backblaze, Split),
        (Cauchy, Split),
        (Leopard8, Split),
    ];
    for &backend in Backend::all() {
        // The first use of a back end checks it, so even asking for it belongs on the small stack.
        let work = move || {
            if !backend.is_available() {
                return;
            }
            for (k, m, len) in SHAPES {
                for (layout, packing) in &formats[..if k > 256 { 3 } else { 6 }] {
                    let code = Code::with_layout(k, m, *layout).unwrap();
                    run_operations(code.with_packing(*packing), len, backend);
                }
            }
        };
        let thread = thread::Builder::new().name(backend.to_string());
        thread
            .stack_size(256 << 10)
            .spawn(work)
            .unwrap()
            .join()
            .unwrap();
    }
}
