//! Recognising files by their content.
//!
//! In a folder, a few blocks of each file are checked. In a bucket every byte is paid for, so an
//! object's first header is trusted if it agrees with its name and with one checked block of the set.

use std::collections::HashMap;
use std::io;

use reed_solomon_lch::stream::{self, ShardReader};

use super::{Reason, Shard, names};
use crate::store::{Entry, Kind, Stat, concurrently, for_all};

pub fn identify(entry: &Entry, stat: Stat) -> Result<Shard, Reason> {
    check_worth_reading(&stat)?;
    // A folder may hold any amount of other data, so only a likely shard is searched in full.
    let reader = if names::has_extension(&entry.name) {
        ShardReader::seekable(entry.open(1))?
    } else {
        ShardReader::probe(entry.open(1))?
    };
    Ok(Shard::new(entry, stat, &reader))
}

/// Each file with what it holds. With `by_headers`, a shard file in a folder is treated as in a bucket.
pub fn identify_all(
    files: Vec<(Entry, io::Result<Stat>)>,
    by_headers: bool,
) -> Vec<(Entry, Result<Shard, Reason>)> {
    let first_look = |(entry, stat): (Entry, io::Result<Stat>)| {
        let is_costly =
            entry.store.charges_for_reads() || by_headers && names::has_extension(&entry.name);
        let look = if is_costly { glance } else { identify };
        let found = stat.map_err(Reason::from).and_then(|it| look(&entry, it));
        (entry, found)
    };
    let mut files = for_all(files, |(entry, _)| &entry.store, first_look);

    let mut groups = HashMap::<_, Vec<_>>::new();
    for (_, found) in &mut files {
        if let Some(shard) = found.as_ref().ok().filter(|it| it.by_header) {
            let group = groups.entry((shard.set, shard.format)).or_default();
            group.push(found);
        }
    }
    let doubted = concurrently(groups.into_values().collect(), usize::MAX, doubted_among);
    let look_again = |found: &mut Result<Shard, Reason>| {
        if let Ok(shard) = found {
            *found = identify(&shard.entry, shard.stat.clone());
        }
    };
    let doubted = doubted.into_iter().flatten().collect();
    concurrently(doubted, usize::MAX, look_again);
    files
}

fn check_worth_reading(stat: &Stat) -> Result<(), Reason> {
    match (stat.kind, stat.len) {
        (Kind::File, 0) => Err(Reason::Empty),
        (Kind::File, _) => Ok(()),
        // Opening a named pipe would wait for ever.
        _ => Err(Reason::NotAFile),
    }
}

/// Goes by the first header, unless that and the name disagree.
fn glance(entry: &Entry, stat: Stat) -> Result<Shard, Reason> {
    check_worth_reading(&stat)?;
    match ShardReader::by_header(entry.open(1)) {
        Ok(reader) => {
            let mut shard = Shard::new(entry, stat, &reader);
            shard.by_header = true;
            match shard.stem() {
                Some(_) => Ok(shard),
                None => identify(entry, shard.stat),
            }
        }
        Err(error @ stream::Error::Read(_)) => Err(error.into()),
        Err(_) if names::has_extension(&entry.name) => identify(entry, stat),
        Err(error) => Err(error.into()),
    }
}

/// Which objects of a group with matching headers need a full check: none if one good block confirms
/// the header, otherwise all. It reads the lowest shard, whose first block `decode` needs anyway.
fn doubted_among(mut group: Vec<&mut Result<Shard, Reason>>) -> Vec<&mut Result<Shard, Reason>> {
    group.sort_by_key(|found| found.as_ref().map(|shard| shard.index).ok());
    let mut failing_stores = Vec::new();
    for found in &mut group {
        let Ok(shard) = found else { continue };
        let store = shard.entry.store.id();
        if failing_stores.contains(&store) {
            continue;
        }
        match ShardReader::new(shard.entry.open(1)) {
            Ok(good) if (good.set(), good.format()) == (shard.set, shard.format) => break,
            Err(stream::Error::Read(error)) => {
                failing_stores.push(store);
                **found = Err(error.into());
            }
            _ => return group,
        }
    }
    Vec::new()
}
