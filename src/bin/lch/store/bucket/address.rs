//! `s3://BUCKET/KEY?OPTION=VALUE&...`, taken apart.

use std::fmt;
use std::time::Duration;

use object_store::path::Path;
use url::{Url, form_urlencoded};

/// With the check that follows it, this keeps the cost of a dead store under 15 seconds.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// It holds no secret, so it may be printed.
#[derive(Clone, Debug)]
pub struct Address {
    pub(super) account: Account,
    /// An object, or a prefix without the slash that ends it.
    pub(super) key: String,
    /// Whether it can only be a prefix.
    is_prefix: bool,
    /// The options as they were typed, with their question mark.
    query: String,
}

/// All that it takes to reach a bucket.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Account {
    pub(super) bucket: String,
    pub(super) endpoint: Option<String>,
    pub(super) region: Option<String>,
    /// What the names of its own variables start with.
    pub(super) env: Option<String>,
    pub(super) timeout: Duration,
}

impl Address {
    /// Parses what follows `s3://`. An error quotes none of it, since a secret may be the mistake.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let (path, options) = text.rsplit_once('?').unwrap_or((text, ""));
        let (bucket, key) = path.split_once('/').unwrap_or((path, ""));
        if bucket.contains([':', '@']) {
            return Err("it takes no credentials or port before the bucket; use ?env=, ?endpoint=");
        } else if !is_word(bucket) || bucket.starts_with('.') {
            return Err("it must start with the name of a bucket");
        } else if key.starts_with('/') || Path::parse(key).is_err() {
            return Err("its key has a control character, or a part that is empty, . or ..");
        }
        let mut account = Account {
            bucket: bucket.to_owned(),
            endpoint: None,
            region: None,
            env: None,
            timeout: DEFAULT_TIMEOUT,
        };
        for (name, value) in form_urlencoded::parse(options.as_bytes()) {
            account.set(&name, &value)?;
        }
        Ok(Self {
            account,
            key: key.trim_end_matches('/').to_owned(),
            is_prefix: key.is_empty() || key.ends_with('/'),
            query: text[path.len()..].to_owned(),
        })
    }

    /// The prefix that the key is in, and its name there.
    pub(super) fn split(&self) -> (Self, &str) {
        let (prefix, name) = match self.is_prefix {
            true => (self.key.as_str(), ""),
            false => self.key.rsplit_once('/').unwrap_or(("", &self.key)),
        };
        let parent = Self {
            key: prefix.to_owned(),
            is_prefix: true,
            ..self.clone()
        };
        (parent, name)
    }

    /// The key of the object with this name under the prefix.
    pub(super) fn key_of(&self, name: &str) -> String {
        match self.key.is_empty() {
            true => name.to_owned(),
            false => format!("{}/{name}", self.key),
        }
    }

    /// How the user would spell that object.
    pub(super) fn label(&self, name: &str) -> String {
        let Self { account, query, .. } = self;
        format!("s3://{}/{}{query}", account.bucket, self.key_of(name))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "s3://{}/{}{}", self.account.bucket, self.key, self.query)
    }
}

impl Account {
    fn set(&mut self, option: &str, value: &str) -> Result<(), &'static str> {
        match option {
            "endpoint" => self.endpoint = Some(parse_endpoint(value)?),
            "region" => self.region = Some(parse_region(value)?.to_owned()),
            "env" if is_word(value) => self.env = Some(value.to_owned()),
            "env" => return Err("its env must be a name, such as TWO for TWO_AWS_ACCESS_KEY_ID"),
            "timeout" => match value.parse() {
                Ok(seconds @ 1..=3600) => self.timeout = Duration::from_secs(seconds),
                _ => return Err("its timeout must be from 1 to 3600 seconds"),
            },
            _ => return Err("its options are endpoint, region, timeout, and env for credentials"),
        }
        Ok(())
    }
}

/// The endpoint in its standard spelling, without a slash at the end.
pub(super) fn parse_endpoint(text: &str) -> Result<String, &'static str> {
    let is_plain = |url: &Url| {
        let (host, path) = (url.host_str().unwrap_or_default(), url.path());
        matches!(url.scheme(), "http" | "https")
            && (url.username(), url.password()) == ("", None)
            && (url.query(), url.fragment()) == (None, None)
            && (is_word(host) || host.starts_with('['))
            && path.split('/').all(|part| part.is_empty() || is_word(part))
    };
    let rule = "its endpoint must be like https://HOST or http://HOST:PORT, with no credentials";
    let url = Url::parse(text).ok().filter(is_plain).ok_or(rule)?;
    Ok(url.as_str().trim_end_matches('/').to_owned())
}

pub(super) fn parse_region(text: &str) -> Result<&str, &'static str> {
    (is_word(text).then_some(text)).ok_or("its region must be a name such as eu-west-1")
}

pub(super) fn is_word(text: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    !text.is_empty() && text.bytes().all(is_allowed)
}
