//! What was found in a set and beside it, for people and as JSON.

pub mod doubts;
pub mod json;
pub mod lines;

use std::ops::Range;

use reed_solomon_lch::stream::{Report, ShardReport};
use reed_solomon_lch::{Layout, Packing};

/// The offsets that a file's lost blocks have in an intact shard.
fn lost_bytes(state: &ShardReport, report: &Report) -> Vec<Range<u64>> {
    let (format, content) = (report.format, report.content);
    let len = content.map_or(u64::MAX, |content| format.shard_len(content.len));
    let offset = |block: u64| len.min(block * format.block_len() as u64);
    let blocks = state.lost_blocks.iter();
    blocks.map(|it| offset(it.start)..offset(it.end)).collect()
}

fn layout_name(layout: Layout) -> &'static str {
    match layout {
        Layout::HighRate => "high-rate",
        Layout::LowRate => "low-rate",
        Layout::Sequential => "sequential",
        Layout::Backblaze => "backblaze",
        Layout::Cauchy => "cauchy",
        Layout::Leopard8 => "leopard8",
        _ => "other",
    }
}

fn packing_name(packing: Packing) -> &'static str {
    match packing {
        Packing::Split => "split",
        Packing::LittleEndian => "little-endian",
        Packing::BigEndian => "big-endian",
        _ => "other",
    }
}
