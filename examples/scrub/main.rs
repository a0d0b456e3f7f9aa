//! Checks another system's shard files, and mends those that are corrupt, short or missing.
//!
//! ```sh
//! cargo run --release --example scrub -- backblaze 3 2 part.1 part.2 part.3 part.4 part.5
//! cargo run --release --example scrub -- --length 1000 --cell 1024k cauchy 3 2 b0 b1 b2 b3 b4
//! ```
//!
//! Name all K + M files in order, missing ones too. They must be bare shards, without the system's
//! own headers. `--length` and `--cell` are for a system that deals its content out in cells and
//! stores no padding, as HDFS does. There they are the bytes of content in the block group, and the
//! policy's cell size. Without them a sound short block looks damaged, and a corrupt one can go unseen.
//!
//! Any number of shards may be corrupt, as long as each run of 64 bytes has two spare shards for
//! each one that is corrupt there. Parity that is zero at the disputed bytes does not count as a
//! spare, nor do copies of one shard. So damage where all the data is constant may be refused, and
//! with only two spares, so may 1 in 256 single bytes. To rebuild such a shard, move it away.
//! The exception is a single set bit among 64 zeros in every shard, which is taken for a flipped bit.
//!
//! A mended copy is written as `FILE.mended`, for you alone to read, and no file is ever
//! overwritten. A run that is killed leaves files named `*.partial`. The exit status is 0 if no
//! damage was found, 2 if every damaged file now has a copy, and 1 after an error, such as more
//! damage than the parity can locate. If only K shards were whole, the copies are unchecked, and it
//! says so.

mod arguments;
mod copies;
mod mend;
mod shards;

use std::collections::BTreeSet;
use std::env;
use std::error::Error;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use arguments::Arguments;
use mend::Codec;
use shards::Shards;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const FOUND_DAMAGE: u8 = 2;

fn main() -> ExitCode {
    let args: Vec<OsString> = env::args_os().skip(1).collect();
    scrub(&args, &mut io::stdout()).unwrap_or_else(|error| {
        eprintln!("scrub: {error}");
        ExitCode::FAILURE
    })
}

/// Runs the command on these arguments, and reports to `out`.
pub fn scrub(args: &[OsString], out: &mut impl Write) -> Result<ExitCode> {
    let arguments = Arguments::parse(args)?;
    let shards = Shards::find(&arguments)?;
    let corrupt = find_corrupt(&arguments.codec, &shards)?;

    let mut damaged = Vec::new();
    for (index, file) in shards.files.iter().enumerate() {
        let fault = match file.found_len {
            _ if corrupt.contains(&index) => "is corrupt",
            _ if file.is_whole() => continue,
            Some(_) => "has the wrong length",
            None => "is missing",
        };
        writeln!(out, "shard {index}, {:?}, {fault}", file.path)?;
        damaged.push(index);
    }

    let lacked_only_zeros = copies::write(&arguments.codec, &shards, &damaged)?;
    let (mended, total) = (damaged.len(), shards.files.len());
    writeln!(out, "mended {mended} of {total} shards")?;
    if !shards.has_spares() {
        writeln!(out, "no shard is spare, so none can be checked")?;
    }
    // Without a spare, corruption elsewhere would hide that a short data file lacks only zeros.
    let k = arguments.data_shards;
    let may_be_padding = |index: &usize| lacked_only_zeros.contains(index) || !shards.has_spares();
    let mut data = damaged.iter().filter(|&&index| index < k);
    let advice = arguments.padding_advice();
    if data.any(may_be_padding) && !advice.is_empty() {
        writeln!(out, "what a data file lacks may be mere padding{advice}")?;
    }
    Ok(ExitCode::from(if mended == 0 { 0 } else { FOUND_DAMAGE }))
}

fn find_corrupt(codec: &Codec, shards: &Shards) -> Result<BTreeSet<usize>> {
    let mut corrupt = BTreeSet::new();
    shards.for_each_window(|window| {
        let found = codec.mend(window)?;
        // Padding cannot be corrupt, so these shards are near some other data than was stored.
        if found.iter().any(|&i| shards.files[i].len <= window.start) {
            return Err("too many shards are corrupt, or the arguments are wrong".into());
        }
        corrupt.extend(found);
        Ok(())
    })?;
    Ok(corrupt)
}

fn at(path: &Path) -> impl FnOnce(io::Error) -> Box<dyn Error> {
    move |error| format!("{path:?}: {error}").into()
}
