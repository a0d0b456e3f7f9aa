//! One file for each subcommand.

mod decode;
mod encode;
mod info;
mod repair;
mod verify;

pub use decode::decode;
pub use encode::encode;
pub use info::info;
pub use repair::repair;
pub use verify::verify;
