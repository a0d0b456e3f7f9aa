//! The `lch` command, tested by running it.

mod damage;
#[cfg(target_os = "linux")]
mod faults;
#[cfg(unix)]
mod names;
mod recognition;
mod round_trip;
#[cfg(unix)]
mod safety;
mod sandbox;
#[allow(dead_code)]
#[path = "../stream/specification.rs"]
mod specification;
mod usage;
