//! What is measured: configurations and jobs.

use std::fmt;
use std::str::FromStr;

use anyhow::{Context, Error, Result, bail, ensure};
use reed_solomon_lch::{Code, Layout, Packing};

/// The most bytes in one configuration's shards. Every codec keeps copies of its own.
const MAX_BYTES: usize = 2 << 30;

/// A code and a shard length. The peers take its counts and keep their own formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config {
    pub code: Code,
    pub len: usize,
}

impl Config {
    pub fn new(code: Code, len: usize) -> Result<Self> {
        ensure!(
            code.parity_shards() > 0 && len > 0,
            "a benchmark needs at least one parity shard, of at least one byte"
        );
        ensure!(
            len.saturating_mul(code.total_shards()) <= MAX_BYTES,
            "the shards of one configuration may hold at most {MAX_BYTES} bytes"
        );
        Ok(Self { code, len })
    }

    pub fn k(self) -> usize {
        self.code.data_shards()
    }

    pub fn m(self) -> usize {
        self.code.parity_shards()
    }

    /// The bytes of the data shards.
    pub fn data_len(self) -> usize {
        self.k() * self.len
    }
}

impl FromStr for Config {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        const FORM: &str =
            "a configuration looks like 10+4x65536, 10+4x64k or 10+4x1m:sequential:le";
        let mut words = text.split(':');
        let (k, rest) = words.next().and_then(|s| s.split_once('+')).context(FORM)?;
        let (m, len) = rest.split_once('x').context(FORM)?;
        let (k, m) = (k.parse().context(FORM)?, m.parse().context(FORM)?);
        let (digits, unit) = match (len.strip_suffix('k'), len.strip_suffix('m')) {
            (Some(digits), _) => (digits, 1 << 10),
            (_, Some(digits)) => (digits, 1 << 20),
            _ => (len, 1),
        };
        let len = digits.parse::<usize>().context(FORM)?.saturating_mul(unit);

        let (mut code, mut packing) = (Code::new(k, m)?, Packing::Split);
        for word in words {
            match word {
                "high" => code = Code::with_layout(k, m, Layout::HighRate)?,
                "low" => code = Code::with_layout(k, m, Layout::LowRate)?,
                "sequential" => code = Code::with_layout(k, m, Layout::Sequential)?,
                "backblaze" => code = Code::with_layout(k, m, Layout::Backblaze)?,
                "cauchy" => code = Code::with_layout(k, m, Layout::Cauchy)?,
                "leopard8" => code = Code::with_layout(k, m, Layout::Leopard8)?,
                "be" => packing = Packing::BigEndian,
                "le" => packing = Packing::LittleEndian,
                _ => bail!(
                    "{word:?} is none of high, low, sequential, backblaze, cauchy, leopard8, le and be"
                ),
            }
        }
        Self::new(code.with_packing(packing), len)
    }
}

impl fmt::Display for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}+{} × ", self.k(), self.m())?;
        match self.len.trailing_zeros() {
            20.. => write!(f, "{} MiB", self.len >> 20)?,
            10.. => write!(f, "{} KiB", self.len >> 10)?,
            _ => write!(f, "{} B", self.len)?,
        }
        if Code::new(self.k(), self.m()).map(Code::layout) != Ok(self.code.layout()) {
            write!(f, " {:?}", self.code.layout())?;
        }
        if self.code.packing() != Packing::default() {
            write!(f, " {:?}", self.code.packing())?;
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Job {
    Encode,
    /// Decodes as many data shards as can be lost.
    MostLost,
    /// Decodes half as many, rounded up.
    HalfLost,
    /// Decodes this many data shards.
    Lost(usize),
    /// Like `Lost`, for a count drawn at random. All such jobs share one column of the results.
    Drawn(usize),
    /// Checks that sound parity is that of the data.
    Verify,
    /// Brings the parity up to date after one data shard has changed.
    Update,
}

impl Job {
    pub const STANDARD: [Self; 4] = [Self::Encode, Self::MostLost, Self::HalfLost, Self::Lost(1)];

    /// How many data shards the job decodes, if it decodes.
    pub fn losses(self, config: Config) -> Option<usize> {
        match self {
            Self::Encode | Self::Verify | Self::Update => None,
            Self::MostLost => Some(config.k().min(config.m())),
            Self::HalfLost => Some(config.k().min(config.m()).div_ceil(2)),
            Self::Lost(count) | Self::Drawn(count) => Some(count),
        }
    }

    /// The bytes that count towards the job's throughput.
    pub fn bytes(self, config: Config) -> usize {
        match self {
            Self::Update => config.len,
            _ => config.data_len(),
        }
    }

    /// The heading of the table that the job's results go in.
    pub fn title(self) -> &'static str {
        match self {
            Self::Encode => "Encode",
            Self::MostLost => "Most lost",
            Self::HalfLost => "Half lost",
            Self::Lost(1) => "One lost",
            Self::Lost(_) => "A few lost",
            Self::Drawn(_) => "Decode",
            Self::Verify => "Verify",
            Self::Update => "Update",
        }
    }
}

impl FromStr for Job {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(match (text, text.parse()) {
            ("encode", _) => Self::Encode,
            ("most", _) => Self::MostLost,
            ("half", _) => Self::HalfLost,
            ("one", _) => Self::Lost(1),
            ("verify", _) => Self::Verify,
            ("update", _) => Self::Update,
            (_, Ok(count @ 1..)) => Self::Lost(count),
            _ => bail!(
                "a job is encode, most, half, one, verify, update, or a number of lost shards"
            ),
        })
    }
}

/// A configuration and the jobs to run on it.
pub type Workload = (Config, Vec<Job>);

/// The standard jobs on each of a list of configurations.
pub fn workloads(configs: &str) -> Result<Vec<Workload>> {
    let workload = |config: &str| Ok((config.parse()?, Job::STANDARD.to_vec()));
    configs.split_whitespace().map(workload).collect()
}
