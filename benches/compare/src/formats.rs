//! Our parity beside that of the peers whose formats we write, on random shapes.

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use reed_solomon_lch::{Backend, Code, Layout, MatrixCode};

use crate::codecs::{Codec, IsaL, Ours, Peer};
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
            let shape = random_shape(&mut rng, layout)?;
            let data = Shard::random(shape.k(), shape.len, &mut rng);
            heat::starters(&codecs, shape, &data).context(shape)?;
        }
        println!("{layout:?} parity equals {name}'s on {SHAPES} random shapes, on {backend}.");
    }
    matrices(backend, &mut rng)
}

/// `MatrixCode` beside ISA-L, on that library's own generator and on random matrices.
fn matrices(backend: Backend, rng: &mut Rng) -> Result<()> {
    let isal = IsaL::load()?;
    for _ in 0..SHAPES {
        let shape = random_shape(rng, Layout::Cauchy)?;
        let (k, m, data) = (
            shape.k(),
            shape.m(),
            Shard::random(shape.k(), shape.len, rng),
        );
        let random: Vec<u8> = (0..k * m).map(|_| rng.u8(..)).collect();
        let own = MatrixCode::new(k, &Vec::from_iter(random.chunks(k)))?;
        for (code, rows) in [
            (own, random),
            (MatrixCode::isal_rs(k, m)?, isal.rs_rows(shape)),
        ] {
            let mut parity = Shard::blanks(m, shape.len);
            code.with_backend(backend)?.encode(&data, &mut parity)?;
            ensure!(
                parity == isal.apply(shape, &rows, &data),
                "{shape}: our parity differs from ISA-L's"
            );
        }
    }
    println!(
        "MatrixCode parity equals ISA-L's on {SHAPES} random shapes, for isal_rs and for random rows."
    );
    Ok(())
}

/// As many small codes as large ones.
fn random_shape(rng: &mut Rng, layout: Layout) -> Result<Shape> {
    let most = 1 << rng.u32(2..=8);
    let total = rng.usize(most / 2..=most);
    let k = rng.usize(1..total);
    Shape::new(
        Code::with_layout(k, total - k, layout)?,
        rng.usize(1..=2000),
    )
}
