//! Reports for people.

use std::ops::Range;

use reed_solomon_lch::stream::{FetchedRange, Report, Salvaged, ShardReport, Supply};

use super::lost_bytes;
use crate::find::{Health, Role, Shard, ShardSet, Spread, Stamp};
use crate::text::{count, ranges, shown};

/// A line for everything that is not as `encode` left it.
pub fn findings(health: &Health<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    match health.missing()[..] {
        [] => {}
        [index] => lines.push(format!("missing    shard {index}")),
        ref indices => lines.push(format!("missing    shards {}", ranges(indices))),
    }
    for file in &health.files {
        let (path, index) = (shown(&file.shard.entry), file.shard.index);
        let mut note = |kind: &str, detail: &str| {
            lines.push(format!("{kind:<10} {path}: shard {index}{detail}"));
        };
        let damage = || {
            let read = file.state.zip(health.report);
            read.map_or_else(String::new, |(state, set)| describe_damage(state, set))
        };
        if file.is_unreachable() {
            note("unreachable", &damage());
        } else if file.needs_repair() {
            note("damaged", &damage());
        }
        match file.role {
            Role::Leftover => note("leftover", ", from an interrupted run or one still going"),
            Role::Container => note("container", ", among other bytes"),
            Role::Fragment => note("fragment", &damage()),
            Role::Member if file.duplicate => note("duplicate", ""),
            Role::Member if file.renamed => note("renamed", ""),
            Role::Member => {}
        }
    }
    for (entry, reason) in &health.set.ignored {
        let word = match reason.name(entry) {
            word @ "unreachable" => word,
            _ => "ignored",
        };
        lines.push(format!("{word:<10} {}: {reason}", shown(entry)));
    }
    lines
}

/// A line for each file that failed or stalled in a decode that reads only what it needs.
pub fn setbacks(set: &ShardSet, fetched: &FetchedRange) -> Vec<String> {
    let line = |(shard, supply): (&Shard, &Supply)| {
        let (word, detail) = match supply {
            Supply::Damaged => ("damaged", String::new()),
            Supply::Stalled => ("stalled", String::new()),
            Supply::Failed(error) if shard.entry.store.has_outages() => {
                ("unreachable", format!(": {error}"))
            }
            Supply::Failed(error) => ("damaged", format!(": {error}")),
            _ => return None,
        };
        let (path, index) = (shown(&shard.entry), shard.index);
        Some(format!("{word:<10} {path}: shard {index}{detail}"))
    };
    let supplies = set.shards.iter().zip(&fetched.shards);
    supplies.filter_map(line).collect()
}

/// How many whole stores can be lost.
pub fn locations(spread: &Spread, margin: usize) -> String {
    let all = count(spread.stores() as u64, "location");
    let spare = count(spread.margin(margin) as u64, "whole location");
    format!("spread     over {all}; {spare} can be lost")
}

fn describe_damage(state: &ShardReport, report: &Report) -> String {
    let damage = match report.stripes - state.good_blocks {
        0 if state.read_error.is_some() => String::new(),
        0 => ", has extra bytes".to_owned(),
        lost => {
            let (all, places) = (count(report.stripes, "block"), lost_bytes(state, report));
            format!(", {lost} of {all} lost, at bytes {}", byte_ranges(&places))
        }
    };
    match &state.read_error {
        Some(error) => format!("{damage}: {error}"),
        None => damage,
    }
}

/// As "0-511, 1024-1535", with both ends included. A long list is cut short.
fn byte_ranges(ranges: &[Range<u64>]) -> String {
    const MAX_SHOWN: usize = 4;
    let first = ranges.iter().take(MAX_SHOWN);
    let first = Vec::from_iter(first.map(|it| format!("{}-{}", it.start, it.end - 1))).join(", ");
    match ranges.len().saturating_sub(MAX_SHOWN) {
        0 => first,
        more => format!("{first} and {}", count(more as u64, "more place")),
    }
}

/// The last line of a report.
pub fn verdict(health: &Health<'_>, report: &Report) -> String {
    let code = health.set.code;
    let (needed, parity) = (code.data_shards(), code.parity_shards());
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
        health.status().name(),
        count(report.content.map_or(0, |content| content.len), "byte"),
        count(margin as u64, "more shard"),
    )
}

/// What a salvaged file lacks, if anything. Offsets count from 0, and a range includes both ends.
pub fn gaps(salvaged: &Salvaged) -> Option<String> {
    let (mut text, mut kept) = (String::new(), salvaged.len);
    for gap in &salvaged.gaps {
        text += &format!("gap        bytes {}-{}\n", gap.start, gap.end - 1);
        kept -= gap.end - gap.start;
    }
    let written = count(salvaged.len, "byte");
    text += &match salvaged.report.content {
        Some(_) => format!("lch: salvaged {kept} of {written}; the gaps are zeros"),
        None => format!(
            "gap        bytes {} to the end, which is lost\n\
             lch: salvaged {kept} of the first {written}; the gaps in those are zeros",
            salvaged.len
        ),
    };
    (!salvaged.is_whole()).then_some(text)
}

pub fn info(shard: &Shard, state: &ShardReport) -> Vec<String> {
    let code = shard.format.code();
    let (k, m) = (code.data_shards(), code.parity_shards());
    let role = if shard.index < k { "data" } else { "parity" };
    let (layout, packing) = (code.layout(), code.packing());
    let content = match state.content {
        Some(content) => format!(
            "{}, XXH128 {:032x}",
            count(content.len, "byte"),
            content.hash
        ),
        None => "unknown, as this file's last block is lost".to_owned(),
    };
    let health = if state.intact { "intact" } else { "damaged" };
    let good = count(state.good_blocks, "good block");
    let time = Stamp::of(shard.set).map_or_else(|| "unknown".into(), |it| it.to_string());
    vec![
        format!("set      {}", shard.set),
        format!("shard    {} ({role})", shard.index),
        format!("code     {k}+{m}, {layout} layout, {packing} packing"),
        format!("block    {} bytes", shard.format.block_len()),
        format!("content  {content}"),
        format!("state    {health}, {good}"),
        format!("time     {time}"),
    ]
}
