//! Reading and writing shards side by side, where any of them may block.

pub(super) mod crew;
pub(super) mod queue;
