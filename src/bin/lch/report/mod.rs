//! What was found in a set and beside it, for people and as JSON.

pub mod doubts;
pub mod json;
pub mod lines;

use std::ops::Range;

use reed_solomon_lch::stream::{Report, ShardReport};

/// The offsets that a file's lost blocks have in an intact shard.
fn lost_bytes(state: &ShardReport, report: &Report) -> Vec<Range<u64>> {
    let (format, content) = (report.format, report.content);
    let len = content.map_or(u64::MAX, |content| format.shard_len(content.len));
    let offset = |block: u64| len.min(block * format.block_len() as u64);
    let blocks = state.lost_blocks.iter();
    blocks.map(|it| offset(it.start)..offset(it.end)).collect()
}
