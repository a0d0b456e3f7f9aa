//! Our parity beside that of the peers whose formats we write, on random configurations.

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use reed_solomon_lch::{Backend, Code, Layout, MatrixCode};

use crate::codecs::{Codec, IsaL, Ours, Peer};
use crate::config::Config;
use crate::measure;
use crate::shard::Shard;

/// For each layout.
const CONFIGS: usize = 200;

pub fn report(backend: Backend, seed: u64) -> Result<()> {
    let mut rng = Rng::with_seed(seed);
    for (layout, peer) in [
        (Layout::Backblaze, Peer::Tape),
        (Layout::Cauchy, Peer::IsaL),
    ] {
        let peer = peer.codec(None)?;
        ensure!(
            peer.writes(Code::with_layout(1, 1, layout)?),
            "the peer's parity would not be compared"
        );
        let name = peer.name();
        let codecs: [Box<dyn Codec>; 2] = [Box::new(Ours(backend)), peer];
        for _ in 0..CONFIGS {
            let config = random_config(&mut rng, layout)?;
            let data = Shard::random(config.k(), config.len, &mut rng);
            measure::participants(&codecs, config, &data).context(config)?;
        }
        println!(
            "{layout:?} parity equals {name}'s on {CONFIGS} random configurations, on {backend}."
        );
    }
    matrices(backend, &mut rng)
}

/// `MatrixCode` beside ISA-L, on that library's own generator and on random matrices.
fn matrices(backend: Backend, rng: &mut Rng) -> Result<()> {
    let isal = IsaL::load()?;
    for _ in 0..CONFIGS {
        let config = random_config(rng, Layout::Cauchy)?;
        let (k, m, data) = (
            config.k(),
            config.m(),
            Shard::random(config.k(), config.len, rng),
        );
        let random: Vec<u8> = (0..k * m).map(|_| rng.u8(..)).collect();
        let own = MatrixCode::new(k, &Vec::from_iter(random.chunks(k)))?;
        for (code, rows) in [
            (own, random),
            (MatrixCode::isal_rs(k, m)?, isal.rs_rows(config)),
        ] {
            let mut parity = Shard::blanks(m, config.len);
            code.with_backend(backend)?.encode(&data, &mut parity)?;
            ensure!(
                parity == isal.apply(config, &rows, &data),
                "{config}: our parity differs from ISA-L's"
            );
        }
    }
    println!(
        "MatrixCode parity equals ISA-L's on {CONFIGS} random configurations, for isal_rs and for random rows."
    );
    Ok(())
}

/// As many small codes as large ones.
fn random_config(rng: &mut Rng, layout: Layout) -> Result<Config> {
    let most = 1 << rng.u32(2..=8);
    let total = rng.usize(most / 2..=most);
    let k = rng.usize(1..total);
    Config::new(
        Code::with_layout(k, total - k, layout)?,
        rng.usize(1..=2000),
    )
}
