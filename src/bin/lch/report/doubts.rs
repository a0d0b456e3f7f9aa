//! Warnings that the chosen set may not be the one that the user is after. Quiet runs give them too.

use std::ffi::OsStr;

use crate::console::complain;
use crate::find::{Health, Kin, Remains, ShardSet, dated};
use crate::text::{count, shown};

/// Which set was taken and which others are lost, if any are.
pub fn lost_sets(set: &ShardSet) -> Option<String> {
    let lost: String = set.lost.iter().map(|it| describe(set, it)).collect();
    (!lost.is_empty()).then(|| format!("{}, but{lost}", choice(set)))
}

fn describe(set: &ShardSet, remains: &Remains) -> String {
    let other = if remains.stem == set.stem {
        "another "
    } else {
        ""
    };
    let (name, files) = (shown(&remains.stem), count(remains.files as u64, "file"));
    let state = match remains.unreadable {
        true => format!("may be lost: its {files} here cannot all be read"),
        false => format!("is lost: its {files} here cannot be decoded"),
    };
    let date = (remains.stamp).map_or_else(String::new, |stamp| format!(", of {stamp}"));
    let kin = match remains.kin {
        Kin::Later => format!("it is a later version{date}, whose encode may have been cut short"),
        Kin::MaybeLater => format!("it may be a later version{date}"),
        Kin::OtherFile | Kin::Clutter => "if it has more elsewhere, list those too".to_owned(),
    };
    format!("\n  {other}{name} {state}; {kin}")
}

/// Warns that these locations or files could not be read, and returns whether there were any.
pub fn warn_of_outage(set: &ShardSet, unread: impl IntoIterator<Item = impl AsRef<OsStr>>) -> bool {
    warn(set, unread, "could not be read")
}

/// Warns of what could not be read or else of empty locations, and returns whether there were any.
pub fn warn_of_absences(set: &ShardSet) -> bool {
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
    format!(
        "chose {}, set {} {}",
        shown(&set.stem),
        set.id,
        dated(set.id)
    )
}
