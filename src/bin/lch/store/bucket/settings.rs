//! From an account and the `AWS_` variables to a client's settings.

use std::collections::BTreeMap;
use std::env;

use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey, Checksum};
use object_store::{ClientOptions, RetryConfig};

use super::address::{Account, is_word, parse_endpoint};
use super::http::flag;
use super::screen::Screen;

const KEY_ID: &str = "AWS_ACCESS_KEY_ID";
const SECRET: &str = "AWS_SECRET_ACCESS_KEY";
const TOKEN: &str = "AWS_SESSION_TOKEN";
const ENCRYPTION: &str = "AWS_SERVER_SIDE_ENCRYPTION";
const CUSTOMER_KEY: &str = "AWS_SSE_CUSTOMER_KEY_BASE64";
/// With `env=`, the general variables of these names are never used, as they are another provider's.
const SECRETS: [&str; 5] = [KEY_ID, SECRET, TOKEN, "AWS_TOKEN", CUSTOMER_KEY];
const ENDPOINTS: [&str; 3] = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"];
const REGIONS: [&str; 2] = ["AWS_REGION", "AWS_DEFAULT_REGION"];

/// The variables that start with some prefix and then `AWS_`, by their names without the prefix.
type Variables = BTreeMap<String, String>;

pub(super) struct Settings<'a> {
    account: &'a Account,
    prefix: String,
    own: Variables,
    general: Variables,
}

impl<'a> Settings<'a> {
    pub(super) fn of(account: &'a Account) -> Self {
        let prefix = (account.env.as_ref()).map_or_else(String::new, |name| format!("{name}_"));
        let (mut own, mut general) = (variables(&prefix), variables(""));
        general.retain(|name, _| !SECRETS.iter().any(|it| it.eq_ignore_ascii_case(name)));
        if own.get(ENCRYPTION).is_some_and(String::is_empty) {
            general.remove(ENCRYPTION);
        }
        for layer in [&mut own, &mut general] {
            layer.retain(|_, value| !value.is_empty());
        }
        Self {
            account,
            own,
            general,
            prefix,
        }
    }

    /// What tells buckets of one name apart. A server may give each of its tenants its own.
    pub(super) fn namespace(&self) -> String {
        format!("{:?} {:?}", self.endpoint(), self.own.get(KEY_ID))
    }

    /// `None` stands for Amazon's own.
    fn endpoint(&self) -> Result<Option<String>, &'static str> {
        let endpoint = self.account.endpoint.as_deref();
        let endpoint = endpoint.or_else(|| self.first_of(&ENDPOINTS));
        endpoint.map(parse_endpoint).transpose()
    }

    /// Makes a client, without contacting anyone. The error is safe to print.
    pub(super) fn build(&self, checksum: Option<Checksum>) -> Result<AmazonS3, String> {
        self.check_encryption()?;
        let endpoint = self.endpoint()?;
        let is_plain = endpoint.as_ref().is_some_and(|it| it.starts_with("http:"));
        // Timeouts and retries are the client's own, since these know nothing of progress.
        let options = ClientOptions::new()
            .with_timeout_disabled()
            .with_connect_timeout_disabled()
            .with_allow_http(is_plain)
            .with_no_system_certificates(is_plain);
        let no_retries = RetryConfig {
            max_retries: 0,
            ..RetryConfig::default()
        };
        let mut builder = AmazonS3Builder::new()
            .with_client_options(options)
            .with_retry(no_retries)
            .with_disable_bulk_delete(true);
        if let Some(checksum) = checksum {
            builder = builder.with_checksum_algorithm(checksum);
        }
        for (key, value) in self.configuration() {
            builder = builder.with_config(key, value);
        }
        let style = builder.get_config_value(&AmazonS3ConfigKey::VirtualHostedStyleRequest);
        let is_in_host = endpoint.is_some() && style.and_then(|it| flag(&it)) == Some(true);
        let bucket = is_in_host.then(|| self.account.bucket.clone());
        builder = builder.with_http_connector(Screen { bucket });
        if let Some(endpoint) = endpoint {
            builder = builder.with_config(AmazonS3ConfigKey::S3Endpoint, endpoint);
        }
        let region = self.account.region.as_deref();
        match region.or_else(|| self.first_of(&REGIONS)) {
            Some(region) if is_word(region) => builder = builder.with_region(region),
            Some(_) => return Err("its region must be a name such as eu-west-1".into()),
            None => {}
        }
        // Given no keys, the client would ask the cloud's metadata address for some.
        let (Some(key_id), Some(secret)) = (self.credential(KEY_ID)?, self.credential(SECRET)?)
        else {
            let prefix = &self.prefix;
            return Err(format!(
                "no keys; set {prefix}{KEY_ID} and {prefix}{SECRET}"
            ));
        };
        if let Some(token) = self.credential(TOKEN)? {
            builder = builder.with_token(token);
        }
        let builder = builder
            .with_access_key_id(key_id)
            .with_secret_access_key(secret);
        let built = builder.with_bucket_name(&self.account.bucket).build();
        built.map_err(|error| self.without_secrets(format!("its settings are refused: {error}")))
    }

    /// The variables that `object_store` knows, the location's own last.
    fn configuration(&self) -> impl Iterator<Item = (AmazonS3ConfigKey, &String)> {
        let variables = self.general.iter().chain(&self.own);
        let known =
            variables.filter_map(|(name, it)| Some((name.to_lowercase().parse().ok()?, it)));
        known.filter(|(key, _)| *key != AmazonS3ConfigKey::Token)
    }

    /// Going on without the key would leave this location's shards unencrypted.
    fn check_encryption(&self) -> Result<(), String> {
        let prefix = &self.prefix;
        match (self.first_of(&[ENCRYPTION]), self.own.get(CUSTOMER_KEY)) {
            (Some("sse-c"), None) => Err(format!(
                "it has no key of its own for SSE-C; set {prefix}{CUSTOMER_KEY} or, for no \
                 encryption, set {prefix}{ENCRYPTION} to nothing"
            )),
            _ => Ok(()),
        }
    }

    fn first_of(&self, names: &[&str]) -> Option<&str> {
        let mut layers = [&self.own, &self.general].into_iter();
        let found = layers.find_map(|layer| names.iter().find_map(|&name| layer.get(name)));
        found.map(String::as_str)
    }

    fn credential(&self, name: &str) -> Result<Option<&String>, String> {
        match self.own.get(name) {
            Some(value) if value.contains(char::is_control) => {
                Err(format!("{}{name} holds a control character", self.prefix))
            }
            value => Ok(value),
        }
    }

    fn without_secrets(&self, mut message: String) -> String {
        let marks = ["KEY", "TOKEN", "PROXY"];
        for (name, value) in self.general.iter().chain(&self.own) {
            if marks.iter().any(|mark| name.contains(mark)) {
                message = message.replace(value, name);
            }
        }
        message
    }
}

fn variables(prefix: &str) -> Variables {
    let variable = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
        let (name, value) = (name.to_str()?.strip_prefix(prefix)?, value.to_str()?);
        name.starts_with("AWS_")
            .then(|| (name.into(), value.into()))
    };
    env::vars_os().filter_map(variable).collect()
}
