//! Races reed-solomon-lch against other erasure codecs. README.md describes the method.

mod chart;
mod clock;
mod codecs;
mod formats;
mod heat;
mod limit;
mod losses;
mod results;
mod scaling;
mod shape;
mod shard;
mod startup;
mod threads;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::{Parser, Subcommand, ValueEnum, value_parser};
use reed_solomon_lch::Backend;

use chart::Chart;
use clock::Clock;
use codecs::{Codec, Ours};
use losses::Patterns;
use results::{Brief, Entrant, Results};
use shape::{Heat, Job, Shape};
use shard::Shard;

/// Races reed-solomon-lch against its peers on one core, and prints Markdown tables.
#[derive(Parser)]
struct Options {
    #[command(subcommand)]
    mode: Option<Mode>,
    /// The list of shapes to race
    #[arg(long, default_value = "standard")]
    set: Set,
    /// Shapes to use instead, such as 10+4x65536,342+681x4k:le,10+4x1m:sequential
    #[arg(short, long, global = true, value_delimiter = ',')]
    shape: Vec<Shape>,
    /// Keep only the shapes whose printed name starts with one of these, such as 10+,1000+200
    #[arg(short, long, global = true, value_delimiter = ',')]
    filter: Vec<String>,
    /// Jobs to run instead: encode, most, half, one, or a number of lost shards
    #[arg(short, long, global = true, value_delimiter = ',')]
    job: Vec<Job>,
    /// Whether a decode's loss pattern changes between calls
    #[arg(short, long, default_value = "repeated")]
    patterns: Patterns,
    /// Print one row a shape, with our speed and the ratio for each job
    #[arg(long, global = true)]
    brief: bool,
    /// Our back end, such as avx2 or avx512gfni [default: the best]
    #[arg(short, long, global = true, value_parser = backend)]
    backend: Option<Backend>,
    /// Milliseconds for each codec on each job, over all rounds
    #[arg(short, long, global = true, default_value_t = 100)]
    time: u32,
    /// Rounds in which the codecs take turns; the median counts
    #[arg(short, long, global = true, default_value_t = 5, value_parser = value_parser!(u32).range(1..=1000))]
    rounds: u32,
    /// Draws the data and the loss patterns
    #[arg(long, global = true, default_value_t = 1)]
    seed: u64,
    /// Start every codec's shards on cache lines, not where the allocator puts them
    #[arg(long, global = true)]
    aligned: bool,
    /// Feed the GF(2^16) peers byte ranges of this length, where it divides the shard length
    #[arg(long)]
    peer_ranges: Option<usize>,
    /// Leave out the peers, as for a profile
    #[arg(short, long)]
    ours_only: bool,
    /// Also write the results to this JSON file
    #[arg(long)]
    save: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Set {
    Standard,
    Bytes,
    Neighbours,
    Untidy,
}

#[derive(Subcommand)]
enum Mode {
    /// Print saved results as Markdown
    Table { results: PathBuf },
    /// Print saved results as an SVG chart
    Chart { results: PathBuf },
    /// Check our parity against ISA-L's and rustfs's on random shapes
    Formats,
    /// Compare two threads on one job with two separate single-threaded runs
    Threads,
    /// Compare each shape with ten times its shard length
    Scaling,
    /// Compare an encode with butterflies that never leave the registers
    Limit,
    /// Time the first encode in new processes
    Startup,
    #[command(hide = true)]
    FirstEncode { peer: Option<String> },
}

fn main() -> Result<()> {
    let options = Options::parse();
    if options.aligned {
        Shard::align_all();
    }
    let (clock, seed) = (options.clock(), options.seed);
    match &options.mode {
        None => race(&options)?,
        Some(Mode::Table { results }) => options.print(&load(results)?),
        Some(Mode::Chart { results }) => print!("{}", Chart(&load(results)?)),
        Some(Mode::Formats) => formats::report(options.backend(), seed)?,
        Some(Mode::Threads) => {
            let heats = options.heats(threads::SHAPES)?;
            threads::report(&heats, options.backend(), clock, seed)?;
        }
        Some(Mode::Scaling) => {
            let heats = options.heats(scaling::SHAPES)?;
            scaling::report(&heats, options.backend(), clock, seed)?;
        }
        Some(Mode::Limit) => {
            let heats = options.heats(limit::SHAPES)?;
            limit::report(&heats, options.backend(), clock, seed)?;
        }
        Some(Mode::Startup) => startup::report()?,
        Some(Mode::FirstEncode { peer }) => startup::first_encode(peer.as_deref())?,
    }
    Ok(())
}

fn race(options: &Options) -> Result<()> {
    let mut codecs: Vec<Box<dyn Codec>> = vec![Box::new(Ours(options.backend()))];
    if !options.ours_only {
        codecs.extend(codecs::peers(options.peer_ranges));
    }
    let heats = match options.set {
        Set::Standard => shape::heats(shape::STANDARD)?,
        Set::Bytes => shape::heats(shape::BYTES)?,
        Set::Neighbours => shape::heats(shape::NEIGHBOURS)?,
        Set::Untidy => shape::untidy()?,
    };
    let (patterns, clock) = (options.patterns, options.clock());
    let mut rows = Vec::new();
    for (shape, jobs) in options.select(heats)? {
        let heat = heat::run(&codecs, shape, &jobs, patterns, clock, options.seed);
        rows.extend(heat.context(shape)?);
    }
    let entrants = codecs.iter().map(|codec| Entrant {
        name: codec.name().to_owned(),
        instructions: codec.instructions(),
    });
    let results = Results {
        processor: results::processor(),
        patterns,
        codecs: entrants.collect(),
        rows,
    };
    options.print(&results);
    if let Some(path) = &options.save {
        let json = serde_json::to_string_pretty(&results)? + "\n";
        fs::write(path, json).with_context(|| format!("cannot write {path:?}"))?;
    }
    Ok(())
}

fn load(path: &Path) -> Result<Results> {
    let json = fs::read(path).with_context(|| format!("cannot read {path:?}"))?;
    serde_json::from_slice(&json).with_context(|| format!("{path:?} holds no saved results"))
}

impl Options {
    /// Detection waits until here, so that the first encode of a process pays for it.
    fn backend(&self) -> Backend {
        self.backend.unwrap_or_else(Backend::best)
    }

    fn clock(&self) -> Clock {
        Clock {
            budget: Duration::from_millis(self.time.into()),
            rounds: self.rounds,
        }
    }

    fn print(&self, results: &Results) {
        if self.brief {
            print!("{}", Brief(results));
        } else {
            print!("{results}");
        }
    }

    fn heats(&self, shapes: &str) -> Result<Vec<Heat>> {
        self.select(shape::heats(shapes)?)
    }

    /// A mode's own `heats`, as the options replace and filter them.
    fn select(&self, mut heats: Vec<Heat>) -> Result<Vec<Heat>> {
        if !self.shape.is_empty() {
            let heat = |&shape| (shape, Job::STANDARD.to_vec());
            heats = self.shape.iter().map(heat).collect();
        }
        heats.retain_mut(|(shape, jobs)| {
            if !self.job.is_empty() {
                jobs.clone_from(&self.job);
            }
            jobs.retain(|job| job.losses(*shape) <= Job::MostLost.losses(*shape));
            let name = shape.to_string();
            let named = self.filter.iter().any(|start| name.starts_with(start));
            !jobs.is_empty() && (named || self.filter.is_empty())
        });
        ensure!(!heats.is_empty(), "no shape fits the filter and the jobs");
        Ok(heats)
    }
}

fn backend(name: &str) -> Result<Backend> {
    let mut all = Backend::all().iter().copied();
    all.find(|backend| format!("{backend:?}").eq_ignore_ascii_case(name))
        .with_context(|| format!("the back ends are {:?}", Backend::all()))
}
