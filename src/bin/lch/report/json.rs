//! Reports for programs.

use std::ffi::OsStr;

use reed_solomon_lch::stream::{Content, Format, Report, SetId, ShardReport};
use serde_json::{Value, json};

use super::lost_bytes;
use crate::failure::Status;
use crate::find::{Health, Role, Shard, Stamp};
use crate::store::Entry;

pub fn verify(health: &Health<'_>, report: &Report, status: Status) -> Value {
    let shards = health
        .files
        .iter()
        .zip(&report.shards)
        .map(|(file, state)| {
            let lost = lost_bytes(state, report).into_iter();
            let lost = lost.map(|it| json!({ "offset": it.start, "length": it.end - it.start }));
            let role = json!({
                "lost_ranges": lost.collect::<Value>(),
                "duplicate": file.duplicate,
                "renamed": file.renamed,
                "leftover": file.role == Role::Leftover,
                "container": file.role == Role::Container,
                "unreachable": file.is_unreachable(),
                "fragment": file.role == Role::Fragment,
            });
            merged([shard_json(&file.shard.entry, state), role])
        });
    let ignored = health.set.ignored.iter().map(|(entry, reason)| {
        let why = json!({ "reason": reason.name(entry), "detail": reason.to_string() });
        merged([name_json("path", entry), why])
    });
    let lost = health.set.lost.iter().map(|remains| {
        merged([
            name_json("name", &remains.stem),
            json!({ "files": remains.files }),
        ])
    });
    let spread = health.spread();
    let crowded = spread.crowded(health.set.code.parity_shards());
    let crowded = crowded.map(|(store, shards)| {
        merged([name_json("path", store.name()), json!({ "shards": shards })])
    });
    let findings = json!({
        "status": status.name(),
        "margin": report.margin(),
        "locations": spread.stores(),
        "location_margin": report.margin().map(|margin| spread.margin(margin)),
        "crowded": crowded,
        "stripes": report.stripes,
        "lost_stripes": report.lost_stripes,
        "missing": health.missing(),
        "damaged": health.damaged().map(|shard| shard.index).collect::<Value>(),
        "shards": shards.collect::<Value>(),
        "ignored": ignored.collect::<Value>(),
        "lost_sets": lost.collect::<Value>(),
    });
    merged([
        set_json(report.set, report.format, report.content),
        findings,
    ])
}

pub fn info(shard: &Shard, state: &ShardReport) -> Value {
    let set = set_json(shard.set, shard.format, state.content);
    merged([set, shard_json(&shard.entry, state)])
}

fn set_json(id: SetId, format: Format, content: Option<Content>) -> Value {
    let code = format.code();
    json!({
        "set": id.to_string(),
        "time": Stamp::of(id).map(|stamp| stamp.to_string()),
        "data_shards": code.data_shards(),
        "parity_shards": code.parity_shards(),
        "layout": code.layout().to_string(),
        "packing": code.packing().to_string(),
        "block_size": format.block_len(),
        "length": content.map(|content| content.len),
        "hash": content.map(|content| format!("{:032x}", content.hash)),
    })
}

fn shard_json(entry: &Entry, state: &ShardReport) -> Value {
    let state = json!({
        "index": state.index,
        "intact": state.intact,
        "good_blocks": state.good_blocks,
        "read_error": state.read_error.as_ref().map(ToString::to_string),
    });
    merged([name_json("path", entry), state])
}

/// JSON strings cannot hold every name, so one that is not UTF-8 comes as bytes too.
fn name_json(key: &str, name: impl AsRef<OsStr>) -> Value {
    let name = name.as_ref();
    match name.to_str() {
        Some(name) => json!({ key: name }),
        None => json!({
            key: name.to_string_lossy(),
            format!("{key}_bytes"): name.as_encoded_bytes(),
        }),
    }
}

/// One object with the members of both.
fn merged([mut first, mut second]: [Value; 2]) -> Value {
    if let (Some(first), Some(second)) = (first.as_object_mut(), second.as_object_mut()) {
        first.append(second);
    }
    first
}
