//! Sends each request that `object_store` has signed, and turns a failed response into a [`Fault`].

use std::sync::{Arc, OnceLock};

use object_store::client::{HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpService};
use object_store::client::{HttpRequest, HttpResponse, HttpResponseBody};
use reqwest::header::{CONTENT_LENGTH, CONTENT_RANGE, HeaderMap, LOCATION, RANGE};
use reqwest::{Client, Method, StatusCode};
use url::Url;

use super::address::Account;
use super::fault::Fault;
use super::idle::Transfer;
use super::settings::{Refusal, Settings};
use super::{filter, http};

const MAX_REDIRECTS: usize = 10;

#[derive(Clone, Debug)]
pub(super) struct Transport {
    account: Account,
    /// Whether only the endpoint's host says which bucket is meant.
    is_bucket_in_host: bool,
    client: Client,
    /// If the endpoint is plain HTTP, a client for redirects to HTTPS, which is made on demand.
    tls_client: Option<OnceLock<Option<Client>>>,
}

impl Transport {
    pub(super) fn new(settings: &Settings) -> Result<Self, Refusal> {
        let endpoint = settings.endpoint()?;
        let is_plain = endpoint.as_ref().is_some_and(|it| it.starts_with("http:"));
        let is_virtual = settings.flag("AWS_VIRTUAL_HOSTED_STYLE_REQUEST")? == Some(true);
        Ok(Self {
            account: settings.account.clone(),
            is_bucket_in_host: is_virtual && endpoint.is_some(),
            client: http::client(settings, !is_plain)?,
            tls_client: is_plain.then(OnceLock::new),
        })
    }

    /// Streams the request's body under the idle timeout, and reads the whole response.
    async fn exchange(&self, request: HttpRequest) -> Result<HttpResponse, Fault> {
        let (head, body) = request.into_parts();
        let body = HttpResponseBody::new(body).bytes().await;
        let body = body.map_err(Fault::within)?;
        let (len, progress) = (body.len(), Arc::<Transfer>::default());
        let mut request = (self.client).request(head.method.clone(), head.uri.to_string());
        if len > 0 {
            request = (request.header(CONTENT_LENGTH, len)).body(progress.track(body));
        }
        let exchange = async {
            let mut response = request.headers(head.headers).send().await?;
            let mut body = Vec::new();
            // Amazon sends spaces while it completes a multipart upload.
            while let Some(chunk) = response.chunk().await? {
                progress.add(chunk.len());
                body.extend_from_slice(&chunk);
            }
            Ok((response, body))
        };
        let (timeout, is_post) = (self.account.timeout, head.method == Method::POST);
        let outcome: reqwest::Result<_> = match len {
            0 => exchange.await,
            _ => progress.limit(exchange, len, timeout, is_post).await?,
        };
        let (received, body) = outcome.map_err(|error| Fault::within(error.without_url()))?;

        let (status, body) = (received.status().as_u16(), String::from_utf8_lossy(&body));
        let bucket = self.is_bucket_in_host.then_some(&*self.account.bucket);
        let body = match status {
            200..=299 => filter::pass(&body, head.uri.query().unwrap_or_default(), bucket)?,
            404 if head.method == Method::DELETE => String::new(),
            _ => return Err(Fault::of_response(status, &body)),
        };
        let mut response = HttpResponse::new(body.into());
        *response.headers_mut() = received.headers().clone();
        Ok(response)
    }

    /// Follows redirects, and leaves the object's bytes to be streamed.
    async fn download(&self, mut request: HttpRequest) -> Result<HttpResponse, Fault> {
        let build = || http::client(&Settings::of(&self.account), true).ok();
        for _ in 0..=MAX_REDIRECTS {
            let is_secure = request.uri().scheme_str() == Some("https");
            let tls = self.tls_client.as_ref().filter(|_| is_secure);
            let client = tls.and_then(|it| it.get_or_init(build).as_ref());
            let response = client.unwrap_or(&self.client).call(request.clone()).await;
            let mut response = response.map_err(Fault::within)?;
            // rclone's server sends a range with status 200. `object_store` checks the range itself.
            if response.status() == 200 && response.headers().contains_key(CONTENT_RANGE) {
                *response.status_mut() = StatusCode::PARTIAL_CONTENT;
            }
            let status = response.status().as_u16();
            let location = match (status, response.headers().get(LOCATION)) {
                (200..=299, _) => return Ok(response),
                (300..=399, Some(location)) => location.to_str().ok(),
                _ => {
                    let body = response.into_body().bytes().await.map_err(Fault::within)?;
                    return Err(Fault::of_response(status, &String::from_utf8_lossy(&body)));
                }
            };
            match location.and_then(|it| redirect(request, it)) {
                Some(redirected) => request = redirected,
                None => break,
            }
        }
        Err(Fault::refusal("the server's redirects lead to no object"))
    }
}

impl HttpConnector for Transport {
    fn connect(&self, _: &object_store::ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let response = match *request.method() {
            Method::GET if request.uri().query().is_none() => self.download(request).await,
            _ => self.exchange(request).await,
        };
        response.map_err(|fault| HttpError::new(HttpErrorKind::Request, fault))
    }
}

/// Another scheme, host or port gets only the range: no signature, no token and no key for SSE-C.
fn redirect(mut request: HttpRequest, location: &str) -> Option<HttpRequest> {
    let from = Url::parse(&request.uri().to_string()).ok()?;
    let to = from.join(location).ok()?;
    if to.scheme() != "https" && to.scheme() != from.scheme() {
        return None;
    } else if to.origin() != from.origin() {
        let range = request.headers().get(RANGE).map(|it| (RANGE, it.clone()));
        *request.headers_mut() = HeaderMap::from_iter(range);
    }
    *request.uri_mut() = to.as_str().parse().ok()?;
    Some(request)
}
