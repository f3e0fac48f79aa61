//! Requests to the authority, bounded in time and size.

use std::pin::Pin;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use http::header::RETRY_AFTER;
use http::{Request, Response, StatusCode, Uri};
use http_body_util::{BodyExt, Full, Limited};
use instant_acme::{BodyWrapper, BytesResponse, Error, HttpClient};
use parking_lot::Mutex;

use crate::{Cause, Failure};

const PATIENCE: Duration = Duration::from_secs(30);
const LARGEST_ANSWER: usize = 1 << 20;
/// The longest window among Let's Encrypt's limits.
const LONGEST_WAIT: Duration = Duration::from_secs(7 * 24 * 3600);

#[derive(Clone)]
pub(crate) struct Transport {
    client: reqwest::Client,
    /// From the latest refusal. instant-acme's errors leave it out.
    retry_after: Arc<Mutex<Option<Duration>>>,
}

impl Transport {
    pub fn new(roots: Vec<reqwest::Certificate>) -> reqwest::Result<Self> {
        let builder = reqwest::Client::builder().https_only(true).timeout(PATIENCE).tls_certs_merge(roots);
        Ok(Self { client: builder.build()?, retry_after: Arc::default() })
    }

    pub fn take_retry_after(&self) -> Option<Duration> {
        self.retry_after.lock().take()
    }

    async fn send(self, request: Request<BodyWrapper<Bytes>>) -> Result<BytesResponse, Failure> {
        let (head, body) = request.into_parts();
        let Ok(body) = body.collect().await;
        let method = head.method;
        let request = self.client.request(method.clone(), head.uri.to_string()).headers(head.headers);
        let response = request.body(body.to_bytes()).send().await.map_err(|error| cannot_reach(&error))?;
        let (mut head, body) = Response::<reqwest::Body>::from(response).into_parts();
        // Written back in bounds, since instant-acme adds it to the time unchecked.
        let wait = head.headers.remove(RETRY_AFTER).and_then(|value| parse_wait(value.to_str().ok()?));
        head.headers.extend(wait.map(|wait| (RETRY_AFTER, wait.as_secs().into())));
        if matches!(head.status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE) {
            *self.retry_after.lock() = wait;
        }
        let body =
            Limited::new(body, LARGEST_ANSWER).collect().await.map_err(|error| cannot_reach(&*error))?.to_bytes();
        // instant-acme would make the same error of a refused request as of a failed challenge, and forget the status.
        if let Some(failure) = Failure::of_request(&method, head.status, &body) {
            return Err(failure);
        }
        if names_a_bad_nonce_url(&body) {
            return Err(Failure::new(Cause::Outage, "the authority's directory holds a malformed URL"));
        }
        Ok(Response::from_parts(head, Full::new(body)).into())
    }
}

impl HttpClient for Transport {
    fn request(
        &self,
        request: Request<BodyWrapper<Bytes>>,
    ) -> Pin<Box<dyn Future<Output = Result<BytesResponse, Error>> + Send>> {
        let sent = self.clone().send(request);
        Box::pin(async { sent.await.map_err(|failure| Error::Other(failure.into())) })
    }
}

/// instant-acme would panic on it.
fn names_a_bad_nonce_url(body: &[u8]) -> bool {
    let directory: serde_json::Value = serde_json::from_slice(body).unwrap_or_default();
    directory["newNonce"].as_str().is_some_and(|url| url.parse::<Uri>().is_err())
}

fn parse_wait(text: &str) -> Option<Duration> {
    let until_date = || httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).ok();
    Some(text.trim().parse().ok().map(Duration::from_secs).or_else(until_date)?.min(LONGEST_WAIT))
}

fn cannot_reach(error: &(dyn std::error::Error + 'static)) -> Failure {
    let causes = std::iter::successors(Some(error), |error| error.source());
    let cause = causes.last().unwrap_or(error).to_string();
    let advice =
        if cause.contains("UnknownIssuer") { ": name a private authority's root with --acme-root" } else { "" };
    Failure::new(Cause::Outage, format!("cannot reach the authority ({cause}){advice}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_is_seconds_or_a_date_and_never_endless() {
        assert_eq!(parse_wait("120"), Some(Duration::from_secs(120)));
        assert_eq!(parse_wait(&u64::MAX.to_string()), Some(LONGEST_WAIT));
        assert_eq!(parse_wait("Fri, 31 Dec 9999 23:59:59 GMT"), Some(LONGEST_WAIT));
        assert_eq!([parse_wait("Fri, 31 Dec 1999 23:59:59 GMT"), parse_wait("soon")], [None, None]);
    }
}
