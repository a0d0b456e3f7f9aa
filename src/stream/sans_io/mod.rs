#![doc = include_str!("../../../docs/sans-io.md")]

pub(super) mod blocks;
mod cutter;
mod gather;
pub(super) mod joiner;
pub(super) mod rebuild;
pub(super) mod suspects;

pub use cutter::{Block, Cutter, Stripe};
pub use gather::{Gather, Rejected, Step};
