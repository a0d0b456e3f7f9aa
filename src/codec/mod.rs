//! Erasure coding on byte shards: what users call.
//!
//! Each operation checks its arguments, and leaves the work to the [`engine`](crate::engine).

mod decoder;
mod encoder;
mod locate;
mod matrix;
mod payload;
mod plan;
mod range;
mod selected;
mod verify;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use matrix::MatrixCode;
pub use plan::Plan;
