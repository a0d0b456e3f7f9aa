//! Configurations that nobody chose, to find the cliffs between those that somebody did.

use anyhow::Result;
use fastrand::Rng;
use reed_solomon_lch::{Code, Layout};

use crate::config::{Config, Job, Workload};

const CONFIGS: usize = 100;

/// A configuration with more bytes in its shards is drawn again, as the peers would take minutes on
/// it.
const MAX_BYTES: usize = 64 << 20;

/// An encode and a decode of each configuration.
pub fn workloads(seed: u64) -> Result<Vec<Workload>> {
    let (rng, mut workloads) = (&mut Rng::with_seed(seed), Vec::new());
    while workloads.len() < CONFIGS {
        let k = draw(rng, 2, 2000);
        let m = draw(rng, k.div_ceil(8), 2 * k);
        let (len, lost) = (draw(rng, 32, 1 << 20), draw(rng, 1, k.min(m)));
        let code = match rng.u8(..3) {
            0 if k + m <= 256 => Code::with_layout(k, m, Layout::Backblaze)?,
            1 if k + m <= 256 => Code::with_layout(k, m, Layout::Cauchy)?,
            _ => Code::new(k, m)?,
        };
        // Symbols of 16 bits take even lengths in every library.
        let len = if code == Code::new(k, m)? {
            len & !1
        } else {
            len
        };
        if (k + m) * len <= MAX_BYTES {
            workloads.push((Config::new(code, len)?, vec![Job::Encode, Job::Drawn(lost)]));
        }
    }
    Ok(workloads)
}

/// A number from `least` to `most`, even in its logarithm.
fn draw(rng: &mut Rng, least: usize, most: usize) -> usize {
    let ratio = (most + 1) as f64 / least as f64;
    ((least as f64 * ratio.powf(rng.f64())) as usize).clamp(least, most)
}
