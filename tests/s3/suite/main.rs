//! The `lch` command against three S3 servers on loopback, each behind a proxy that can misbehave.

mod credentials;
mod histories;
mod latest;
mod outages;
mod proxy;
mod replacing;
mod rig;
mod round_trip;
mod services;
#[cfg(unix)]
mod signals;
mod slow_connections;
mod traffic;
mod unfinished;
