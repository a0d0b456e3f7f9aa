//! The exported functions, called as C calls them. `tests/installed/run` tests them from C itself.

mod fingerprints;
mod formats;
mod header;
mod memory;
mod refusals;
mod stripe;
