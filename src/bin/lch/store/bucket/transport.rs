//! Sends the requests. Downloads follow redirects, and an interrupt cuts a whole object's upload short.

use futures_util::{StreamExt, stream};
use object_store::client::{
    HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpResponseBody, HttpService,
};
use reqwest::header::{HeaderMap, LOCATION, RANGE};
use reqwest::{Body, Client, Method};
use url::Url;

use super::fault::Fault;
use crate::cleanup;

const MAX_REDIRECTS: usize = 10;
/// The client takes 16 pieces ahead of the line, and those can no longer be held back.
const PIECE_LEN: usize = 4 << 10;

pub(super) async fn send(client: &Client, request: HttpRequest) -> Result<HttpResponse, HttpError> {
    let is_of_object = request.uri().query().is_none();
    match *request.method() {
        Method::GET if is_of_object => download(client, request).await,
        Method::PUT if is_of_object => upload(client, request).await,
        _ => client.call(request).await,
    }
}

async fn download(client: &Client, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
    for _ in 0..=MAX_REDIRECTS {
        let answer = client.call(request.clone()).await?;
        let location = answer.headers().get(LOCATION);
        let Some(location) = location.filter(|_| answer.status().is_redirection()) else {
            return Ok(answer);
        };
        match location.to_str().ok().and_then(|it| redirect(request, it)) {
            Some(redirected) => request = redirected,
            None => break,
        }
    }
    let fault = Fault::refusal("the server's redirects lead to no object");
    Err(HttpError::new(HttpErrorKind::Request, fault))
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

/// A store keeps nothing of an object whose end it never gets.
async fn upload(client: &Client, request: HttpRequest) -> Result<HttpResponse, HttpError> {
    let (head, body) = request.into_parts();
    let bytes = HttpResponseBody::new(body).bytes().await?;
    let pieces = stream::iter((0..bytes.len()).step_by(PIECE_LEN)).map(move |start| {
        let piece = bytes.slice(start..bytes.len().min(start + PIECE_LEN));
        (!cleanup::is_interrupted())
            .then_some(piece)
            .ok_or_else(Fault::interrupt)
    });
    let request = client.put(head.uri.to_string()).headers(head.headers);
    let failed = |it: reqwest::Error| HttpError::new(HttpErrorKind::Request, it.without_url());
    let answer = request
        .body(Body::wrap_stream(pieces))
        .send()
        .await
        .map_err(failed)?;
    let (status, headers) = (answer.status(), answer.headers().clone());
    let mut answer = HttpResponse::new(answer.bytes().await.map_err(failed)?.into());
    (*answer.status_mut(), *answer.headers_mut()) = (status, headers);
    Ok(answer)
}
