//! Real systems' shapes, each against the library that the system uses today.

use anyhow::{Context, Result, ensure};
use reed_solomon_lch::Backend;

use crate::clock::Clock;
use crate::codecs::incumbents::{Erasure, HighRateSimd, LeopardCodec};
use crate::codecs::polkadot::{Novelpoly, Ported};
use crate::codecs::{Codec, Ours, Peer};
use crate::heat::{self, Rules};
use crate::losses::Patterns;
use crate::results::figure;
use crate::shape::{Job, Shape};

/// Its name and its shape, with our codec and then its own library.
type System = (&'static str, &'static str, [Box<dyn Codec>; 2]);

pub fn report(backend: Backend, clock: Clock, seed: u64) -> Result<()> {
    ensure!(
        !cfg!(feature = "rustfs"),
        "build with --no-default-features, or reed-solomon-erasure may run rustfs's C code, without SIMD"
    );
    let ours = || Box::new(Ours::on(backend));
    let simd = || Peer::ReedSolomonSimd.codec(None);
    let systems: [System; 8] = [
        ("Agave", "32+32x987:backblaze", [ours(), Box::new(Erasure)]),
        ("Alpenglow", "32+32x1k", [ours(), simd()?]),
        ("JAM", "342+681x12", [ours(), simd()?]),
        ("JAM", "342+681x4k", [ours(), simd()?]),
        (
            "Celestia",
            "128+128x512:leopard8",
            [ours(), Box::new(LeopardCodec)],
        ),
        (
            "Fibre",
            "4096+12288x4k:high",
            [ours(), Box::new(HighRateSimd)],
        ),
        (
            "Polkadot",
            "256+744x20k:low:be",
            [Box::new(Ported(backend)), Box::new(Novelpoly)],
        ),
        ("HDFS", "6+3x1m:cauchy", [ours(), Peer::IsaL.codec(None)?]),
    ];
    let rules = Rules {
        patterns: Patterns::New,
        floor: false,
        clock,
        seed,
    };
    println!("| System | Shape | Uses | Encode | Decode |\n|---|---|---|--:|--:|");
    for (system, shape, codecs) in systems {
        let shape: Shape = shape.parse()?;
        print!("| {system} | {shape} | {} |", codecs[1].name());
        for row in
            heat::run(&codecs, shape, &[Job::Encode, Job::HalfLost], rules).context(system)?
        {
            let (ours, theirs) = row.duel().context("a library sat out its own shape")?;
            print!(" {}× at {} GB/s |", figure(ours / theirs), figure(ours));
        }
        println!();
    }
    println!("\nOur speed over the library's, on {backend}.");
    println!("Each decode meets a new loss pattern, with half of min(k, m) data shards lost.");
    Ok(())
}
