//! Which files a new set makes obsolete.

use std::collections::BTreeSet;

use super::survey::{Contents, Found, Label, Survey};
use crate::find::names;

/// The files to remove, in three groups, so that a rerun can finish after a crash: files that are known
/// to be obsolete only by their set id, then the shards that show that id to be ours, then the marks.
///
/// A file with a shard's name but no valid block goes only if a replaced set had that index. Among
/// versioned names it always goes, since readers would take it for a lost set.
pub fn obsolete(
    now: &Survey,
    is_earlier: impl Fn(&Found) -> bool,
    is_versioned: bool,
) -> [Vec<&Found>; 3] {
    let is_own = |file: &&Found| matches!(file.label, Label::Shard(_) | Label::Temporary);
    let (mut replaced, mut most_shards) = (BTreeSet::new(), 0);
    for file in now.0.iter().filter(is_own).filter(|it| is_earlier(it)) {
        if let Contents::Shard(set, shards) = file.contents {
            replaced.insert(set);
            most_shards = most_shards.max(shards);
        }
    }
    let mut groups = [const { Vec::new() }; 3];
    for file in &now.0 {
        let is_replaced = file.set().is_some_and(|set| replaced.contains(&set));
        let is_corrupt = matches!(file.contents, Contents::NoShard) && is_earlier(file);
        let was_shard = || names::index(&file.entry.name).is_some_and(|it| it < most_shards);
        let group = match file.label {
            Label::Variant | Label::Untagged if is_replaced => 0,
            Label::Shard(_) if is_replaced || is_versioned || is_corrupt && was_shard() => 1,
            Label::Temporary if is_replaced || is_corrupt => 1,
            Label::Mark if is_earlier(file) => 2,
            _ => continue,
        };
        groups[group].push(file);
    }
    groups
}
