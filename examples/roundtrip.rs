//! Cuts a file into shards, loses as many as each code allows, and restores it.
//!
//! ```sh
//! cargo run --release --example roundtrip -- FILE
//! ```
//!
//! It works in memory, and needs about four times the size of the file.

use std::error::Error;
use std::process::ExitCode;
use std::time::Instant;
use std::{env, fs};

use rand::seq::SliceRandom;
use reed_solomon_lch::{Backend, Code, Decoder, Encoder};

/// Fills the buffers that are about to be written. Unlike zero, it makes the system map their pages
/// before the clock starts.
const JUNK: u8 = 0xFF;

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("roundtrip: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<(), Box<dyn Error>> {
    let [path] = &env::args_os().skip(1).collect::<Vec<_>>()[..] else {
        return Err("expected one argument: the file to encode and restore".into());
    };
    let file = fs::read(path).map_err(|error| format!("cannot read {path:?}: {error}"))?;
    println!("{} bytes, on the {} back end", file.len(), Backend::best());
    for (data_shards, parity_shards) in [(10, 4), (342, 681), (1000, 200)] {
        round_trip(&file, Code::new(data_shards, parity_shards)?)?;
    }
    Ok(())
}

fn round_trip(file: &[u8], code: Code) -> Result<(), Box<dyn Error>> {
    let (k, m) = (code.data_shards(), code.parity_shards());
    // Every code takes an even length. The data shards are the file, padded with zeros.
    let shard_len = file.len().div_ceil(k).max(1).next_multiple_of(2);
    let mut stored = file.to_vec();
    stored.resize(k * shard_len, 0);
    stored.resize((k + m) * shard_len, JUNK);
    let mut shards: Vec<&mut [u8]> = stored.chunks_mut(shard_len).collect();

    let start = Instant::now();
    let (data, parity) = shards.split_at_mut(k);
    Encoder::new(code).encode(data, parity)?;
    let encode_time = start.elapsed();

    // Lose m shards at random, data before parity, since that is the most work to undo.
    let mut present: Vec<(usize, &mut [u8])> = shards.into_iter().enumerate().collect();
    present.shuffle(&mut rand::rng());
    present.sort_by_key(|&(index, _)| index < k);
    let mut lost = present.split_off(k);
    lost.iter_mut().for_each(|(_, shard)| shard.fill(JUNK));
    lost.retain(|&(index, _)| index < k);

    let start = Instant::now();
    Decoder::new(code).decode(&present, &mut lost)?;
    let decode_time = start.elapsed();

    if !stored.starts_with(file) {
        return Err(format!("{k}+{m} restored the wrong bytes").into());
    }
    let megabytes = file.len() as f64 / 1e6;
    println!(
        "{k:>4}+{m:<3}  shards of {shard_len:>9} bytes  encode {:>6.0} MB/s  \
         lose {m:>3}  decode {:>6.0} MB/s  restored",
        megabytes / encode_time.as_secs_f64(),
        megabytes / decode_time.as_secs_f64(),
    );
    Ok(())
}
