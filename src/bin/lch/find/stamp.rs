//! When a set was written. Its id says so, and so the time survives any copy.

use std::ffi::OsStr;
use std::fmt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use reed_solomon_lch::stream::SetId;

use crate::console::complain;
use crate::text::shown;

/// An id is 48 random bits, these 32, and 48 of time. One that is all random has them once in 2^32.
const MARKER: u128 = u32::from_be_bytes(*b"time") as u128;
const FIELD: u128 = (1 << 48) - 1;
/// The end of the year 9999.
const LAST_MILLIS: u64 = 253_402_300_799_999;
/// How far the clocks of two machines may differ without a warning.
const SLACK_MILLIS: u64 = 1000;
/// A stamp that was moved past a future-dated one keeps its real clock reading in the upper half of its
/// nonce, in ticks that wrap every 47 hours. That orders the runs that were moved to the same time.
const TICK_MILLIS: u64 = 10;
const TICK_BITS: u32 = 24;
const TICK_MASK: u64 = (1 << TICK_BITS) - 1;

/// The start of an `encode`. No two are equal, so any two have an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp {
    /// Since 1970.
    millis: u64,
    pub nonce: u64,
}

impl Stamp {
    pub fn now() -> Result<Self, getrandom::Error> {
        Ok(Self {
            millis: clock(),
            nonce: getrandom::u64()? & FIELD as u64,
        })
    }

    /// The same or, if a clock was wrong, the first time after `other`.
    pub fn after(self, other: Self) -> Self {
        if self.millis > other.millis {
            return self;
        }
        Self {
            millis: LAST_MILLIS.min(other.millis + 1),
            nonce: (self.ticks() & TICK_MASK) << TICK_BITS | self.nonce & TICK_MASK,
        }
    }

    /// Whether its run began between two readings of the clock, even if it was then dated ahead.
    pub fn began_between(self, first: Self, last: Self) -> bool {
        let ticks = (self.nonce >> TICK_BITS).wrapping_sub(first.ticks()) & TICK_MASK;
        self > first && (self < last || ticks > 0 && first.ticks() + ticks <= last.ticks())
    }

    fn ticks(self) -> u64 {
        self.millis / TICK_MILLIS
    }

    /// Warns, even in a quiet run, if this time of `file` has not come yet.
    pub fn warn_if_ahead(self, file: impl AsRef<OsStr>) {
        if self.millis > clock() + SLACK_MILLIS {
            complain(format_args!(
                "lch: warning: {} is dated {self}, which is in the future, so a newer set may pass \
                 for an older one; check the clocks and, if this one is right, start afresh in \
                 empty locations",
                shown(file)
            ));
        }
    }

    /// `None` for a set of an earlier release, or of the library.
    pub fn of(set: SetId) -> Option<Self> {
        Self::from_id(set.to_bytes())
    }

    pub fn from_id(id: [u8; 16]) -> Option<Self> {
        let bits = u128::from_be_bytes(id);
        let stamp = Self {
            millis: (bits & FIELD) as u64,
            nonce: (bits >> 80) as u64,
        };
        (stamp.to_id() == id && stamp.millis <= LAST_MILLIS).then_some(stamp)
    }

    pub fn to_id(self) -> [u8; 16] {
        (u128::from(self.nonce) << 80 | MARKER << 48 | u128::from(self.millis)).to_be_bytes()
    }
}

/// The milliseconds since 1970.
fn clock() -> u64 {
    let since_1970 = SystemTime::now().duration_since(UNIX_EPOCH);
    let millis = since_1970.unwrap_or_default().as_millis();
    millis.min(LAST_MILLIS.into()) as u64
}

/// As in RFC 3339, in UTC.
impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_millis(self.millis)).fmt(f)
    }
}

/// "ID of 2026-01-31T02:00:00.000Z", or "ID of unknown time".
pub fn dated(set: SetId) -> String {
    let time = Stamp::of(set).map_or_else(|| "unknown time".into(), |it| it.to_string());
    format!("{set} of {time}")
}
