#![doc = include_str!("../../../docs/sans-io.md")]

mod cutter;
mod gather;
pub(super) mod joiner;
mod rebuilder;
pub(super) mod stripe;

pub use cutter::Cutter;
pub use gather::{Gather, Rejected, Step};
pub use stripe::{Block, Stripe};
