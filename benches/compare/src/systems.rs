//! Real systems' configurations, each against the library that the system uses today.

use anyhow::{Context, Result, ensure};
use reed_solomon_lch::Backend;

use crate::clock::Clock;
use crate::codecs::incumbents::{Erasure, HighRateSimd, LeopardCodec};
use crate::codecs::polkadot::{Novelpoly, Ported};
use crate::codecs::{Codec, Ours, OursInPlace, Peer};
use crate::config::{Config, Job};
use crate::losses::Patterns;
use crate::measure::{self, Settings};
use crate::results::figure;

/// A system's name, its configuration, and two codecs: ours and the one that it uses.
type System = (&'static str, &'static str, [Box<dyn Codec>; 2]);

pub fn report(backend: Backend, clock: Clock, seed: u64) -> Result<()> {
    ensure!(
        !cfg!(feature = "rustfs"),
        "build with --no-default-features, or reed-solomon-erasure may run rustfs's C code, without SIMD"
    );
    let ours = || Box::new(Ours(backend));
    let simd = || Peer::ReedSolomonSimd.codec(None);
    let systems: [System; 8] = [
        (
            "Agave",
            "32+32x987:backblaze",
            [Box::new(OursInPlace(backend)), Box::new(Erasure)],
        ),
        ("Alpenglow", "32+32x1k", [ours(), simd()?]),
        // reed-solomon-simd keeps its own packing, and is not charged for converting to JAM's.
        ("JAM", "342+681x12:le", [ours(), simd()?]),
        ("JAM", "342+681x4k:le", [ours(), simd()?]),
        (
            "Celestia's Lumina",
            "128+128x512:leopard8",
            [ours(), Box::new(LeopardCodec)],
        ),
        (
            "Fibre in Lumina",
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
    let settings = Settings {
        patterns: Patterns::New,
        floor: false,
        clock,
        seed,
    };
    println!("| System | Configuration | Compared with | Encode | Decode |\n|---|---|---|--:|--:|");
    for (system, config, codecs) in systems {
        let config: Config = config.parse()?;
        print!("| {system} | {config} | {} |", codecs[1].name());
        for row in measure::run(&codecs, config, &[Job::Encode, Job::HalfLost], settings)
            .context(system)?
        {
            let (ours, theirs) = row
                .ours_and_best_peer()
                .context("a library does not support its own configuration")?;
            print!(" {}× at {} GB/s |", figure(ours / theirs), figure(ours));
        }
        println!();
    }
    println!("\nOur speed over the library's, on {backend}.");
    println!("Each decode meets a new loss pattern, with half of min(k, m) data shards lost.");
    println!("For Agave, both sides also rebuild the missing parity.");
    Ok(())
}
