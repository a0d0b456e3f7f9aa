//! The HTTP client. That of `object_store` follows a redirect with the token and the key for SSE-C,
//! and has Linux cut a connection that is held up for 30 seconds, as on a congested network. This one
//! takes the same variables, and does neither.

use std::time::Duration;

use reqwest::redirect::Policy;
use reqwest::{Certificate, Client, ClientBuilder as Builder, NoProxy, Proxy};

use super::runtime::Resolver;
use super::settings::{Refusal, Settings};

/// Unless it `uses_tls`, the system needs no certificates.
pub(super) fn client(settings: &Settings, uses_tls: bool) -> Result<Client, Refusal> {
    let is_on = |name| settings.flag(name).map(|it| it == Some(true));
    let agent = settings.get("AWS_USER_AGENT");
    let mut builder = Client::builder()
        .redirect(Policy::none())
        .dns_resolver(Resolver)
        .user_agent(agent.unwrap_or(concat!("lch/", env!("CARGO_PKG_VERSION"))))
        .https_only(settings.flag("AWS_ALLOW_HTTP")? == Some(false))
        .danger_accept_invalid_certs(is_on("AWS_ALLOW_INVALID_CERTIFICATES")?)
        .http2_keep_alive_while_idle(is_on("AWS_HTTP2_KEEP_ALIVE_WHILE_IDLE")?)
        .http2_max_frame_size(settings.parse::<u32>("AWS_HTTP2_MAX_FRAME_SIZE")?);
    #[cfg(target_os = "linux")]
    {
        builder = builder.tcp_user_timeout(None);
    }
    if let Some(most) = settings.parse("AWS_POOL_MAX_IDLE_PER_HOST")? {
        builder = builder.pool_max_idle_per_host(most);
    }
    if is_on("AWS_HTTP2_ONLY")? {
        builder = builder.http2_prior_knowledge();
    } else if settings.flag("AWS_HTTP1_ONLY")? != Some(false) {
        builder = builder.http1_only();
    }
    if let Some(url) = settings.get("AWS_PROXY_URL") {
        if let Some(pem) = settings.get("AWS_PROXY_CA_CERTIFICATE") {
            builder = builder.tls_certs_merge([Certificate::from_pem(pem.as_bytes())?]);
        }
        let excluded = settings.get("AWS_PROXY_EXCLUDES");
        let proxy = Proxy::all(url).map_err(|_| "AWS_PROXY_URL is malformed")?;
        builder = builder.proxy(proxy.no_proxy(excluded.and_then(NoProxy::from_string)));
    }
    if is_on("AWS_DISABLE_SYSTEM_CERTIFICATES")? || !uses_tls {
        builder = builder.tls_certs_only([]);
    }
    Ok(add_timeouts(builder, settings)?.build()?)
}

fn add_timeouts(mut builder: Builder, settings: &Settings) -> Result<Builder, Refusal> {
    type Setter = fn(Builder, Duration) -> Builder;
    let interval = Builder::http2_keep_alive_interval;
    let timeout = Builder::http2_keep_alive_timeout;
    for (name, set) in [
        ("AWS_TIMEOUT", Builder::timeout as Setter),
        ("AWS_CONNECT_TIMEOUT", Builder::connect_timeout),
        ("AWS_READ_TIMEOUT", Builder::read_timeout),
        ("AWS_POOL_IDLE_TIMEOUT", Builder::pool_idle_timeout),
        ("AWS_HTTP2_KEEP_ALIVE_INTERVAL", interval),
        ("AWS_HTTP2_KEEP_ALIVE_TIMEOUT", timeout),
    ] {
        if let Some(time) = settings.parse::<humantime::Duration>(name)? {
            builder = set(builder, time.into());
        }
    }
    Ok(builder)
}
