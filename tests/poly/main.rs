//! The `poly` module against the definitions and theorems of Coxon's paper.

#[path = "../../examples/op_counts/counted.rs"]
mod counted;
#[path = "../../examples/custom_field/gf12.rs"]
mod gf12;

mod definitions;
mod fixtures;

mod arithmetic;
mod batches;
mod codec;
mod constructions;
mod conversions;
mod costs;
mod errors;
mod trees;
