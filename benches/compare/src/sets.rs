//! The named lists of configurations.

use anyhow::Result;
use clap::ValueEnum;

use crate::config::{Job, Workload, workloads};
use crate::random;

/// Round counts and lengths, from a disk array's code to the largest that GF(2^8) allows.
const SMALL: &str = "4+2x64k 10+4x64k 10+4x1m 17+3x1m 10+20x64k 32+32x1k 128+128x64k";

/// From there to the largest code that GF(2^16) allows.
const LARGE: &str = "342+681x4k 1000+200x1k 1000+200x64k 4096+12288x4k 32768+32768x1k";

/// Packets and pages, where the cost of a call shows.
const SHORT: &str = "
    4+2x500:backblaze 10+3x1400:backblaze 4+2x4096:cauchy 20+4x1024:backblaze
    16+16x1000:backblaze 10+4x500";

/// The formats over GF(2^8), at counts that the systems which hold them use.
const BYTES: &str = "
    4+2x64k:backblaze 10+4x256k:backblaze 12+4x87382:backblaze 10+20x64k:backblaze
    32+32x987:backblaze 6+3x1m:cauchy 10+4x64k:leopard8 128+128x512:leopard8";

/// The default layouts between the standard configurations: other counts, a 1 MiB block divided by
/// k, and short shards off the 64-byte grid.
const NEIGHBOURS: &str = "
    5+2x64k 6+3x64k 8+4x64k 12+4x64k 16+4x64k 20+8x64k 50+20x64k 334+666x4k
    6+3x174764 10+4x104858 12+4x87382
    4+2x500 5+2x1001 6+3x1400 8+4x4k 10+4x500 10+4x1203 10+4x4k 12+4x2731 16+4x700 17+3x3000
    20+8x1500 10+20x999 32+32x987 50+20x1316 128+128x500 334+666x3140 1000+200x500";

/// Shards of less than one 64-byte block.
const TINY: &str = "
    4+2x16:backblaze 10+4x30:backblaze 10+4x30 10+3x48:backblaze 32+32x32 342+681x12 1000+200x2";

/// The small writes of a block store.
const UPDATES: &str = "
    4+2x4k:cauchy 10+4x64k:cauchy 10+4x64k 8+3x512:cauchy 32+32x1k:backblaze 20+8x16k";

/// The corners: tiny shards, and the other formats over GF(2^16).
const UNTIDY: &str = "
    10+4x2 10+4x30 10+4x300 32+32x100 342+681x2 342+681x12 1000+200x300
    10+4x64k:sequential 100+30x4k:sequential 1000+200x4k:sequential
    10+4x64k:le 342+681x12:le 342+681x4k:le 256+744x4k:low:be";

/// Configurations that also lose each of these numbers of shards, in the untidy set.
const FEW_LOST: [(&str, &[usize]); 5] = [
    ("12+4x87382", &[2, 3]),
    ("20+8x64k", &[2, 3, 4, 5, 6]),
    ("128+128x64k", &[2, 4, 8]),
    ("334+666x4k", &[2, 5, 8]),
    ("1000+200x1k", &[2, 4, 8]),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Set {
    /// The small and the large configurations together
    Standard,
    /// The default layouts, up to 256 shards
    Small,
    /// The default layouts, beyond 256 shards
    Large,
    /// The layouts over GF(2^8)
    Bytes,
    /// Shards of 500 to 4096 bytes
    Short,
    /// Shards under 64 bytes
    Tiny,
    /// `update`, on six small codes
    Updates,
    /// Configurations and losses that the seed draws
    Random,
    /// Other counts, and lengths off the 64-byte grid
    Neighbours,
    /// Tiny shards, a few losses, and the other formats over GF(2^16)
    Untidy,
}

impl Set {
    pub fn workloads(self, seed: u64) -> Result<Vec<Workload>> {
        match self {
            Self::Standard => Ok([workloads(SMALL)?, workloads(LARGE)?].concat()),
            Self::Small => workloads(SMALL),
            Self::Large => workloads(LARGE),
            Self::Bytes => workloads(BYTES),
            Self::Short => workloads(SHORT),
            Self::Tiny => workloads(TINY),
            Self::Updates => {
                let configs = UPDATES.split_whitespace();
                configs
                    .map(|config| Ok((config.parse()?, vec![Job::Update])))
                    .collect()
            }
            Self::Random => random::workloads(seed),
            Self::Neighbours => workloads(NEIGHBOURS),
            Self::Untidy => untidy(),
        }
    }
}

fn untidy() -> Result<Vec<Workload>> {
    let mut workloads = workloads(UNTIDY)?;
    for (config, losses) in FEW_LOST {
        let jobs = losses.iter().copied().map(Job::Lost).collect();
        workloads.push((config.parse()?, jobs));
    }
    Ok(workloads)
}
