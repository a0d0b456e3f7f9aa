//! `lch repair`.

use std::iter::zip;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use reed_solomon_lch::stream::{self, Report};

use crate::args::Repair;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::find::placement::{place_copies, place_damaged, place_missing};
use crate::find::{Health, Relation, ShardSet, Spread, names};
use crate::report::{doubts, lines};
use crate::store::{Attempt, FileGroup, Grant, Lock, Staged, Target, commit_each};
use crate::text::shown;

pub fn repair(args: &Repair, console: &Console) -> Result<Status, Failure> {
    let _lock = Lock::around(&args.shards.paths, console);
    let mut set = ShardSet::find(&args.shards, false, console)?;
    let report = set.verify(args.salvage, console)?;
    let health = Health::new(&set, Some(&report));
    console.report(&lines::findings(&health))?;
    let other_sets = doubts::check_other_sets(&set);
    if set.lost.iter().any(|it| it.relation != Relation::OtherFile) {
        other_sets.clone()?;
    }
    set.confirm(health.status())?;
    let (writes, mut spread) = (plan(&health, &report), health.spread());
    let mut verdict = lines::verdict(&health, &report);
    let is_lost = health.status() == Status::Unrecoverable;
    if is_lost && (writes.is_empty() || !args.salvage) {
        if !writes.is_empty() {
            verdict += "\nlch: to mend the other stripes, give --salvage";
        }
        return Err(Failure::new(Status::Unrecoverable, verdict));
    }
    doubts::warn_of_absences(&set);
    let archived = archived(&health);
    if !writes.is_empty() {
        mend(&mut set, &report, &mut spread, writes, args, console)?;
    } else if archived.is_none() {
        console.report(&[verdict.clone()])?;
    }
    if set.is_spread() {
        doubts::warn_of_crowding(&spread, set.code.parity_shards());
    }
    archived.map_or(other_sets, Err)?;
    match is_lost {
        true => Err(Failure::new(Status::Unrecoverable, verdict)),
        false => Ok(Status::Success),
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
struct ShardWrite {
    index: usize,
    target: Target,
    grant: Grant,
}

/// A damaged file keeps its access, and a missing one gets that of the others. Where stripes are
/// lost, a file is written only if it gains a block, since the write wipes its bad blocks.
fn plan(health: &Health<'_>, report: &Report) -> Vec<ShardWrite> {
    let lost = &report.lost_stripe_ranges;
    let can_rebuild_some = |blocks: &Range<u64>| {
        let around = lost.get(lost.partition_point(|it| it.end < blocks.end));
        around.is_none_or(|it| it.start > blocks.start)
    };
    let files = health.files.iter().zip(&report.shards);
    let damaged = files.filter(|(file, state)| {
        file.needs_repair() && (lost.is_empty() || state.lost_blocks.iter().any(can_rebuild_some))
    });
    let damaged = damaged.map(|(file, _)| file.shard).map(|shard| ShardWrite {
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
    new.retain(|_| can_rebuild_some(&(0..report.stripes)));
    let new = new.into_iter().map(|(index, target)| ShardWrite {
        index,
        target,
        grant: usual.clone(),
    });
    damaged.chain(new).collect()
}

/// Writes every shard that can be written, and fails with the list of the others.
fn mend(
    set: &mut ShardSet,
    report: &Report,
    spread: &mut Spread,
    writes: Vec<ShardWrite>,
    args: &Repair,
    console: &Console,
) -> Result<(), Failure> {
    let (known_unusable, mut failures) = (set.ignored.len(), Vec::new());
    let how = args.flush.durability();
    let (indices, mut files) = rebuild(set, report, writes, &mut failures, console)?;
    let finished = Staged::finish_all(&mut files, how);
    let finished = zip(zip(indices, files), finished);
    let (indices, files): (Vec<_>, Vec<_>) = sift(finished, &mut failures).unzip();

    // Where there are no locks, another writer may have replaced the set by now.
    set.confirm(Status::Repairable)?;
    let entries: Vec<_> = files.iter().map(|file| file.target.entry.clone()).collect();
    let committed = zip(zip(indices, entries), commit_each(files, how));
    let mut done = Vec::new();
    for (index, entry) in sift(committed, &mut failures) {
        done.push(format!("wrote      {}: shard {index}", shown(&entry)));
        spread.add(index, &entry, true);
    }
    failures.extend(console.report(&done).err().map(|it| it.message));

    for (entry, reason) in &set.ignored[known_unusable..] {
        let advice = "failed during the repair, so run it again";
        failures.push(format!("{} {advice}: {reason}", shown(entry)));
    }
    match failures[..] {
        [] => Ok(()),
        _ => Err(Failure::other(failures.join("\nlch: "))),
    }
}

/// Passes on the items that succeeded, and adds the others' errors to `failures`.
fn sift<T>(
    outcomes: impl Iterator<Item = (T, Result<(), Failure>)>,
    failures: &mut Vec<String>,
) -> impl Iterator<Item = T> {
    outcomes.filter_map(|(item, outcome)| {
        outcome.map_err(|it| failures.push(it.message)).ok()?;
        Some(item)
    })
}

/// The indices and the unfinished files of the writes that have not failed.
fn rebuild(
    set: &mut ShardSet,
    report: &Report,
    writes: Vec<ShardWrite>,
    failures: &mut Vec<String>,
    console: &Console,
) -> Result<(Vec<usize>, Vec<Staged>), Failure> {
    let len = report.content.map(|it| report.format.shard_len(it.len));
    let (mut group, alive) = (FileGroup::new(writes.len(), len), &AtomicUsize::new(0));
    group.tag = Some(names::tag(&set.stem));
    let start = |write: ShardWrite| {
        let file = write.target.stage(&write.grant, group);
        (write.index, Attempt::new(file, alive))
    };
    let mut outputs: Vec<_> = writes.into_iter().map(start).collect();
    let (readers, is_lost) = (set.open("repairing", console)?, report.margin().is_none());
    let written = match is_lost {
        true => stream::salvage_shards(readers, &mut outputs),
        false => stream::repair(readers, &mut outputs),
    };
    let good_blocks = |it: &Report| it.shards.iter().map(|it| it.good_blocks).sum::<u64>();
    match written {
        // The block may be good after all, and would be replaced by zeros.
        Ok(now) if is_lost && good_blocks(&now) < good_blocks(report) => {
            let cause = "a good block failed during the repair, so nothing was written";
            return Err(Failure::other(format!("{cause}; run it again")));
        }
        Ok(_) => {}
        Err(_) if alive.load(Ordering::Relaxed) == 0 => {}
        Err(error) => return Err(set.failure(error)),
    }
    let survivors = outputs.into_iter().filter_map(|(index, attempt)| {
        let file = attempt.outcome().map_err(|it| failures.push(it.message));
        Some((index, file.ok()?))
    });
    Ok(survivors.unzip())
}
