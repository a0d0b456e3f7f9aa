//! `lch repair`.

use reed_solomon_lch::stream;

use crate::args::Repair;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::findings;
use crate::placement::{crowding, place_missing};
use crate::shard_set::ShardSet;
use crate::staging::{Staging, Target};
use crate::text::shown;

pub fn repair(args: &Repair, console: &Console) -> Result<Status, Failure> {
    let mut set = ShardSet::find(&args.shards, console)?;
    let report = set.verify(console)?;
    console.report(&findings::lines(&set, Some(&report)))?;
    let (status, verdict) = (
        findings::status(&set, &report),
        findings::verdict(&set, &report),
    );
    match status {
        Status::Success => return console.report(&[verdict]).map(|()| status),
        Status::Repairable => {}
        _ => return Err(Failure::new(status, verdict)),
    }

    let damaged = findings::damaged(&set, &report).map(|shard| {
        let (path, replace) = (shard.path.clone(), true);
        (shard.index, Target { path, replace }.through_links())
    });
    let missing = place_missing(&set, &findings::missing(&set, Some(&report)));
    let (indices, targets): (Vec<usize>, Vec<Target>) = damaged.chain(missing).unzip();
    let mut done: Vec<String> = (indices.iter().zip(&targets))
        .map(|(index, target)| format!("wrote      {}: shard {index}", shown(&target.path)))
        .collect();
    // A path that is gone is most likely a dead disk, whose shards now crowd the others.
    if set.folders.len() > 1 || args.shards.paths.iter().any(|path| !path.exists()) {
        let old = set
            .shards
            .iter()
            .map(|shard| (shard.index, shard.path.as_path()));
        let paths = targets.iter().map(|target| target.path.as_path());
        done.extend(crowding(
            set.code,
            old.chain(indices.iter().copied().zip(paths)),
        ));
    }

    let staging = Staging::new(targets, set.metadata().as_ref())?;
    let mut outputs: Vec<_> = indices.iter().copied().zip(staging.writers()).collect();
    let known_unusable = set.ignored.len();
    let repaired = stream::repair(set.open("repairing", console)?, &mut outputs);
    repaired.map_err(|error| match error {
        stream::Error::WriteShard { index, source } => {
            let position = indices.iter().position(|&other| other == index);
            staging.write_failure(position.unwrap_or_default(), source)
        }
        error => error.into(),
    })?;
    let writers = outputs.into_iter().map(|(_, writer)| writer).collect();
    staging.commit_each(writers, args.durability)?;
    console.report(&done)?;
    match set.ignored.get(known_unusable) {
        None => Ok(Status::Success),
        Some((path, reason)) => Err(Failure::other(format!(
            "{} failed during the repair, so run it again: {reason}",
            shown(path)
        ))),
    }
}
