//! From an account and the `AWS_` variables to a client's settings.

use std::collections::BTreeMap;
use std::env;
use std::ffi::OsString;
use std::str::FromStr;

use base64::prelude::{BASE64_STANDARD as BASE64, Engine};
use md5::{Digest, Md5};
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey, Checksum};
use object_store::{ClientOptions, RetryConfig};
use reqwest::header::{HeaderMap, HeaderName};

use super::address::{Account, parse_endpoint, parse_region};
use super::fault::Fault;
use super::transport::Transport;

const KEY_ID: &str = "AWS_ACCESS_KEY_ID";
const SECRET: &str = "AWS_SECRET_ACCESS_KEY";
const TOKEN: &str = "AWS_SESSION_TOKEN";
const ENCRYPTION: &str = "AWS_SERVER_SIDE_ENCRYPTION";
const CUSTOMER_KEY: &str = "AWS_SSE_CUSTOMER_KEY_BASE64";
/// With `env=`, the general variables of these names are never used, as they are another provider's.
const SECRETS: [&str; 4] = [KEY_ID, SECRET, TOKEN, CUSTOMER_KEY];
const ENDPOINTS: [&str; 3] = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"];
const REGIONS: [&str; 2] = ["AWS_REGION", "AWS_DEFAULT_REGION"];

/// The variables that start with some prefix and then `AWS_`, by their names without the prefix.
type Variables = BTreeMap<String, String>;
/// Why there can be no client. Secrets are checked here, so that no library's error quotes one.
pub(super) type Refusal = Box<dyn std::error::Error>;

pub(super) struct Settings {
    pub(super) account: Account,
    prefix: String,
    own: Variables,
    general: Variables,
}

impl Settings {
    pub(super) fn of(account: &Account) -> Self {
        let prefix = (account.env.as_ref()).map_or_else(String::new, |name| format!("{name}_"));
        let (mut own, mut general) = (variables(&prefix), variables(""));
        general.retain(|name, _| !SECRETS.iter().any(|it| it.eq_ignore_ascii_case(name)));
        if own.get(ENCRYPTION).is_some_and(String::is_empty) {
            general.remove(ENCRYPTION);
        }
        own.retain(|_, value| !value.is_empty());
        general.retain(|_, value| !value.is_empty());
        Self {
            account: account.clone(),
            own,
            general,
            prefix,
        }
    }

    /// What tells buckets of one name apart. A server may give each of its tenants its own.
    pub(super) fn namespace(&self) -> String {
        format!("{:?} {:?}", self.endpoint(), self.get(KEY_ID))
    }

    /// `None` stands for Amazon's own.
    pub(super) fn endpoint(&self) -> Result<Option<String>, &'static str> {
        let endpoint = (self.account.endpoint.as_deref()).or_else(|| self.first_of(&ENDPOINTS));
        endpoint.map(parse_endpoint).transpose()
    }

    /// Makes a client, without contacting anyone.
    pub(super) fn build(&self, with_checksums: bool) -> Result<AmazonS3, Fault> {
        let refused = |error| format!("its settings are refused: {error}").into();
        let built = (self.builder(with_checksums)).and_then(|it| it.build().map_err(refused));
        built.map_err(|refusal| Fault::refusal(refusal.to_string()))
    }

    fn builder(&self, with_checksums: bool) -> Result<AmazonS3Builder, Refusal> {
        // Retries are our own, since those of `object_store` know nothing of progress.
        let retries = RetryConfig {
            max_retries: 0,
            ..RetryConfig::default()
        };
        let mut builder = AmazonS3Builder::new().with_retry(retries);
        builder = builder.with_disable_bulk_delete(true);
        let sse_c = self.sse_c_headers()?;
        if with_checksums {
            // `CompleteMultipartUpload` then needs the key too, which `object_store` leaves out.
            builder = builder.with_client_options(ClientOptions::new().with_default_headers(sse_c));
            builder = builder.with_checksum_algorithm(Checksum::SHA256);
        }
        for (name, value) in self.general.iter().chain(&self.own) {
            match name.to_lowercase().parse() {
                Ok(AmazonS3ConfigKey::Token) | Err(_) => {}
                Ok(key) => builder = builder.with_config(key, value),
            }
        }
        if let Some(endpoint) = self.endpoint()? {
            builder = builder.with_config(AmazonS3ConfigKey::S3Endpoint, endpoint);
        }
        if let Some(region) = (self.account.region.as_deref()).or_else(|| self.first_of(&REGIONS)) {
            builder = builder.with_region(parse_region(region)?);
        }
        // Given no credentials, the client would ask the cloud's metadata address for some.
        let prefix = &self.prefix;
        let missing = || format!("no credentials; set {prefix}{KEY_ID} and {prefix}{SECRET}");
        builder = builder.with_access_key_id(self.credential(KEY_ID)?.ok_or_else(missing)?);
        builder = builder.with_secret_access_key(self.credential(SECRET)?.ok_or_else(missing)?);
        if let Some(token) = self.credential(TOKEN)? {
            builder = builder.with_token(token);
        }
        builder = builder.with_http_connector(Transport::new(self)?);
        Ok(builder.with_bucket_name(&self.account.bucket))
    }

    /// Going on without the key would leave this location's shards unencrypted.
    fn sse_c_headers(&self) -> Result<HeaderMap, Refusal> {
        let (prefix, mut headers) = (&self.prefix, HeaderMap::new());
        if self.get(ENCRYPTION) == Some("sse-c") {
            let key = self.get(CUSTOMER_KEY).ok_or(format!(
                "it has no key of its own for SSE-C; set {prefix}{CUSTOMER_KEY} or, for no \
                 encryption, set {prefix}{ENCRYPTION} to nothing"
            ))?;
            let malformed = |_| format!("{prefix}{CUSTOMER_KEY} is malformed");
            let md5 = BASE64.encode(Md5::digest(BASE64.decode(key).map_err(malformed)?));
            for (name, value) in [("algorithm", "AES256"), ("key", key), ("key-md5", &md5)] {
                let name = format!("x-amz-server-side-encryption-customer-{name}");
                headers.insert(HeaderName::try_from(name)?, value.parse()?);
            }
        }
        Ok(headers)
    }

    fn first_of(&self, names: &[&str]) -> Option<&str> {
        let mut layers = [&self.own, &self.general].into_iter();
        let found = layers.find_map(|layer| names.iter().find_map(|&name| layer.get(name)));
        found.map(String::as_str)
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.first_of(&[name])
    }

    pub(super) fn parse<T: FromStr>(&self, name: &str) -> Result<Option<T>, Refusal> {
        let value = self.get(name).map(str::parse).transpose();
        value.map_err(|_| format!("{name} is malformed").into())
    }

    /// As `object_store` reads a flag.
    pub(super) fn flag(&self, name: &str) -> Result<Option<bool>, Refusal> {
        match self.get(name).map(str::to_ascii_lowercase).as_deref() {
            Some("1" | "true" | "on" | "yes" | "y") => Ok(Some(true)),
            Some("0" | "false" | "off" | "no" | "n") => Ok(Some(false)),
            _ => self.parse(name),
        }
    }

    fn credential(&self, name: &str) -> Result<Option<&str>, String> {
        match self.get(name) {
            Some(value) if value.contains(char::is_control) => {
                Err(format!("{}{name} holds a control character", self.prefix))
            }
            value => Ok(value),
        }
    }
}

fn variables(prefix: &str) -> Variables {
    let variable = |(name, value): (OsString, OsString)| {
        let name = name.to_str()?.strip_prefix(prefix)?.to_owned();
        Some((name, value.into_string().ok()?)).filter(|it| it.0.starts_with("AWS_"))
    };
    env::vars_os().filter_map(variable).collect()
}
