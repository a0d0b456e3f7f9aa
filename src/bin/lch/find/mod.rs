//! Which shards there are, which set is meant, what state it is in and where new shards belong.
//! It sees files only through [`store`](crate::store).

mod choose;
mod health;
pub mod names;
mod obstacles;
pub mod placement;
mod scan;
mod set;

pub use choose::Remains;
pub use health::{Health, Role};
pub use scan::{Reason, Shard, identify};
pub use set::ShardSet;
