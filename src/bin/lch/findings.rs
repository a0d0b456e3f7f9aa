//! What was found in a set and beside it, for people and as JSON.

use std::collections::BTreeSet;
use std::path::Path;

use reed_solomon_lch::stream::{Content, Format, Report, SetId, ShardReport};
use reed_solomon_lch::{Layout, Packing};
use serde_json::{Value, json};

use crate::failure::Status;
use crate::names::is_temporary;
use crate::scan::Shard;
use crate::shard_set::ShardSet;
use crate::text::{count, ranges, shown};

/// One file of the set.
#[derive(Debug)]
struct File<'a> {
    shard: &'a Shard,
    /// `None` if the file was not read to its end.
    state: Option<&'a ShardReport>,
    duplicate: bool,
    renamed: bool,
    leftover: bool,
    /// Whether it has another name and is longer than a shard, as an archive of shards would be.
    container: bool,
}

impl File<'_> {
    /// Whether it is the shard's file, and does not merely lend its good blocks.
    fn is_member(&self) -> bool {
        !self.leftover && !self.container
    }

    fn needs_repair(&self) -> bool {
        self.is_member() && self.state.is_some_and(|state| !state.intact)
    }
}

fn files<'a>(set: &'a ShardSet, report: Option<&'a Report>) -> impl Iterator<Item = File<'a>> {
    let shard_len = report.and_then(|report| Some(report.format.shard_len(report.content?.len)));
    set.shards.iter().enumerate().map(move |(position, shard)| {
        let leftover = is_temporary(&shard.path);
        let renamed = !leftover && set.is_renamed(shard);
        File {
            shard,
            state: report.map(|report| &report.shards[position]),
            duplicate: position > 0 && set.shards[position - 1].index == shard.index,
            renamed,
            leftover,
            container: renamed && shard_len.is_some_and(|len| shard.file_len > len),
        }
    })
}

/// The shards that have no file of their own.
pub fn missing(set: &ShardSet, report: Option<&Report>) -> Vec<usize> {
    let members = files(set, report).filter(File::is_member);
    let present: BTreeSet<usize> = members.map(|file| file.shard.index).collect();
    let all = 0..set.code.total_shards();
    all.filter(|index| !present.contains(index)).collect()
}

/// The files that repair rewrites.
pub fn damaged<'a>(set: &'a ShardSet, report: &'a Report) -> impl Iterator<Item = &'a Shard> {
    let damaged = files(set, Some(report)).filter(File::needs_repair);
    damaged.map(|file| file.shard)
}

pub fn status(set: &ShardSet, report: &Report) -> Status {
    if report.margin().is_none() {
        Status::Unrecoverable
    } else if missing(set, Some(report)).is_empty() && damaged(set, report).next().is_none() {
        Status::Success
    } else {
        Status::Repairable
    }
}

/// A line for everything that is not as `encode` left it.
pub fn lines(set: &ShardSet, report: Option<&Report>) -> Vec<String> {
    let mut lines = Vec::new();
    match missing(set, report)[..] {
        [] => {}
        [index] => lines.push(format!("missing    shard {index}")),
        ref indices => lines.push(format!("missing    shards {}", ranges(indices))),
    }
    for file in files(set, report) {
        let (path, index) = (shown(&file.shard.path), file.shard.index);
        let mut note = |kind: &str, detail: &str| {
            lines.push(format!("{kind:<10} {path}: shard {index}{detail}"));
        };
        if let (true, Some(state), Some(report)) = (file.needs_repair(), file.state, report) {
            note("damaged", &describe_damage(state, report.stripes));
        }
        if file.leftover {
            note("leftover", ", from an interrupted run");
        } else if file.container {
            note("container", ", among other bytes");
        } else if file.duplicate {
            note("duplicate", "");
        } else if file.renamed {
            note("renamed", "");
        }
    }
    for (path, reason) in &set.ignored {
        lines.push(format!("ignored    {}: {reason}", shown(path)));
    }
    lines
}

fn describe_damage(state: &ShardReport, stripes: u64) -> String {
    let damage = match stripes - state.good_blocks {
        0 if state.read_error.is_some() => String::new(),
        0 => ", has extra bytes".to_owned(),
        lost => format!(", {lost} of {} lost", count(stripes, "block")),
    };
    match &state.read_error {
        Some(error) => format!("{damage}: {error}"),
        None => damage,
    }
}

/// The last line of a report.
pub fn verdict(set: &ShardSet, report: &Report) -> String {
    let (needed, parity) = (set.code.data_shards(), set.code.parity_shards());
    let Some(margin) = report.margin() else {
        return format!(
            "unrecoverable: {} of {}{} lost; each needs {}, and the worst has {}",
            report.lost_stripes,
            report.content.map_or("at least ", |_| ""),
            count(report.stripes, "stripe"),
            count(needed as u64, "good block"),
            report.fewest_good_blocks,
        );
    };
    format!(
        "{}: {needed}+{parity} shards of {}; margin: {} can be lost",
        status(set, report).name(),
        count(report.content.map_or(0, |content| content.len), "byte"),
        count(margin as u64, "more shard"),
    )
}

pub fn to_json(set: &ShardSet, report: &Report) -> Value {
    let shards = files(set, Some(report)).zip(&report.shards);
    let shards = shards.map(|(file, state)| {
        let role = json!({
            "duplicate": file.duplicate,
            "renamed": file.renamed,
            "leftover": file.leftover,
            "container": file.container,
        });
        merged([shard_json(&file.shard.path, state), role])
    });
    let ignored = set.ignored.iter().map(|(path, reason)| {
        let why = json!({ "reason": reason.name(), "detail": reason.to_string() });
        merged([path_json(path), why])
    });
    let findings = json!({
        "status": status(set, report).name(),
        "margin": report.margin(),
        "stripes": report.stripes,
        "lost_stripes": report.lost_stripes,
        "missing": missing(set, Some(report)),
        "damaged": damaged(set, report).map(|shard| shard.index).collect::<Value>(),
        "shards": shards.collect::<Value>(),
        "ignored": ignored.collect::<Value>(),
    });
    merged([
        set_json(report.set, report.format, report.content),
        findings,
    ])
}

pub fn set_json(id: SetId, format: Format, content: Option<Content>) -> Value {
    let code = format.code();
    json!({
        "set": id.to_string(),
        "data_shards": code.data_shards(),
        "parity_shards": code.parity_shards(),
        "layout": layout_name(code.layout()),
        "packing": packing_name(code.packing()),
        "block_size": format.block_len(),
        "length": content.map(|content| content.len),
        "hash": content.map(|content| format!("{:032x}", content.hash)),
    })
}

pub fn shard_json(path: &Path, state: &ShardReport) -> Value {
    let state = json!({
        "index": state.index,
        "intact": state.intact,
        "good_blocks": state.good_blocks,
        "read_error": state.read_error.as_ref().map(ToString::to_string),
    });
    merged([path_json(path), state])
}

/// JSON strings cannot hold every name, so one that is not UTF-8 comes as bytes too.
fn path_json(path: &Path) -> Value {
    match path.to_str() {
        Some(path) => json!({ "path": path }),
        None => json!({
            "path": path.to_string_lossy(),
            "path_bytes": path.as_os_str().as_encoded_bytes(),
        }),
    }
}

/// One object with the members of both.
pub fn merged([mut first, mut second]: [Value; 2]) -> Value {
    if let (Some(first), Some(second)) = (first.as_object_mut(), second.as_object_mut()) {
        first.append(second);
    }
    first
}

pub fn layout_name(layout: Layout) -> &'static str {
    match layout {
        Layout::HighRate => "high-rate",
        Layout::LowRate => "low-rate",
        Layout::Sequential => "sequential",
        _ => "other",
    }
}

pub fn packing_name(packing: Packing) -> &'static str {
    match packing {
        Packing::Split => "split",
        Packing::LittleEndian => "little-endian",
        _ => "other",
    }
}
