//! Doubts that the chosen set is the one that is meant, or is safe. Quiet runs give them too.

use std::ffi::OsStr;

use crate::console::complain;
use crate::failure::{Failure, Status};
use crate::find::{Health, Relation, Remains, ShardSet, Spread, dated};
use crate::text::{count, shown};

/// Fails if a set that cannot be decoded may be the one that is meant: with 3 or, if more of that
/// set may be out of reach, with 4. `decode`, `verify` and `repair` all go by this.
pub fn check_other_sets(set: &ShardSet) -> Result<(), Failure> {
    if set.lost.is_empty() {
        return Ok(());
    }
    let obstacle = set.confirm(Status::Unrecoverable).err();
    let describe = |it| describe(set, it, obstacle.is_some());
    let message = format!(
        "{}, but{}\nlch: to use the chosen set all the same, give --set {}",
        choice(set),
        set.lost.iter().map(describe).collect::<String>(),
        set.id
    );
    Err(match obstacle {
        Some(obstacle) => Failure::other(format!("{}\nlch: {message}", obstacle.message)),
        None => Failure::new(Status::Unrecoverable, message),
    })
}

fn describe(set: &ShardSet, remains: &Remains, is_out_of_reach: bool) -> String {
    let is_namesake = remains.stem == set.stem;
    let other = if is_namesake { "another " } else { "" };
    let (name, files) = (shown(&remains.stem), count(remains.files as u64, "file"));
    let state = match remains.unreadable || is_out_of_reach {
        true => "may be lost: not all of its files can be read".to_owned(),
        false => format!("is lost: its {files} here cannot be decoded"),
    };
    let id = (remains.set).map_or_else(String::new, |id| format!(" (set {})", dated(id)));
    let relation = match remains.relation {
        Relation::Later => "it is a later version, whose encode may have been cut short",
        Relation::MaybeLater => "it may be a later version",
        Relation::OtherFile | Relation::Superseded => "if it has more elsewhere, list those too",
    };
    format!("\n  {other}{name} {state}; {relation}{id}")
}

/// Warns if the loss of one store would be too much, even for an intact set.
pub fn warn_of_crowding(spread: &Spread, parity_shards: usize) {
    if let Some((store, most)) = spread.crowded(parity_shards) {
        complain(format_args!(
            "lch: warning: one location holds {}, but only {parity_shards} can be lost: {}",
            count(most as u64, "shard"),
            shown(store.name())
        ));
    }
}

/// Warns that these locations or files could not be read, and returns whether there were any.
pub fn warn_of_outage(set: &ShardSet, unread: impl IntoIterator<Item = impl AsRef<OsStr>>) -> bool {
    warn(set, unread, "could not be read")
}

/// Warns of unfinished sets. Then it warns of what could not be read or else of empty locations, and
/// returns whether there were any.
pub fn warn_of_absences(set: &ShardSet) -> bool {
    let published = set.ignored.iter().filter(|(it, _)| !it.is_temporary());
    let mut others = published.filter_map(|(_, why)| why.set());
    if let Some(id) = others.find(|id| set.unfinished.contains(id)) {
        let cause = format!("the encode of set {} has not finished", dated(id));
        complain(format!("lch: warning: {}, since {cause}", choice(set)));
    }
    warn_of_outage(set, set.out_of_reach()) || warn_of_empty_stores(set)
}

/// A disk that is not mounted looks like an empty folder, and may hold a later set. That is so even
/// if no shard is missing, since a repair may have written them all to the others.
fn warn_of_empty_stores(set: &ShardSet) -> bool {
    let mut in_use = set.holders();
    if Health::new(set, None).missing().is_empty() {
        let others = set.ignored.iter().filter(|(_, why)| why.set().is_some());
        in_use.extend(others.map(|(entry, _)| entry.store.id()));
    }
    let empty = set.stores.iter().filter(|it| !in_use.contains(&it.id()));
    warn(set, empty.map(|it| it.name()), "held none of its shards")
}

fn warn(set: &ShardSet, places: impl IntoIterator<Item = impl AsRef<OsStr>>, what: &str) -> bool {
    let mut places = places.into_iter();
    let Some(first) = places.next() else {
        return false;
    };
    let others = match places.count() {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    complain(format_args!(
        "lch: warning: {}, which may not be the latest: {}{others} {what}",
        choice(set),
        shown(first)
    ));
    true
}

fn choice(set: &ShardSet) -> String {
    format!("chose {}, set {}", shown(&set.stem), dated(set.id))
}
