//! One shape: check every codec on it, then time them.

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

use crate::clock::Clock;
use crate::codecs::{Call, Codec, Damage};
use crate::results::Row;
use crate::shape::{Job, Shape};
use crate::shard::Shard;

/// Which shards survive. Each codec fills it with its own parity.
pub struct Pattern {
    lost: Vec<usize>,
    /// The parity shards that stand in for them, numbered from 0.
    parity: Vec<usize>,
}

impl Pattern {
    pub fn random(shape: Shape, losses: usize, rng: &mut Rng) -> Self {
        let mut draw = |from: usize| {
            let mut indices: Vec<usize> = (0..from).collect();
            rng.shuffle(&mut indices);
            indices.truncate(losses);
            indices.sort_unstable();
            indices
        };
        Self {
            lost: draw(shape.k()),
            parity: draw(shape.m()),
        }
    }

    pub fn damage<'a>(&'a self, data: &'a [Shard], parity: &'a [Shard]) -> Damage<'a> {
        let kept = (0..data.len()).filter(|index| self.lost.binary_search(index).is_err());
        let kept = kept.map(|index| (index, data[index].as_ref()));
        let stand_in = |&index: &usize| (data.len() + index, parity[index].as_ref());
        Damage {
            survivors: kept.chain(self.parity.iter().map(stand_in)).collect(),
            lost: &self.lost,
        }
    }
}

/// Races `codecs` on each job. A codec that cannot do the shape gets no speed.
pub fn run(
    codecs: &[Box<dyn Codec>],
    shape: Shape,
    jobs: &[Job],
    clock: Clock,
    seed: u64,
) -> Result<Vec<Row>> {
    let data = Shard::random(shape.k(), shape.len, &mut Rng::with_seed(seed));
    let mut entrants = Vec::new();
    for (column, codec) in codecs.iter().enumerate() {
        if codec.supports(shape) {
            let parity = checked_parity(&**codec, shape, &data).context(codec.name())?;
            entrants.push((column, &**codec, parity));
        }
    }

    let race = |&job: &Job| {
        let draw = |losses| Pattern::random(shape, losses, &mut Rng::with_seed(seed));
        let pattern = job.losses(shape).map(draw);
        let mut calls = Vec::new();
        for (_, codec, parity) in &entrants {
            let call = match &pattern {
                None => codec.encoder(shape, &data).and_then(|c| checked(c, parity)),
                Some(pattern) => checked_decoder(*codec, shape, pattern, &data, parity),
            };
            calls.push(call.context(codec.name())?);
        }
        let mut speeds = vec![None; codecs.len()];
        for ((column, ..), seconds) in entrants.iter().zip(clock.time(&mut calls)?) {
            speeds[*column] = Some(shape.data_len() as f64 / seconds / 1e9);
        }
        Ok(Row::new(shape, job, speeds))
    };
    jobs.iter().map(race).collect()
}

/// The codec's parity, once every shard of it has helped to bring back lost data.
pub fn checked_parity(codec: &dyn Codec, shape: Shape, data: &[Shard]) -> Result<Vec<Shard>> {
    let mut parity = Vec::new();
    codec.encoder(shape, data)?(Some(&mut parity))?;
    ensure!(parity.len() == shape.m(), "wrong number of parity shards");
    for group in (0..shape.m()).collect::<Vec<_>>().chunks(shape.k()) {
        let pattern = Pattern {
            lost: (0..group.len()).collect(),
            parity: group.to_vec(),
        };
        drop(checked_decoder(codec, shape, &pattern, data, &parity)?);
    }
    Ok(parity)
}

fn checked_decoder<'a>(
    codec: &dyn Codec,
    shape: Shape,
    pattern: &'a Pattern,
    data: &'a [Shard],
    parity: &'a [Shard],
) -> Result<Call<'a>> {
    let call = codec.decoder(shape, pattern.damage(data, parity))?;
    checked(call, pattern.lost.iter().map(|&index| &data[index]))
}

/// The call, if one run of it gives the `expected` shards.
pub fn checked<'a, 'b>(
    mut call: Call<'a>,
    expected: impl IntoIterator<Item = &'b Shard>,
) -> Result<Call<'a>> {
    let mut outputs = Vec::new();
    call(Some(&mut outputs))?;
    let expected = expected.into_iter().map(Shard::as_ref);
    ensure!(
        outputs.iter().map(Shard::as_ref).eq(expected),
        "wrong bytes"
    );
    Ok(call)
}
