//! Why a request failed, in words of our own. A server's answer may quote the request, and with it
//! the keys, so only its status and its error code are passed on.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::iter;

use object_store::client::HttpError;

use super::address::is_word;
use crate::store::ARCHIVED;
use crate::text::shown;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub(super) struct Fault {
    pub(super) outlook: Outlook,
    /// Whether the server found something wrong with the request itself.
    pub(super) is_bad_request: bool,
    /// Always one that says that the object may well be intact.
    kind: ErrorKind,
    message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outlook {
    /// Asking again would not help.
    Final,
    /// The server answered that it cannot just now.
    Busy,
    /// There was no answer, or only a part of one.
    Silent,
}

impl Fault {
    pub(super) fn refusal(message: impl Into<String>) -> Self {
        Self::new(Outlook::Final, ErrorKind::PermissionDenied, message)
    }

    pub(super) fn silence(cause: &str) -> Self {
        let message = format!("the server cannot be reached: {cause}");
        Self::new(Outlook::Silent, ErrorKind::NotConnected, message)
    }

    pub(super) fn not_s3() -> Self {
        Self::refusal("the server's answer is not that of an S3 store")
    }

    pub(super) fn interrupt() -> Self {
        Self::refusal("the run was interrupted")
    }

    pub(super) fn timeout() -> Self {
        Self::silence("it does not answer in time")
    }

    fn new(outlook: Outlook, kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            outlook,
            is_bad_request: false,
            kind,
            message: message.into(),
        }
    }

    /// The code goes first, since a store may give any of them with 403, or even with 200.
    pub(super) fn of_answer(status: u16, code: Option<&str>) -> Self {
        use {ErrorKind::*, Outlook::*};
        let code = code.filter(|code| is_word(code)).unwrap_or_default();
        let (outlook, kind, meaning) = match (status, code) {
            (_, "NoSuchBucket") => (Final, NotConnected, "the bucket does not exist"),
            (_, "NoSuchKey") => (Final, StaleNetworkFileHandle, "it was removed while in use"),
            (_, "InvalidObjectState") => (Final, ARCHIVED, "it is archived; restore it first"),
            (_, "RequestTimeTooSkewed") => (Final, NotConnected, "this machine's clock is wrong"),
            (_, "ExpiredToken") => (Final, PermissionDenied, "the session token has expired"),
            _ if status == 507 || code.contains("Quota") || code == "InsufficientCapacity" => {
                (Final, NotConnected, "the store is full")
            }
            (300..=399, _) | (_, "AuthorizationHeaderMalformed") => {
                (Final, NotConnected, "the bucket is in another region")
            }
            (401, _)
            | (403, "")
            | (
                _,
                "AccessDenied" | "InvalidAccessKeyId" | "InvalidToken" | "SignatureDoesNotMatch",
            ) => (Final, PermissionDenied, "access is denied; check the keys"),
            (403, _) => (Final, PermissionDenied, "access is denied"),
            (200 | 408 | 429 | 500 | 502.., _) | (_, "RequestTimeout") => {
                (Busy, NotConnected, "the server keeps failing")
            }
            _ => (Final, NotConnected, "the server refuses the request"),
        };
        let answer = format!("{status} {code}");
        Self {
            is_bad_request: status == 400 && outlook == Final,
            ..Self::new(outlook, kind, format!("{meaning} ({})", answer.trim_end()))
        }
    }
}

impl From<object_store::Error> for Fault {
    fn from(error: object_store::Error) -> Self {
        let causes = || iter::successors(Some(&error as &dyn Error), |&cause| cause.source());
        let innermost = causes().last().map(ToString::to_string).unwrap_or_default();
        // The type that holds the status and the body is private.
        let code = between(&innermost, "<Code>", "<");
        let status = between(&innermost, "status code: ", " ").and_then(|it| it.parse().ok());
        if let Some(fault) = causes().find_map(|cause| cause.downcast_ref::<Self>()) {
            fault.clone()
        } else if causes().any(|cause| cause.is::<HttpError>()) {
            Self::silence(&shown(innermost))
        } else if let Some(status) = status.or(code.map(|_| 500)) {
            Self::of_answer(status, code)
        } else if innermost.contains("redirect") {
            Self::of_answer(301, None)
        } else if causes().any(|cause| cause.is::<object_store::path::Error>()) {
            Self::refusal(
                "a shard's key there has a control character, or a part that is empty, . or ..",
            )
        } else {
            Self::not_s3()
        }
    }
}

impl From<Fault> for io::Error {
    fn from(fault: Fault) -> Self {
        Self::new(fault.kind, fault.message)
    }
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> Option<&'a str> {
    Some(text.split_once(start)?.1.split_once(end)?.0)
}
