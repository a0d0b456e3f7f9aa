//! The `lch` command, tested by running it.

#[cfg(unix)]
mod access;
mod damage;
#[cfg(target_os = "linux")]
mod faults;
#[cfg(target_os = "linux")]
mod holes;
mod latest;
#[cfg(target_os = "linux")]
mod limits;
#[cfg(unix)]
mod midway;
#[cfg(target_os = "linux")]
mod mounts;
#[cfg(unix)]
mod names;
#[cfg(unix)]
mod outputs;
#[cfg(target_os = "linux")]
mod owners;
#[cfg(unix)]
mod producers;
mod ranges;
mod recognition;
mod remains;
mod replacing;
mod round_trip;
#[cfg(unix)]
mod safety;
mod salvage;
mod sandbox;
#[cfg(target_os = "linux")]
mod signals;
#[allow(dead_code)]
#[path = "../stream/specification.rs"]
mod specification;
mod spread;
#[cfg(target_os = "linux")]
mod stopped;
mod usage;
#[cfg(target_os = "linux")]
mod write_faults;
#[cfg(unix)]
mod writers;
