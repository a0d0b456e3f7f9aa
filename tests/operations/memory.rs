//! The operations that read whole shards and write none need no memory of that size, and a matrix
//! code builds its table of groups only to repair.

use peak_alloc::PeakAlloc;
use reed_solomon_lch::{Code, Decoder, Encoder, MatrixCode};

use crate::suite::Suite;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

pub fn register(suite: &mut Suite) {
    suite.in_own_process(checking_100_mib_of_parity_takes_under_2_mib);
    suite.in_own_process(locating_errors_in_shards_of_64_mib_takes_under_1_mib);
    suite.in_own_process(the_groups_are_found_by_the_first_repair_and_kept);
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

fn locating_errors_in_shards_of_64_mib_takes_under_1_mib() {
    let [zeros, mut early, mut middle, mut late] = [(); 4].map(|()| vec![0; 64 << 20]);
    (early[5], middle[5000], late[63 << 20]) = (1, 1, 1);
    let mut present: Vec<_> = (0..10).map(|index| (index, &zeros)).collect();
    (present[1].1, present[3].1, present[6].1) = (&early, &middle, &late);

    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    let decoder = Decoder::new(Code::new(2, 8).unwrap()).single_threaded();
    assert_eq!(decoder.locate_errors(&present), Ok(vec![1, 3, 6]));
    let peak = HEAP.peak_usage() - before;
    assert!((1..1 << 20).contains(&peak), "{peak} bytes");
}

fn the_groups_are_found_by_the_first_repair_and_kept() {
    let code = MatrixCode::new(4, &[[1, 1, 0, 0], [0, 0, 1, 1], [1, 2, 4, 8]]).unwrap();
    code.encode(&[[1]; 4], &mut [[0]; 3]).unwrap();
    let grows_by_planning = |wanted| {
        let before = HEAP.current_usage();
        code.plan(&[1, 2, 3, 4, 5, 6], &[wanted]).unwrap();
        HEAP.current_usage() > before
    };
    assert_eq!([1, 0, 0].map(grows_by_planning), [false, true, false]);
}
