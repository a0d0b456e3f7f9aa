//! The storage operations, in every layout and packing, against the codec suite's oracle.

#[allow(dead_code, reason = "the codec suite uses the rest")]
#[path = "../codec/codeword.rs"]
mod codeword;
#[allow(dead_code, reason = "the codec suite uses the rest")]
#[path = "../codec/oracle.rs"]
mod oracle;
#[allow(dead_code, reason = "the codec suite uses the rest")]
#[path = "../codec/suite.rs"]
mod suite;

mod accepting;
mod conveniences;
#[cfg(unix)]
mod guard_pages;
mod locating;
mod matrices;
mod memory;
mod migrating;
mod parts;
mod payloads;
mod plain_matrix;
mod plans;
mod ranges;
mod scrub;
mod selected;
mod spares;
mod updates;
mod verifying;

use std::process::ExitCode;

use codeword::{Codeword, formats, seeded};
use rand::rngs::SmallRng;

/// Counts that reach each way of coding: registers, matrices, and transforms within the subfield
/// and beyond it.
const COUNTS: [(usize, usize); 7] = [
    (1, 2),
    (4, 2),
    (10, 4),
    (5, 12),
    (33, 31),
    (260, 20),
    (9, 270),
];

/// A lone byte, a lone symbol, a block, and blocks with an even and an odd tail.
const LENS: [usize; 5] = [1, 2, 64, 202, 333];

/// Runs `test` on a random codeword of each count, length, layout and packing.
fn for_each_codeword(mut test: impl FnMut(&mut SmallRng, &Codeword)) {
    let mut rng = seeded(5);
    for code in COUNTS.into_iter().flat_map(|(k, m)| formats(k, m)) {
        for len in LENS {
            let word = Codeword::random(&mut rng, code, len);
            test(&mut rng, &word);
        }
    }
}

fn main() -> ExitCode {
    let mut suite = suite::Suite::default();
    accepting::register(&mut suite);
    conveniences::register(&mut suite);
    #[cfg(unix)]
    guard_pages::register(&mut suite);
    locating::register(&mut suite);
    matrices::register(&mut suite);
    memory::register(&mut suite);
    migrating::register(&mut suite);
    parts::register(&mut suite);
    payloads::register(&mut suite);
    plans::register(&mut suite);
    ranges::register(&mut suite);
    scrub::register(&mut suite);
    selected::register(&mut suite);
    spares::register(&mut suite);
    updates::register(&mut suite);
    verifying::register(&mut suite);
    suite.run()
}
