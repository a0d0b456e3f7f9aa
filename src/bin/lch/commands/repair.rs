//! `lch repair`.

use std::sync::atomic::{AtomicUsize, Ordering};

use reed_solomon_lch::stream;

use crate::args::Repair;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::find::placement::{crowding, place_damaged, place_missing};
use crate::find::{Health, Shard, ShardSet};
use crate::report::lines;
use crate::store::{Attempt, Durability, Entry, Grant, Lock, Staged, Target, commit_each};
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
    match health.status() {
        Status::Success => console.report(&[verdict])?,
        Status::Repairable => {
            let member = |shard: &Shard| (shard.index, shard.entry.clone());
            let (members, jobs) = (health.members().map(member).collect(), plan(&health));
            mend(&mut set, members, jobs, args.flush.durability(), console)?;
        }
        status => return Err(Failure::new(status, verdict)),
    }
    others_confirmed?;
    match lines::lost_sets(&set) {
        Some(lost) => Err(Failure::new(Status::Unrecoverable, lost)),
        None => Ok(Status::Success),
    }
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
    let missing = place_missing(health)
        .into_iter()
        .map(|(index, target)| Job {
            index,
            target,
            grant: usual.clone(),
        });
    damaged.chain(missing).collect()
}

/// Writes every shard that can be written, and fails with the list of the others.
fn mend(
    set: &mut ShardSet,
    mut members: Vec<(usize, Entry)>,
    jobs: Vec<Job>,
    how: Durability,
    console: &Console,
) -> Result<(), Failure> {
    let (known_unusable, mut failures) = (set.ignored.len(), Vec::new());
    let rebuilt = rebuild(set, jobs, console)?;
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
        members.push((index, entry));
    }
    if set.stores.len() > 1 || set.lacks_location {
        let members = members.iter().map(|(index, entry)| (*index, entry));
        done.extend(crowding(set.code, members));
    }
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

fn rebuild(set: &mut ShardSet, jobs: Vec<Job>, console: &Console) -> Result<Rebuilt, Failure> {
    let (total, alive) = (jobs.len(), &AtomicUsize::new(0));
    let start = |job: Job| {
        let file = job.target.stage(&job.grant, total);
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
