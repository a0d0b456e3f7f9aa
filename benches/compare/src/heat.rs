//! One shape: check every codec on it, then time them.

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

use crate::clock::Clock;
use crate::codecs::{Call, Change, Codec, Sink};
use crate::floor;
use crate::losses::{Damage, Pattern, Patterns, patterns_to_check};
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

/// What holds for every heat of a race.
#[derive(Clone, Copy)]
pub struct Rules {
    pub patterns: Patterns,
    /// Whether the floor is timed too.
    pub floor: bool,
    pub clock: Clock,
    pub seed: u64,
}

/// Races `codecs`, ours first, on each job. A codec that cannot do the shape or the job gets no speed.
pub fn run(
    codecs: &[Box<dyn Codec>],
    shape: Shape,
    jobs: &[Job],
    rules: Rules,
) -> Result<Vec<Row>> {
    let rng = &mut Rng::with_seed(rules.seed);
    let data = Shard::random(shape.k(), shape.len, rng);
    let starters = starters(codecs, shape, &data)?;
    let (index, new) = (rng.usize(..shape.k()), Shard::random(1, shape.len, rng));
    let change = Change {
        index,
        old: data[index].as_ref(),
        new: new[0].as_ref(),
    };
    let mut rows = Vec::new();
    for &job in jobs {
        let draw = |losses| {
            rules
                .patterns
                .draw(shape, losses, &mut Rng::with_seed(rules.seed))
        };
        let cycle = match job.losses(shape).map(draw) {
            Some(cycle) if cycle.is_empty() => continue,
            cycle => cycle.unwrap_or_default(),
        };
        let task = Task {
            shape,
            job,
            data: &data,
            cycle: &cycle,
            change,
        };
        let (mut columns, mut calls) = (Vec::new(), Vec::new());
        for starter in &starters {
            if let Some(call) = task.checked_call(starter).context(starter.codec.name())? {
                columns.push(starter.column);
                calls.push(call);
            }
        }
        if rules.floor {
            calls.push(task.floor(&starters[0].parity)?);
        }
        let times = rules.clock.time(&mut calls)?.into_iter();
        let mut found = times.map(|seconds| job.bytes(shape) as f64 / seconds / 1e9);
        let mut speeds = vec![None; codecs.len()];
        for column in columns {
            speeds[column] = found.next();
        }
        rows.push(Row::new(shape, job, speeds, found.next()));
    }
    Ok(rows)
}

/// One job, and the inputs that every codec gets for it.
struct Task<'a> {
    shape: Shape,
    job: Job,
    data: &'a [Shard],
    /// Empty unless the job decodes.
    cycle: &'a [Pattern],
    change: Change<'a>,
}

impl<'a> Task<'a> {
    fn checked_call(&self, starter: &'a Starter) -> Result<Option<Call<'a>>> {
        let (codec, parity) = (starter.codec, &starter.parity[..]);
        let Self { shape, data, .. } = *self;
        let call = match self.job {
            Job::Encode => checked(codec.encoder(shape, data)?, parity)?,
            Job::Verify => self.checked_verifier(codec, parity)?,
            Job::Update => return self.checked_updater(codec, parity),
            _ => checked_decoder(codec, shape, self.cycle, data, parity)?,
        };
        Ok(Some(call))
    }

    /// A verifier that accepts the parity, from a codec that refuses it with a wrong last byte.
    fn checked_verifier(&self, codec: &dyn Codec, parity: &'a [Shard]) -> Result<Call<'a>> {
        let Self { shape, data, .. } = *self;
        let mut wrong = Shard::copies(parity);
        wrong[shape.m() - 1].as_mut()[shape.len - 1] ^= 1;
        drop(checked(
            codec.verifier(shape, data, &wrong)?,
            &[Shard::copy_of([0])],
        )?);
        checked(codec.verifier(shape, data, parity)?, &[Shard::copy_of([1])])
    }

    /// An updater whose first call gives the parity of the changed data, and whose second undoes that.
    fn checked_updater(&self, codec: &dyn Codec, parity: &[Shard]) -> Result<Option<Call<'a>>> {
        let Some(call) = codec.updater(self.shape, self.change, Shard::copies(parity))? else {
            return Ok(None);
        };
        let mut changed = Shard::copies(self.data);
        changed[self.change.index] = Shard::copy_of(self.change.new);
        let call = checked(call, &checked_parity(codec, self.shape, &changed)?)?;
        checked(call, parity).map(Some)
    }

    fn floor(&self, parity: &'a [Shard]) -> Result<Call<'a>> {
        let all = self.data.iter().chain(parity).map(Shard::as_ref);
        match self.job {
            Job::Encode => floor::call(all.take(self.shape.k()).collect(), parity.len(), false),
            Job::Verify => floor::call(all.collect(), 0, false),
            Job::Update => floor::call(vec![self.change.old, self.change.new], parity.len(), true),
            _ => {
                let damage = Damage::new(self.data, parity, self.cycle);
                let survivors = damage.survivors().map(|(_, shard)| shard);
                floor::call(survivors.collect(), damage.losses(), false)
            }
        }
    }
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
    codec.encoder(shape, data)?(Some(&mut Sink::Copy(&mut parity)))?;
    ensure!(parity.len() == shape.m(), "wrong number of parity shards");
    for group in (0..shape.m()).collect::<Vec<_>>().chunks(shape.k()) {
        let cycle = [Pattern::new(shape, (0..group.len()).collect(), group)];
        drop(checked_decoder(codec, shape, &cycle, data, &parity)?);
    }
    Ok(parity)
}

/// A decoder that has brought back the lost data of the patterns in the `cycle`.
fn checked_decoder<'a>(
    codec: &dyn Codec,
    shape: Shape,
    cycle: &'a [Pattern],
    data: &'a [Shard],
    parity: &'a [Shard],
) -> Result<Call<'a>> {
    let call = codec.decoder(shape, Damage::new(data, parity, cycle))?;
    cycle
        .iter()
        .take(patterns_to_check(shape))
        .try_fold(call, |call, pattern| {
            checked(call, pattern.lost.iter().map(|&index| &data[index]))
        })
}

/// The call, if one run of it gives the `expected` shards.
pub fn checked<'a, 'b>(
    mut call: Call<'a>,
    expected: impl IntoIterator<Item = &'b Shard>,
) -> Result<Call<'a>> {
    let mut outputs = Vec::new();
    call(Some(&mut Sink::Copy(&mut outputs)))?;
    ensure!(outputs.iter().eq(expected), "wrong bytes");
    Ok(call)
}
