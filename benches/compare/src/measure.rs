//! One configuration: check every codec on it, then time them.

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

use crate::clock::Clock;
use crate::codecs::{Call, Change, Codec, Sink};
use crate::config::{Config, Job};
use crate::floor;
use crate::losses::{Damage, Pattern, Patterns, patterns_to_check};
use crate::results::Row;
use crate::shard::Shard;

/// A codec that can do the configuration.
pub struct Participant<'a> {
    /// The index in the list of all codecs.
    column: usize,
    codec: &'a dyn Codec,
    parity: Vec<Shard>,
}

/// The settings that all measurements of a run share.
#[derive(Clone, Copy)]
pub struct Settings {
    pub patterns: Patterns,
    /// Whether the floor is timed too.
    pub floor: bool,
    pub clock: Clock,
    pub seed: u64,
}

/// Times `codecs`, ours first, on each job. A codec that cannot do the configuration or the job
/// gets no speed.
pub fn run(
    codecs: &[Box<dyn Codec>],
    config: Config,
    jobs: &[Job],
    settings: Settings,
) -> Result<Vec<Row>> {
    let rng = &mut Rng::with_seed(settings.seed);
    let data = Shard::random(config.k(), config.len, rng);
    let participants = participants(codecs, config, &data)?;
    let (index, new) = (rng.usize(..config.k()), Shard::random(1, config.len, rng));
    let change = Change {
        index,
        old: data[index].as_ref(),
        new: new[0].as_ref(),
    };
    let mut rows = Vec::new();
    for &job in jobs {
        let draw = |losses| {
            settings
                .patterns
                .draw(config, losses, &mut Rng::with_seed(settings.seed))
        };
        let cycle = match job.losses(config).map(draw) {
            Some(cycle) if cycle.is_empty() => continue,
            cycle => cycle.unwrap_or_default(),
        };
        let task = Task {
            config,
            job,
            data: &data,
            cycle: &cycle,
            change,
        };
        let (mut columns, mut calls) = (Vec::new(), Vec::new());
        for participant in &participants {
            if let Some(call) = task
                .checked_call(participant)
                .context(participant.codec.name())?
            {
                columns.push(participant.column);
                calls.push(call);
            }
        }
        if settings.floor {
            calls.push(task.floor(&participants[0].parity)?);
        }
        let times = settings.clock.time(&mut calls)?.into_iter();
        let mut found = times.map(|seconds| job.bytes(config) as f64 / seconds / 1e9);
        let mut speeds = vec![None; codecs.len()];
        for column in columns {
            speeds[column] = found.next();
        }
        rows.push(Row::new(config, job, speeds, found.next()));
    }
    Ok(rows)
}

/// One job, and the inputs that every codec gets for it.
struct Task<'a> {
    config: Config,
    job: Job,
    data: &'a [Shard],
    /// Empty unless the job decodes.
    cycle: &'a [Pattern],
    change: Change<'a>,
}

impl<'a> Task<'a> {
    fn checked_call(&self, participant: &'a Participant) -> Result<Option<Call<'a>>> {
        let (codec, parity) = (participant.codec, &participant.parity[..]);
        let Self { config, data, .. } = *self;
        let call = match self.job {
            Job::Encode => checked(codec.encoder(config, data)?, parity)?,
            Job::Verify => self.checked_verifier(codec, parity)?,
            Job::Update => return self.checked_updater(codec, parity),
            _ => checked_decoder(codec, config, self.cycle, data, parity)?,
        };
        Ok(Some(call))
    }

    /// A verifier, checked to accept the parity and to refuse it with a wrong last byte.
    fn checked_verifier(&self, codec: &dyn Codec, parity: &'a [Shard]) -> Result<Call<'a>> {
        let Self { config, data, .. } = *self;
        let mut wrong = Shard::copies(parity);
        wrong[config.m() - 1].as_mut()[config.len - 1] ^= 1;
        drop(checked(
            codec.verifier(config, data, &wrong)?,
            &[Shard::copy_of([0])],
        )?);
        checked(
            codec.verifier(config, data, parity)?,
            &[Shard::copy_of([1])],
        )
    }

    /// An updater whose first call gives the parity of the changed data, and whose second undoes
    /// that.
    fn checked_updater(&self, codec: &dyn Codec, parity: &[Shard]) -> Result<Option<Call<'a>>> {
        let Some(call) = codec.updater(self.config, self.change, Shard::copies(parity))? else {
            return Ok(None);
        };
        let mut changed = Shard::copies(self.data);
        changed[self.change.index] = Shard::copy_of(self.change.new);
        let call = checked(call, &checked_parity(codec, self.config, &changed)?)?;
        checked(call, parity).map(Some)
    }

    fn floor(&self, parity: &'a [Shard]) -> Result<Call<'a>> {
        let all = self.data.iter().chain(parity).map(Shard::as_ref);
        match self.job {
            Job::Encode => floor::call(all.take(self.config.k()).collect(), parity.len(), false),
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

/// The codecs that can do the configuration, ours first. Where a peer writes the configuration's
/// format, its parity must equal ours.
pub fn participants<'a>(
    codecs: &'a [Box<dyn Codec>],
    config: Config,
    data: &[Shard],
) -> Result<Vec<Participant<'a>>> {
    let mut participants: Vec<Participant> = Vec::new();
    for (column, codec) in codecs.iter().map(Box::as_ref).enumerate() {
        if !codec.supports(config) {
            continue;
        }
        let parity = checked_parity(codec, config, data).context(codec.name())?;
        if let Some(ours) = participants.first().filter(|_| codec.writes(config.code)) {
            let name = codec.name();
            ensure!(parity == ours.parity, "our parity differs from {name}'s");
        }
        participants.push(Participant {
            column,
            codec,
            parity,
        });
    }
    Ok(participants)
}

/// The codec's parity, checked by using every parity shard in a decode.
pub fn checked_parity(codec: &dyn Codec, config: Config, data: &[Shard]) -> Result<Vec<Shard>> {
    let mut parity = Vec::new();
    codec.encoder(config, data)?(Some(&mut Sink::Copy(&mut parity)))?;
    ensure!(parity.len() == config.m(), "wrong number of parity shards");
    for group in (0..config.m()).collect::<Vec<_>>().chunks(config.k()) {
        let cycle = [Pattern::new(config, (0..group.len()).collect(), group)];
        drop(checked_decoder(codec, config, &cycle, data, &parity)?);
    }
    Ok(parity)
}

/// A decoder, checked on the loss patterns in `cycle`.
fn checked_decoder<'a>(
    codec: &dyn Codec,
    config: Config,
    cycle: &'a [Pattern],
    data: &'a [Shard],
    parity: &'a [Shard],
) -> Result<Call<'a>> {
    let call = codec.decoder(config, Damage::new(data, parity, cycle))?;
    cycle
        .iter()
        .take(patterns_to_check(config))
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
