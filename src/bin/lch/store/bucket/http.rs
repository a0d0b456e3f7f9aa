//! The HTTP client. That of `object_store` follows a redirect with the token and the key for SSE-C,
//! and has Linux cut a connection that is held up for 30 seconds, as on a crowded line. This one
//! takes the same options, and does neither.

use std::error::Error;
use std::str::FromStr;

use humantime::Duration;
use object_store::ClientConfigKey::{self, *};
use object_store::ClientOptions;
use reqwest::redirect::Policy;
use reqwest::{Certificate, Client, ClientBuilder, NoProxy, Proxy};

/// It may quote a variable.
type Refusal = Box<dyn Error + Send + Sync>;

pub(super) fn client(options: &ClientOptions) -> Result<Client, Refusal> {
    let options = Options(options);
    let agent = options.get(UserAgent)?;
    let mut builder = Client::builder()
        .redirect(Policy::none())
        .user_agent(agent.unwrap_or_else(|| format!("lch/{}", env!("CARGO_PKG_VERSION"))))
        .https_only(!options.is_on(AllowHttp)?)
        .danger_accept_invalid_certs(options.is_on(AllowInvalidCertificates)?)
        .http2_keep_alive_while_idle(options.is_on(Http2KeepAliveWhileIdle)?)
        .http2_max_frame_size(options.get::<u32>(Http2MaxFrameSize)?);
    #[cfg(target_os = "linux")]
    {
        builder = builder.tcp_user_timeout(None);
    }
    if let Some(most) = options.get(PoolMaxIdlePerHost)? {
        builder = builder.pool_max_idle_per_host(most);
    }
    if options.is_on(Http2Only)? {
        builder = builder.http2_prior_knowledge();
    } else if options.is_on(Http1Only)? {
        builder = builder.http1_only();
    }
    builder = options.add_proxy(options.add_timeouts(builder)?)?;
    if options.is_on(NoSystemCertificates)? {
        builder = builder.tls_certs_only([]);
    }
    Ok(builder.build()?)
}

/// As `object_store` reads a flag.
pub(super) fn flag(value: &str) -> Option<bool> {
    match value.to_ascii_lowercase().as_str() {
        "1" | "true" | "on" | "yes" | "y" => Some(true),
        "0" | "false" | "off" | "no" | "n" => Some(false),
        _ => None,
    }
}

struct Options<'a>(&'a ClientOptions);

impl Options<'_> {
    fn add_timeouts(&self, mut builder: ClientBuilder) -> Result<ClientBuilder, Refusal> {
        type Setter = fn(ClientBuilder, std::time::Duration) -> ClientBuilder;
        let setters: [(_, Setter); 6] = [
            (Timeout, ClientBuilder::timeout),
            (ConnectTimeout, ClientBuilder::connect_timeout),
            (ReadTimeout, ClientBuilder::read_timeout),
            (PoolIdleTimeout, ClientBuilder::pool_idle_timeout),
            (
                Http2KeepAliveInterval,
                ClientBuilder::http2_keep_alive_interval,
            ),
            (
                Http2KeepAliveTimeout,
                ClientBuilder::http2_keep_alive_timeout,
            ),
        ];
        for (key, set) in setters {
            if let Some(time) = self.get::<Duration>(key)? {
                builder = set(builder, time.into());
            }
        }
        Ok(builder)
    }

    fn add_proxy(&self, mut builder: ClientBuilder) -> Result<ClientBuilder, Refusal> {
        let Some(url) = self.get::<String>(ProxyUrl)? else {
            return Ok(builder);
        };
        if let Some(pem) = self.get::<String>(ProxyCaCertificate)? {
            builder = builder.tls_certs_merge([Certificate::from_pem(pem.as_bytes())?]);
        }
        let excluded = self.get::<String>(ProxyExcludes)?;
        let excluded = excluded.and_then(|hosts| NoProxy::from_string(&hosts));
        let proxy = Proxy::all(url).map_err(|_| malformed(ProxyUrl))?;
        Ok(builder.proxy(proxy.no_proxy(excluded)))
    }

    fn is_on(&self, key: ClientConfigKey) -> Result<bool, Refusal> {
        let value = self.get::<String>(key)?;
        value.map_or(Ok(false), |it| flag(&it).ok_or_else(|| malformed(key)))
    }

    fn get<T: FromStr>(&self, key: ClientConfigKey) -> Result<Option<T>, Refusal> {
        let value = self.0.get_config_value(&key).map(|value| value.parse());
        value.transpose().map_err(|_| malformed(key))
    }
}

fn malformed(key: ClientConfigKey) -> Refusal {
    format!("AWS_{} is malformed", key.as_ref().to_uppercase()).into()
}
