//! One shape: check every codec on it, then time them.

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

use crate::clock::Clock;
use crate::codecs::{Call, Codec};
use crate::losses::{Damage, Pattern, Patterns};
use crate::results::Row;
use crate::shape::{Job, Shape};
use crate::shard::Shard;

/// A codec that can do the shape.
pub struct Starter<'a> {
    /// Its place among all the codecs.
    column: usize,
    codec: &'a dyn Codec,
    parity: Vec<Shard>,
}

/// Races `codecs`, ours first, on each job. A codec that cannot do the shape gets no speed.
pub fn run(
    codecs: &[Box<dyn Codec>],
    shape: Shape,
    jobs: &[Job],
    patterns: Patterns,
    clock: Clock,
    seed: u64,
) -> Result<Vec<Row>> {
    let data = Shard::random(shape.k(), shape.len, &mut Rng::with_seed(seed));
    let starters = starters(codecs, shape, &data)?;
    let mut rows = Vec::new();
    for &job in jobs {
        let draw = |losses| patterns.draw(shape, losses, &mut Rng::with_seed(seed));
        let cycle = job.losses(shape).map(draw);
        if cycle.as_ref().is_some_and(Vec::is_empty) {
            continue;
        }
        let mut calls = Vec::new();
        for Starter { codec, parity, .. } in &starters {
            let call = match &cycle {
                None => codec.encoder(shape, &data).and_then(|c| checked(c, parity)),
                Some(cycle) => checked_decoder(*codec, shape, cycle, &data, parity),
            };
            calls.push(call.context(codec.name())?);
        }
        let mut speeds = vec![None; codecs.len()];
        for (starter, seconds) in starters.iter().zip(clock.time(&mut calls)?) {
            speeds[starter.column] = Some(shape.data_len() as f64 / seconds / 1e9);
        }
        rows.push(Row::new(shape, job, speeds));
    }
    Ok(rows)
}

/// The codecs that can do the shape, ours first. Where a peer writes the shape's format, its
/// parity must equal ours.
pub fn starters<'a>(
    codecs: &'a [Box<dyn Codec>],
    shape: Shape,
    data: &[Shard],
) -> Result<Vec<Starter<'a>>> {
    let mut starters: Vec<Starter> = Vec::new();
    for (column, codec) in codecs.iter().map(Box::as_ref).enumerate() {
        if !codec.supports(shape) {
            continue;
        }
        let parity = checked_parity(codec, shape, data).context(codec.name())?;
        if let Some(ours) = starters.first().filter(|_| codec.writes(shape.code)) {
            let name = codec.name();
            ensure!(parity == ours.parity, "our parity differs from {name}'s");
        }
        starters.push(Starter {
            column,
            codec,
            parity,
        });
    }
    Ok(starters)
}

/// The codec's parity, once every shard of it has helped to bring back lost data.
pub fn checked_parity(codec: &dyn Codec, shape: Shape, data: &[Shard]) -> Result<Vec<Shard>> {
    let mut parity = Vec::new();
    codec.encoder(shape, data)?(Some(&mut parity))?;
    ensure!(parity.len() == shape.m(), "wrong number of parity shards");
    for group in (0..shape.m()).collect::<Vec<_>>().chunks(shape.k()) {
        let cycle = [Pattern::new(shape, (0..group.len()).collect(), group)];
        drop(checked_decoder(codec, shape, &cycle, data, &parity)?);
    }
    Ok(parity)
}

/// A decoder that has brought back the lost data of every pattern in the `cycle`.
fn checked_decoder<'a>(
    codec: &dyn Codec,
    shape: Shape,
    cycle: &'a [Pattern],
    data: &'a [Shard],
    parity: &'a [Shard],
) -> Result<Call<'a>> {
    let call = codec.decoder(shape, Damage::new(data, parity, cycle))?;
    cycle.iter().try_fold(call, |call, pattern| {
        checked(call, pattern.lost.iter().map(|&index| &data[index]))
    })
}

/// The call, if one run of it gives the `expected` shards.
pub fn checked<'a, 'b>(
    mut call: Call<'a>,
    expected: impl IntoIterator<Item = &'b Shard>,
) -> Result<Call<'a>> {
    let mut outputs = Vec::new();
    call(Some(&mut outputs))?;
    ensure!(outputs.iter().eq(expected), "wrong bytes");
    Ok(call)
}
