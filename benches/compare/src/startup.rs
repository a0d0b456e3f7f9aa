//! The first encode in a new process, with whatever the codec sets up for it.

use std::env;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use reed_solomon_lch::{Backend, Encoder};

use crate::clock::median;
use crate::codecs::{Ours, peers};
use crate::config::Config;
use crate::measure::{checked, checked_parity};
use crate::results::figure;
use crate::shard::Shard;

const CONFIG: &str = "10+4x4k";
const PROCESSES: usize = 21;

pub fn report() -> Result<()> {
    let config: Config = CONFIG.parse()?;
    println!("| Codec | Median, µs | Slowest, µs |\n|---|--:|--:|");
    let peers = peers(&[], None)?;
    let peers = peers.iter().filter(|peer| peer.supports(config));
    let peers = peers.map(|peer| Some(peer.name()));
    for peer in [None].into_iter().chain(peers) {
        let mut times = Vec::new();
        for _ in 0..PROCESSES {
            let mut child = Command::new(env::current_exe()?);
            let output = child.arg("first-encode").args(peer).output()?;
            let errors = String::from_utf8_lossy(&output.stderr);
            ensure!(output.status.success(), "the child failed: {errors}");
            times.push(str::from_utf8(&output.stdout)?.trim().parse::<f64>()?);
        }
        let slowest = figure(times.iter().copied().fold(0.0, f64::max));
        let (name, median) = (peer.unwrap_or("reed-solomon-lch"), figure(median(times)));
        println!("| {name} | {median} | {slowest} |");
    }
    println!("\nA new encoder and its first {config} encode, in each of {PROCESSES} processes.");
    Ok(())
}

/// Prints the microseconds that this process takes for a peer's first encode, or for ours. The
/// check comes afterwards, since it would warm the codec up.
pub fn first_encode(peer: Option<&str>) -> Result<()> {
    let config: Config = CONFIG.parse()?;
    let data = Shard::random(config.k(), config.len, &mut Rng::with_seed(0));
    let peers = peers(&[], None)?;
    let start = Instant::now();
    let elapsed;
    if let Some(name) = peer {
        let peer = peers.iter().find(|peer| peer.name() == name);
        let peer = &**peer.context("no such peer")?;
        let mut call = peer.encoder(config, &data)?;
        call(None)?;
        elapsed = start.elapsed();
        drop(checked(call, &checked_parity(peer, config, &data)?)?);
    } else {
        // As a user would call it, with detection and the default threading.
        let mut parity = Shard::blanks(config.m(), config.len);
        Encoder::new(config.code).encode(&data, &mut parity)?;
        elapsed = start.elapsed();
        let expected = checked_parity(&Ours(Backend::best()), config, &data)?;
        ensure!(parity == expected, "wrong bytes");
    }
    println!("{}", elapsed.as_secs_f64() * 1e6);
    Ok(())
}
