//! The operations that read whole shards and write none need no memory of that size.

use peak_alloc::PeakAlloc;
use reed_solomon_lch::{Code, Decoder, Encoder};

use crate::suite::Suite;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

pub fn register(suite: &mut Suite) {
    suite.in_own_process(checking_100_mib_of_parity_takes_under_2_mib);
}

fn checking_100_mib_of_parity_takes_under_2_mib() {
    let code = Code::new(100, 50).unwrap();
    // All zeros is a codeword, so one buffer stands for every sound shard.
    let zeros = vec![0; 2 << 20];
    let (mut early, mut late) = (zeros.clone(), zeros.clone());
    (early[5], late[5000]) = (1, 1);
    let mut present: Vec<_> = (0..150).map(|index| (index, &zeros)).collect();
    (present[7].1, present[120].1) = (&early, &late);

    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    let encoder = Encoder::new(code).single_threaded();
    assert_eq!(encoder.verify(&[&zeros; 100], &[&zeros; 50]), Ok(true));
    let decoder = Decoder::new(code).single_threaded();
    assert_eq!(decoder.locate_errors(&present), Ok(vec![7, 120]));
    let peak = HEAP.peak_usage() - before;
    assert!((1..2 << 20).contains(&peak), "{peak} bytes");
}
