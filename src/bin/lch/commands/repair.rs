//! `lch repair`.

use std::sync::atomic::{AtomicUsize, Ordering};

use reed_solomon_lch::stream;

use crate::args::Repair;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::find::placement::{place_copies, place_damaged, place_missing};
use crate::find::{Health, Kin, ShardSet, Spread};
use crate::report::{doubts, lines};
use crate::store::{Attempt, Batch, Durability, Grant, Lock, Staged, Target, commit_each};
use crate::text::shown;

pub fn repair(args: &Repair, console: &Console) -> Result<Status, Failure> {
    let _lock = Lock::around(&args.shards.paths, console);
    let mut set = ShardSet::find_published(&args.shards, console)?;
    let report = set.verify(console)?;
    let health = Health::new(&set, Some(&report));
    console.report(&lines::findings(&health))?;
    set.confirm(health.status())?;
    let others_confirmed = set.confirm(health.overall_status());
    let verdict = lines::verdict(&health, &report);
    if health.status() == Status::Unrecoverable {
        return Err(Failure::new(Status::Unrecoverable, verdict));
    }
    let may_be_outdated = set.lost.iter().any(|it| it.kin != Kin::OtherFile);
    if let Some(lost) = doubts::lost_sets(&set).filter(|_| may_be_outdated) {
        let status = others_confirmed.map_or_else(|it| it.status, |()| Status::Unrecoverable);
        let message = format!("{lost}\nlch: to repair the chosen set all the same, give --set");
        return Err(Failure::new(status, message));
    }
    doubts::warn_of_absences(&set);
    let (jobs, spread) = (plan(&health), health.spread());
    let archived = archived(&health);
    if jobs.is_empty() {
        let warning = lines::crowding(set.code, &spread).filter(|_| set.is_spread());
        console.report(warning.as_slice())?;
        if archived.is_none() {
            console.report(&[verdict])?;
        }
    } else {
        let (len, how) = (health.shard_len, args.flush.durability());
        mend(&mut set, spread, jobs, len, how, console)?;
    }
    archived.map_or(others_confirmed, Err)?;
    match doubts::lost_sets(&set) {
        Some(lost) => Err(Failure::new(Status::Unrecoverable, lost)),
        None => Ok(Status::Success),
    }
}

/// The failure to end with, if any shard could be neither checked nor written for being archived.
fn archived(health: &Health<'_>) -> Option<Failure> {
    let (archived, missing) = (health.set.archived(), health.missing());
    let first = missing.iter().find_map(|index| archived.get(index))?;
    let cause = "it is archived, so it is left as it is; restore it first";
    Some(Failure::cannot("check", first, cause))
}

/// A shard to write.
struct Job {
    index: usize,
    target: Target,
    grant: Grant,
}

/// A damaged file keeps its access, and a missing one gets that of the others.
fn plan(health: &Health<'_>) -> Vec<Job> {
    let damaged = health.damaged().map(|shard| Job {
        index: shard.index,
        target: Target::replacing(place_damaged(health, shard), Some(&shard.stat)),
        grant: Grant::same_as(shard.stat.access.clone()),
    });
    let usual = Grant::same_as(health.set.access());
    let (mut new, mut spread) = (place_missing(health), health.spread());
    for (index, target) in &new {
        spread.add(*index, &target.entry, true);
    }
    new.extend(place_copies(health, &spread));
    let new = new.into_iter().map(|(index, target)| Job {
        index,
        target,
        grant: usual.clone(),
    });
    damaged.chain(new).collect()
}

/// Writes every shard that can be written, and fails with the list of the others.
fn mend(
    set: &mut ShardSet,
    mut spread: Spread,
    jobs: Vec<Job>,
    shard_len: Option<u64>,
    how: Durability,
    console: &Console,
) -> Result<(), Failure> {
    let (known_unusable, mut failures) = (set.ignored.len(), Vec::new());
    let rebuilt = rebuild(set, jobs, shard_len, console)?;
    let (indices, mut files): (Vec<_>, Vec<_>) = sift(rebuilt, &mut failures).unzip();
    let finished = Staged::finish_all(&mut files, how);
    let finished = indices.into_iter().zip(files).zip(finished);
    let finished = finished.map(|(file, outcome)| outcome.map(|()| file));
    let (indices, files): (Vec<_>, Vec<_>) = sift(finished, &mut failures).unzip();

    // Where there are no locks, another writer may have replaced the set by now.
    set.confirm(Status::Repairable)?;
    let entries: Vec<_> = files.iter().map(|file| file.target.entry.clone()).collect();
    let committed = indices
        .into_iter()
        .zip(entries)
        .zip(commit_each(files, how));
    let committed = committed.map(|(file, outcome)| outcome.map(|()| file));
    let mut done = Vec::new();
    for (index, entry) in sift(committed, &mut failures) {
        done.push(format!("wrote      {}: shard {index}", shown(&entry)));
        spread.add(index, &entry, true);
    }
    done.extend(lines::crowding(set.code, &spread).filter(|_| set.is_spread()));
    console.report(&done)?;

    failures.extend(set.ignored[known_unusable..].iter().map(|(entry, reason)| {
        format!(
            "{} failed during the repair, so run it again: {reason}",
            shown(entry)
        )
    }));
    match failures[..] {
        [] => Ok(()),
        _ => Err(Failure::other(failures.join("\nlch: "))),
    }
}

/// Passes the successes on, and adds the rest to `failures`.
fn sift<T>(
    outcomes: impl IntoIterator<Item = Result<T, Failure>>,
    failures: &mut Vec<String>,
) -> impl Iterator<Item = T> {
    let outcomes = outcomes.into_iter();
    outcomes.filter_map(|outcome| {
        outcome
            .map_err(|failure| failures.push(failure.message))
            .ok()
    })
}

/// For each job, the shard's index and its file, not yet finished.
type Rebuilt = Vec<Result<(usize, Staged), Failure>>;

fn rebuild(
    set: &mut ShardSet,
    jobs: Vec<Job>,
    len: Option<u64>,
    console: &Console,
) -> Result<Rebuilt, Failure> {
    let (files, alive) = (jobs.len(), &AtomicUsize::new(0));
    let start = |job: Job| {
        let file = job.target.stage(&job.grant, Batch::new(files, len));
        (job.index, Attempt::new(file, alive))
    };
    let mut outputs: Vec<_> = jobs.into_iter().map(start).collect();
    match stream::repair(set.open("repairing", console)?, &mut outputs) {
        Ok(_) => {}
        Err(_) if alive.load(Ordering::Relaxed) == 0 => {}
        Err(error) => return Err(set.failure(error)),
    }
    let outcome = |(index, attempt): (usize, Attempt<'_>)| Ok((index, attempt.outcome()?));
    Ok(outputs.into_iter().map(outcome).collect())
}
