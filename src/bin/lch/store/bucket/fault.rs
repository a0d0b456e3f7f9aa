//! Why a request failed, in our own words. A server's response may quote the request, and with it
//! the credentials, so only its status and its error code are passed on.

use std::error::Error;
use std::{io, iter};

use object_store::client::HttpError;

use super::address::is_word;
use crate::store::ARCHIVED;
use crate::text::shown;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub(super) struct Fault {
    pub(super) class: Class,
    message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    /// This class and the next three are permanent, and are not retried.
    Final,
    Removed,
    Archived,
    /// Refused with this status, for no reason that we know. Another form of the request may work.
    Rejected(u16),
    /// The server asks for a retry.
    Busy,
    /// There was no response, or only a part of one.
    Silent,
    /// An upload reached its idle timeout.
    Stalled,
}

impl Fault {
    pub(super) fn new(class: Class, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { class, message }
    }

    pub(super) fn refusal(message: impl Into<String>) -> Self {
        Self::new(Class::Final, message)
    }

    pub(super) fn silence(cause: &str) -> Self {
        let message = format!("the server cannot be reached: {cause}");
        Self::new(Class::Silent, message)
    }

    pub(super) fn not_s3() -> Self {
        Self::refusal("the server's answer is not that of an S3 store")
    }

    pub(super) fn timeout() -> Self {
        Self::silence("it does not answer in time")
    }

    pub(super) fn interrupt() -> Self {
        Self::refusal("the run was interrupted")
    }

    /// The error code counts before the status, since a store may send any code with 403, or even
    /// with 200. It is searched for as text, because error pages are often not well-formed XML.
    pub(super) fn of_response(status: u16, body: &str) -> Self {
        use Class::*;
        let code = (body.split_once("<Code>")).and_then(|(_, rest)| rest.split('<').next());
        let code = code.filter(|code| is_word(code)).unwrap_or_default();
        let denied = "access is denied; check the credentials and their permissions";
        let (class, meaning) = match (status, code) {
            (_, "NoSuchBucket") => (Final, "the bucket does not exist"),
            (_, "NoSuchKey") => (Removed, "it was removed while in use"),
            (_, "InvalidObjectState") => (Archived, "it is archived; restore it first"),
            (_, "RequestTimeTooSkewed") => (Final, "this machine's clock is wrong"),
            (_, "ExpiredToken") => (Final, "the session token has expired"),
            (507, _) | (_, "InsufficientCapacity") => (Final, "the store is full"),
            _ if code.contains("Quota") => (Final, "the store is full"),
            (300..=399, _) | (_, "AuthorizationHeaderMalformed") => {
                (Final, "the bucket is in another region")
            }
            (401, _) | (403, "") | (_, "AccessDenied" | "InvalidToken") => (Final, denied),
            (_, "InvalidAccessKeyId" | "SignatureDoesNotMatch") => (Final, denied),
            (403, _) => (Final, "access is denied"),
            (200 | 408 | 429 | 500 | 502.., _) | (_, "RequestTimeout" | "OperationAborted") => {
                (Busy, "the server keeps failing")
            }
            _ => (Rejected(status), "the server refuses the request"),
        };
        let response = format!("{status} {code}");
        Self::new(class, format!("{meaning} ({})", response.trim_end()))
    }

    pub(super) fn is_final(&self) -> bool {
        !matches!(self.class, Class::Busy | Class::Silent | Class::Stalled)
    }

    /// Finds the fault that the transport raised. Failing that, the connection broke, or
    /// `object_store` could not make sense of a response.
    pub(super) fn within(error: impl Error + 'static) -> Self {
        let causes = || iter::successors(Some(&error as &dyn Error), |&cause| cause.source());
        if let Some(fault) = causes().find_map(|cause| cause.downcast_ref::<Self>()) {
            fault.clone()
        } else if causes().any(|it| it.is::<HttpError>() || it.is::<reqwest::Error>()) {
            Self::silence(&shown(causes().last().unwrap_or(&error).to_string()))
        } else if causes().any(|cause| cause.is::<object_store::path::Error>()) {
            let cause = "a control character, or a part that is empty, . or ..";
            Self::refusal(format!("a shard's key there has {cause}"))
        } else {
            Self::not_s3()
        }
    }
}

impl From<object_store::Error> for Fault {
    fn from(error: object_store::Error) -> Self {
        Self::within(error)
    }
}

/// Every `ErrorKind` here is one that `Obstacles` does not count as damage.
impl From<Fault> for io::Error {
    fn from(fault: Fault) -> Self {
        let kind = match fault.class {
            Class::Removed => io::ErrorKind::StaleNetworkFileHandle,
            Class::Archived => ARCHIVED,
            _ => io::ErrorKind::NotConnected,
        };
        Self::new(kind, fault.message)
    }
}
