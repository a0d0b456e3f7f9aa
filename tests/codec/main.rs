//! The codec, tested through its public API.
//!
//! Expected bytes come from [`oracle`], from frozen values or from other implementations, and never
//! from the crate. Name a back end to run only its tests: `cargo test --test codec -- ::neon`.

mod codeword;
mod oracle;
mod suite;

mod buffers;
mod codes;
mod encoding;
mod errors;
mod field;
mod fingerprints;
mod format;
mod lengths;
mod limits;
mod losses;
mod memory;
mod peers;
mod threads;
mod vectors;

use std::process::ExitCode;

fn main() -> ExitCode {
    let mut suite = suite::Suite::default();
    buffers::register(&mut suite);
    codes::register(&mut suite);
    encoding::register(&mut suite);
    errors::register(&mut suite);
    field::register(&mut suite);
    fingerprints::register(&mut suite);
    format::register(&mut suite);
    lengths::register(&mut suite);
    limits::register(&mut suite);
    losses::register(&mut suite);
    memory::register(&mut suite);
    peers::register(&mut suite);
    threads::register(&mut suite);
    vectors::register(&mut suite);
    suite.run()
}
