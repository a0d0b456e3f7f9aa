//! Errors that say nothing about the shards, and so must not be reported as damage or loss.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::sync::{Arc, OnceLock};

use indicatif::ProgressBar;

use crate::failure::{Failure, Status};
use crate::store::{ARCHIVED, Entry, Source};
use crate::system;

/// The first error of each kind. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Obstacles {
    /// An error that may not recur, such as a lack of memory or a concurrent write.
    transient: Arc<OnceLock<Failure>>,
    /// A permission or network error, behind which the file may be intact.
    access: Arc<OnceLock<Failure>>,
}

impl Obstacles {
    pub fn note(&self, entry: &Entry, error: &io::Error) {
        use ErrorKind::*;
        let first = match error.kind() {
            _ if system::is_shortage(error) => &self.transient,
            ResourceBusy => &self.transient,
            ARCHIVED
            | PermissionDenied
            | TimedOut
            | StaleNetworkFileHandle
            | NotConnected
            | NetworkDown
            | NetworkUnreachable
            | HostUnreachable
            | ConnectionRefused
            | ConnectionReset
            | ConnectionAborted => &self.access,
            _ => return,
        };
        first.get_or_init(|| Failure::cannot("read", entry, error));
    }

    /// Fails if an obstacle may be all that lies behind this verdict.
    pub fn rule_out(&self, verdict: Status) -> Result<(), Failure> {
        let obstacle = match verdict {
            Status::Repairable => self.transient.get(),
            Status::Unrecoverable => self.transient.get().or(self.access.get()),
            _ => None,
        };
        obstacle.cloned().map_or(Ok(()), Err)
    }
}

/// A file being read, whose bytes are counted and whose errors are noted.
pub struct Watched {
    pub(super) entry: Entry,
    pub(super) source: Box<dyn Source>,
    pub(super) progress: ProgressBar,
    pub(super) obstacles: Obstacles,
}

impl Watched {
    fn noting<T>(&self, result: io::Result<T>) -> io::Result<T> {
        result.inspect_err(|error| self.obstacles.note(&self.entry, error))
    }
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let result = self.source.read(buffer);
        self.noting(result)
            .inspect(|&len| self.progress.inc(len as u64))
    }
}

impl Seek for Watched {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let result = self.source.seek(to);
        self.noting(result)
    }
}
