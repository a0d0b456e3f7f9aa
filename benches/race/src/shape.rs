//! What is raced: shapes, jobs, and the standard lists of both.

use std::fmt;
use std::str::FromStr;

use anyhow::{Context, Error, Result, bail, ensure};
use reed_solomon_lch::{Code, Layout, Packing};

/// The most bytes in one shape's shards. Every codec keeps copies of its own.
const MAX_BYTES: usize = 2 << 30;

/// Round counts and lengths, from a disk array's code to the largest that the field allows.
pub const STANDARD: &str = "
    4+2x64k 10+4x64k 10+4x1m 17+3x1m 10+20x64k 32+32x1k 128+128x64k 342+681x4k
    1000+200x1k 1000+200x64k 4096+12288x4k 32768+32768x1k";

/// The formats over GF(2^8), at counts that the systems which hold them use.
pub const BYTES: &str = "
    4+2x64k:backblaze 10+4x256k:backblaze 12+4x87382:backblaze 10+20x64k:backblaze
    32+32x987:backblaze 6+3x1m:cauchy 10+4x64k:leopard8 128+128x512:leopard8";

/// The default layouts between the standard shapes: other counts, a 1 MiB block divided by k, and
/// short shards off the 64-byte grid.
pub const NEIGHBOURS: &str = "
    5+2x64k 6+3x64k 8+4x64k 12+4x64k 16+4x64k 20+8x64k 50+20x64k 334+666x4k
    6+3x174764 10+4x104858 12+4x87382
    4+2x500 5+2x1001 6+3x1400 8+4x4k 10+4x500 10+4x1203 10+4x4k 12+4x2731 16+4x700 17+3x3000
    20+8x1500 10+20x999 32+32x987 50+20x1316 128+128x500 334+666x3140 1000+200x500";

/// The corners: tiny shards, and the other formats over GF(2^16).
const UNTIDY: &str = "
    10+4x2 10+4x30 10+4x300 32+32x100 342+681x2 342+681x12 1000+200x300
    10+4x64k:sequential 100+30x4k:sequential 1000+200x4k:sequential
    10+4x64k:le 342+681x12:le 342+681x4k:le 256+744x4k:low:be";

/// Shapes that also lose each of these numbers of shards, in the untidy set.
const FEW_LOST: [(&str, &[usize]); 5] = [
    ("12+4x87382", &[2, 3]),
    ("20+8x64k", &[2, 3, 4, 5, 6]),
    ("128+128x64k", &[2, 4, 8]),
    ("334+666x4k", &[2, 5, 8]),
    ("1000+200x1k", &[2, 4, 8]),
];

/// A code and a shard length. The peers take its counts and keep their own formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub code: Code,
    pub len: usize,
}

impl Shape {
    pub fn new(code: Code, len: usize) -> Result<Self> {
        ensure!(
            code.parity_shards() > 0 && len > 0,
            "a race needs parity, and bytes in it"
        );
        ensure!(
            len.saturating_mul(code.total_shards()) <= MAX_BYTES,
            "the shards of one shape may hold at most {MAX_BYTES} bytes"
        );
        Ok(Self { code, len })
    }

    pub fn k(self) -> usize {
        self.code.data_shards()
    }

    pub fn m(self) -> usize {
        self.code.parity_shards()
    }

    /// The bytes that throughput counts, whatever the job: those of the data shards.
    pub fn data_len(self) -> usize {
        self.k() * self.len
    }
}

impl FromStr for Shape {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        const FORM: &str = "a shape looks like 10+4x65536, 10+4x64k or 10+4x1m:sequential:le";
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

impl fmt::Display for Shape {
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
}

impl Job {
    pub const STANDARD: [Self; 4] = [Self::Encode, Self::MostLost, Self::HalfLost, Self::Lost(1)];

    /// How many data shards the job decodes, if it decodes.
    pub fn losses(self, shape: Shape) -> Option<usize> {
        match self {
            Self::Encode => None,
            Self::MostLost => Some(shape.k().min(shape.m())),
            Self::HalfLost => Some(shape.k().min(shape.m()).div_ceil(2)),
            Self::Lost(count) => Some(count),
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
            (_, Ok(count @ 1..)) => Self::Lost(count),
            _ => bail!("a job is encode, most, half, one, or a number of lost shards"),
        })
    }
}

/// A shape and the jobs to race on it.
pub type Heat = (Shape, Vec<Job>);

pub fn untidy() -> Result<Vec<Heat>> {
    let mut heats = heats(UNTIDY)?;
    for (shape, losses) in FEW_LOST {
        let jobs = losses.iter().copied().map(Job::Lost).collect();
        heats.push((shape.parse()?, jobs));
    }
    Ok(heats)
}

/// The standard jobs on each of a list of shapes.
pub fn heats(shapes: &str) -> Result<Vec<Heat>> {
    let heat = |shape: &str| Ok((shape.parse()?, Job::STANDARD.to_vec()));
    shapes.split_whitespace().map(heat).collect()
}
