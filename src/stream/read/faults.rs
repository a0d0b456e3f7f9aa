//! The errors from one shard's reader, and what they say about the shard.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::string::ToString;

#[derive(Default)]
pub(super) struct Faults {
    pub(super) first: Option<io::Error>,
    /// The first error that [`is_outage`].
    outage: Option<io::Error>,
    /// The outages since the last byte was read.
    pub(super) outages_in_a_row: u32,
    /// The offsets at which reads have failed, kept only while the stream is searched to and fro.
    /// On a failing disk, each try takes seconds.
    unreadable: Option<BTreeSet<u64>>,
}

impl Faults {
    /// Also records the offset of each read error, so that it is not read again.
    pub(super) fn remembered() -> Self {
        Self {
            unreadable: Some(BTreeSet::new()),
            ..Self::default()
        }
    }

    pub(super) fn record(&mut self, offset: u64, error: io::Error) {
        if is_outage(&error) {
            self.outage.get_or_insert_with(|| copy(&error));
            self.outages_in_a_row += 1;
        } else if let Some(unreadable) = &mut self.unreadable {
            unreadable.insert(offset);
        }
        self.first.get_or_insert(error);
    }

    pub(super) fn is_unreadable(&self, offset: u64) -> bool {
        (self.unreadable.as_ref()).is_some_and(|offsets| offsets.contains(&offset))
    }

    pub(super) fn outage(&self) -> Option<io::Error> {
        self.outage.as_ref().map(copy)
    }
}

/// Whether the fault is this machine's or the network's, so that the bytes may well be sound.
fn is_outage(error: &io::Error) -> bool {
    use ErrorKind::*;
    // These have no kind: ENFILE and EMFILE; or too many open files, and no system resources.
    const OUT_OF_HANDLES: [i32; 2] = if cfg!(windows) { [4, 1450] } else { [23, 24] };
    const KINDS: [ErrorKind; 14] = [
        OutOfMemory,
        PermissionDenied,
        ResourceBusy,
        WouldBlock,
        TimedOut,
        ConnectionRefused,
        ConnectionReset,
        ConnectionAborted,
        NotConnected,
        AddrNotAvailable,
        HostUnreachable,
        NetworkUnreachable,
        NetworkDown,
        StaleNetworkFileHandle,
    ];
    let code = error.raw_os_error();
    KINDS.contains(&error.kind()) || code.is_some_and(|code| OUT_OF_HANDLES.contains(&code))
}

fn copy(error: &io::Error) -> io::Error {
    match error.raw_os_error() {
        Some(code) => io::Error::from_raw_os_error(code),
        None => io::Error::new(error.kind(), error.to_string()),
    }
}
