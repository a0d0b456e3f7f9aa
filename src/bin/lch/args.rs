//! The command line.

use std::env;
use std::ffi::OsString;
use std::ops::Range;
use std::path::Path;

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{Parser, Subcommand, value_parser};

use crate::failure::Failure;
use crate::store::{Discreet, Durability, LocalFile, Location};

const EPILOGUE: &str = "\
Examples:
  lch encode photos.tar -k 10 -m 4 -o shards
  lch encode --force --name db.sql -o dumps --from-command -- pg_dump db
  lch verify shards
  lch repair shards
  lch decode shards -o restored.tar

With the feature `remote`, a folder can be an S3 location:
  s3://BUCKET/PREFIX?endpoint=URL&region=NAME&env=NAME&timeout=SECONDS
Every option may be left out. The credentials are AWS_ACCESS_KEY_ID and
AWS_SECRET_ACCESS_KEY or, with env=TWO, TWO_AWS_ACCESS_KEY_ID and so on.

Exit codes:
  0  success
  1  verify found damage that repair can mend
  2  wrong usage, or several sets to choose from
  3  the data, or a set that may be the one meant, cannot be recovered
  4  any other failure";

/// Protects a file with Reed-Solomon shards: any k of the k+m give it back
#[derive(Debug, Parser)]
#[command(name = "lch", version, after_help = EPILOGUE)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,

    /// Print no progress and no report, only warnings and errors
    #[arg(short, long, global = true, display_order = 100)]
    pub quiet: bool,

    /// How many threads to use [default: one for each core]
    #[arg(long, global = true, display_order = 100, value_name = "N")]
    #[arg(value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Split a file into k data and m parity shard files
    Encode(Encode),
    /// Restore the file from its shards
    Decode(Decode),
    /// Report which shards are missing or damaged, and how much margin is left
    Verify(Verify),
    /// Rewrite missing and damaged shard files, byte for byte as they were
    Repair(Repair),
    /// Describe one shard file
    Info(Info),
}

impl Command {
    pub fn wants_json(&self) -> bool {
        matches!(
            self,
            Self::Verify(Verify { json: true, .. }) | Self::Info(Info { json: true, .. })
        )
    }
}

#[derive(Debug, clap::Args)]
pub struct Encode {
    /// The file to protect, or - for standard input; with --from-command, the program
    #[arg(value_parser = Discreet(LocalFile::parse))]
    pub file: LocalFile,

    /// With --from-command, the program's arguments
    #[arg(value_name = "ARG")]
    arguments: Vec<OsString>,

    /// Protect the output of the program after --, and keep the old set unless it exits with 0
    #[arg(long)]
    from_command: bool,

    /// What to name the shards after [default: the file's name, or stdin]
    #[arg(long, value_parser = OsStringValueParser::new().try_map(parse_name))]
    pub name: Option<OsString>,

    /// How many shards it takes to restore the file
    #[arg(short = 'k', long, value_name = "K", default_value_t = 10)]
    pub data_shards: usize,

    /// How many shards may be lost [default: 4, or as many as it takes to lose any one DIR]
    #[arg(short = 'm', long, value_name = "M")]
    pub parity_shards: Option<usize>,

    /// The folder or S3 location for the shards; repeat it to spread them over several
    #[arg(short, long, value_name = "DIR", required = true, value_parser = Discreet(Location::parse))]
    pub output: Vec<Location>,

    /// The unit of loss, a power of two from 512 to 1M [default: 64K, less past 512 shards]
    #[arg(long, value_name = "BYTES", value_parser = parse_size::<usize>)]
    pub block_size: Option<usize>,

    /// Replace the earlier sets of this file, and remove what is left of them
    #[arg(short, long)]
    pub force: bool,

    #[command(flatten)]
    pub flush: Flush,
}

impl Encode {
    /// The arguments for `file`, if that is a program. It must come right after `--`, or its options
    /// could be taken for ours, and a file for it.
    pub fn producer_arguments(&self) -> Result<Option<&[OsString]>, Failure> {
        let from_dashes = env::args_os().skip_while(|word| word != "--").count();
        match (self.from_command, self.arguments.len()) {
            (false, 0) => Ok(None),
            (false, _) => Err(Failure::usage(
                "encode takes one FILE; pack several with tar",
            )),
            (true, count) if from_dashes == 2 + count => Ok(Some(&self.arguments)),
            (true, _) => Err(Failure::usage(
                "--from-command takes no FILE, but `-- PROGRAM ARG...` at the end",
            )),
        }
    }
}

#[derive(Debug, clap::Args)]
pub struct Decode {
    #[command(flatten)]
    pub shards: SetArgs,

    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE", value_parser = Discreet(LocalFile::parse))]
    pub output: LocalFile,

    /// Go on past lost data: write zeros in its place, list the gaps, and exit with 3
    #[arg(long)]
    pub salvage: bool,

    /// Start at this byte of the content, and read only the blocks that are needed
    #[arg(long, value_name = "BYTES", value_parser = parse_size::<u64>, conflicts_with = "salvage")]
    offset: Option<u64>,

    /// Write at most this many bytes, and read only the blocks that are needed
    #[arg(long, value_name = "BYTES", value_parser = parse_size::<u64>, conflicts_with = "salvage")]
    length: Option<u64>,

    /// Replace the file if it exists
    #[arg(short, long)]
    pub force: bool,

    #[command(flatten)]
    pub flush: Flush,
}

impl Decode {
    /// The part of the content to write, if one was asked for.
    pub fn range(&self) -> Option<Range<u64>> {
        let (start, len) = (self.offset.unwrap_or(0), self.length.unwrap_or(u64::MAX));
        (self.offset.or(self.length)).map(|_| start..start.saturating_add(len))
    }
}

#[derive(Debug, clap::Args)]
pub struct Verify {
    #[command(flatten)]
    pub shards: SetArgs,

    /// Print the report as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, clap::Args)]
pub struct Repair {
    #[command(flatten)]
    pub shards: SetArgs,

    /// Go on past lost data: mend the other stripes, keep every good block, and exit with 3
    #[arg(long)]
    pub salvage: bool,

    #[command(flatten)]
    pub flush: Flush,
}

#[derive(Debug, clap::Args)]
pub struct Info {
    /// A shard file
    #[arg(value_parser = Discreet(Location::parse))]
    pub shard: Location,

    /// Print the description as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, clap::Args)]
pub struct SetArgs {
    /// Shard files, or folders or S3 locations that hold them
    #[arg(value_name = "PATH", required = true, value_parser = Discreet(Location::parse))]
    pub paths: Vec<Location>,

    /// Which set to use where there are several: its id, or the start of it
    #[arg(long, value_name = "ID")]
    pub set: Option<String>,
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Flush {
    /// Skip the final flush to disk: faster, but a power cut soon after may lose the output
    #[arg(long)]
    pub no_sync: bool,
}

impl Flush {
    pub fn durability(self) -> Durability {
        match self.no_sync {
            true => Durability::Unsynced,
            false => Durability::Synced,
        }
    }
}

fn parse_name(name: OsString) -> Result<OsString, &'static str> {
    match Path::new(&name).file_name() == Some(&name) {
        true => Ok(name),
        false => Err("expected the name of a file, without a folder"),
    }
}

fn parse_size<T: TryFrom<u64>>(text: &str) -> Result<T, &'static str> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = match text[digits.len()..].to_ascii_lowercase().as_str() {
        "" => Some(1),
        "k" | "kib" => Some(1 << 10),
        "m" | "mib" => Some(1 << 20),
        "g" | "gib" => Some(1 << 30),
        _ => None,
    };
    unit.and_then(|unit| {
        digits
            .parse::<u64>()
            .ok()?
            .checked_mul(unit)?
            .try_into()
            .ok()
    })
    .ok_or("expected a size such as 4096, 64K or 1M")
}
