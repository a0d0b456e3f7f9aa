//! Which shards there are, which set is meant, what state it is in and where new shards belong.
//! It sees files only through [`store`](crate::store).

mod age;
mod choose;
mod health;
mod identify;
pub mod names;
mod obstacles;
pub mod placement;
mod remains;
mod scan;
mod set;
mod spread;
mod stamp;

pub use age::{Age, Recency};
pub use health::{Health, Role};
pub use identify::{identify, identify_all};
pub use remains::{Relation, Remains};
pub use scan::{Reason, Shard};
pub use set::ShardSet;
pub use spread::Spread;
pub use stamp::{Stamp, dated};
