//! What was found in a set and beside it, for people and as JSON.

pub mod doubts;
pub mod json;
pub mod lines;

use reed_solomon_lch::{Layout, Packing};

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
