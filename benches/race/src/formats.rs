//! Our parity beside that of the peers whose formats we write, on random shapes.

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use reed_solomon_lch::{Backend, Code, Layout};

use crate::codecs::{Codec, Ours, Peer};
use crate::heat;
use crate::shape::Shape;
use crate::shard::Shard;

/// For each layout.
const SHAPES: usize = 200;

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
        let codecs: [Box<dyn Codec>; 2] = [Box::new(Ours::on(backend)), peer];
        for _ in 0..SHAPES {
            // As many small codes as large ones.
            let most = 1 << rng.u32(2..=8);
            let total = rng.usize(most / 2..=most);
            let k = rng.usize(1..total);
            let code = Code::with_layout(k, total - k, layout)?;
            let shape = Shape::new(code, rng.usize(1..=2000))?;
            let data = Shard::random(k, shape.len, &mut rng);
            heat::starters(&codecs, shape, &data).context(shape)?;
        }
        println!("{layout:?} parity equals {name}'s on {SHAPES} random shapes, on {backend}.");
    }
    Ok(())
}
