#![doc = include_str!("../../../docs/sans-io.md")]

mod cutter;
mod gather;
pub(super) mod joiner;
pub(super) mod stripe;
pub(super) mod suspects;

pub use cutter::Cutter;
pub use gather::{Gather, Rejected, Step};
pub use stripe::{Block, Stripe};
