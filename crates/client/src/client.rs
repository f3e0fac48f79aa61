use std::time::Duration;

use bytes::Bytes;
use reqwest::header::{CONTENT_TYPE, RETRY_AFTER};
use reqwest::{RequestBuilder, Response};
use serde::Serialize;
use serde_json::Value;

use crate::types::{AUTHENTICATED, PUBLIC};
use crate::{Error, Problem};

const LONGEST_WAIT: Duration = Duration::from_secs(60);
const FIRST_BACKOFF: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub struct Client {
    pub(crate) http: reqwest::Client,
    pub(crate) base_url: String,
    api_key: Option<String>,
    max_retries: u32,
}

impl Client {
    /// With no key it can call the public operations.
    pub fn new(base_url: &str) -> Result<Self, Error> {
        // A redirect would carry a password in the body to wherever it points.
        let http = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
        let http = http.connect_timeout(Duration::from_secs(10)).build()?;
        Ok(Self { http, base_url: base_url.trim_end_matches('/').into(), api_key: None, max_retries: 3 })
    }

    /// A user's token, an API key or the service key.
    pub fn with_api_key(self, api_key: impl Into<String>) -> Self {
        Self { api_key: Some(api_key.into()), ..self }
    }

    pub fn with_max_retries(self, max_retries: u32) -> Self {
        Self { max_retries, ..self }
    }

    /// Calls an operation that answers with JSON.
    pub async fn op(&self, id: &str, input: impl Serialize) -> Result<Value, Error> {
        Ok(serde_json::from_slice(&self.op_bytes(id, input).await?)?)
    }

    /// Calls a raw operation, such as a tile.
    pub async fn op_bytes(&self, id: &str, input: impl Serialize) -> Result<Bytes, Error> {
        Ok(self.op_response(id, input).await?.bytes().await?)
    }

    /// Calls an operation and leaves its body unread, to be streamed. All tries share one idempotency key.
    pub async fn op_response(&self, id: &str, input: impl Serialize) -> Result<Response, Error> {
        let (url, body) = (format!("{}/v1/op/{id}", self.base_url), Bytes::from(serde_json::to_vec(&input)?));
        let idempotency_key = uuid::Uuid::new_v4().to_string();
        let api_key = self.api_key.as_ref().filter(|_| !PUBLIC.contains(&id));
        let request = || async {
            let request = self.http.post(&url).header(CONTENT_TYPE, "application/json").body(body.clone());
            Ok(match api_key {
                Some(key) => request.bearer_auth(key).header("idempotency-key", &idempotency_key),
                None => request,
            })
        };
        // A public operation ignores the idempotency key, and an unknown one may be public.
        self.send(api_key.is_some() && AUTHENTICATED.contains(&id), request).await
    }

    pub async fn openapi(&self) -> Result<Value, Error> {
        let request = || async { Ok(self.http.get(format!("{}/openapi.json", self.base_url))) };
        Ok(serde_json::from_slice(&self.send(true, request).await?.bytes().await?)?)
    }

    /// A request that may have been carried out is sent again only if it is `repeatable`: a second try could spend
    /// a second view.
    pub(crate) async fn send<F>(&self, repeatable: bool, request: impl Fn() -> F) -> Result<Response, Error>
    where
        F: Future<Output = Result<RequestBuilder, Error>>,
    {
        let mut retries = 0;
        loop {
            let backoff = backoff(retries);
            let (error, wait) = match request().await?.send().await {
                Ok(response) if response.status().is_success() => return Ok(response),
                Ok(response) => {
                    let problem = read_problem(response).await;
                    let passing =
                        matches!(problem.status, 429 | 503) || (repeatable && matches!(problem.status, 502 | 504));
                    let wait = passing.then(|| problem.retry_after.unwrap_or(backoff));
                    (Error::from(problem), wait)
                }
                Err(error) => {
                    let wait = (error.is_connect() || (repeatable && !error.is_builder())).then_some(backoff);
                    (error.into(), wait)
                }
            };
            match wait.filter(|wait| retries < self.max_retries && *wait <= LONGEST_WAIT) {
                Some(wait) => tokio::time::sleep(wait).await,
                None => return Err(error),
            }
            retries += 1;
        }
    }
}

/// Up to four seconds, so that a server that is back is soon found.
pub(crate) fn backoff(retries: u32) -> Duration {
    FIRST_BACKOFF * 2u32.pow(retries.min(4))
}

pub(crate) async fn read_problem(response: Response) -> Problem {
    let header = |name| response.headers().get(name).and_then(|value| value.to_str().ok()).map(String::from);
    let retry_after = header(RETRY_AFTER.as_str()).and_then(|seconds| seconds.parse().ok()).map(Duration::from_secs);
    let (status, request_id) = (response.status(), header("x-request-id"));
    let problem = response.json().await.unwrap_or_else(|_| Problem::foreign(status));
    Problem { retry_after, request_id, ..problem }
}
