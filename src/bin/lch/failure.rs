//! How a run ends.

use std::error::Error as _;
use std::ffi::OsStr;
use std::fmt::Display;
use std::process::ExitCode;

use reed_solomon_lch::stream;

use crate::text::shown;

/// The exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Success = 0,
    Repairable = 1,
    Usage = 2,
    Unrecoverable = 3,
    Other = 4,
}

impl Status {
    /// Its word in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Success => "intact",
            Self::Repairable => "repairable",
            Self::Unrecoverable => "unrecoverable",
            Self::Usage | Self::Other => "error",
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

/// A run that did not do its job. The message is safe to print.
#[derive(Clone, Debug)]
pub struct Failure {
    pub status: Status,
    pub message: String,
}

impl Failure {
    pub fn new(status: Status, message: impl Display) -> Self {
        let message = message.to_string();
        Self { status, message }
    }

    pub fn usage(message: impl Display) -> Self {
        Self::new(Status::Usage, message)
    }

    pub fn other(message: impl Display) -> Self {
        Self::new(Status::Other, message)
    }

    /// "cannot `action` `file`: `cause`".
    pub fn cannot(action: &str, file: impl AsRef<OsStr>, cause: impl Display) -> Self {
        Self::other(format!("cannot {action} {}: {cause}", shown(file)))
    }
}

impl From<stream::Error> for Failure {
    fn from(error: stream::Error) -> Self {
        use stream::Error::{HashMismatch, TooFewBlocks};
        match (&error, error.source()) {
            (TooFewBlocks { .. } | HashMismatch { .. }, _) => Self::new(
                Status::Unrecoverable,
                format!("the data cannot be recovered: {error}"),
            ),
            (_, Some(cause)) => Self::other(format!("{error}: {cause}")),
            (_, None) => Self::other(error),
        }
    }
}
