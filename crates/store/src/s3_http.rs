//! object_store's HTTP client, with time to send a part and with a bucket's refusals told from outages.

use std::io;
use std::time::Duration;

use http::header::AUTHORIZATION;
use http::{Method, StatusCode};
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService, ReqwestConnector,
};

use crate::Refusal;

/// In bytes a second. The client does not tell how far it has got with a body, so a body gets time by its size. A
/// peer that stops taking bytes is noticed sooner, by TCP.
const SLOWEST_LINE: u64 = 8 << 10;

#[derive(Debug, Clone)]
pub(crate) struct Connector {
    pub region: String,
    pub read_timeout: Duration,
    pub signs_requests: bool,
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let client = |options: ClientOptions| ReqwestConnector::default().connect(&options);
        Ok(HttpClient::new(Service {
            reading: client(options.clone().with_read_timeout(self.read_timeout))?,
            // reqwest's read timeout runs from the start of a request, while its body is still being sent.
            sending: client(options.clone().with_read_timeout_disabled())?,
            settings: self.clone(),
        }))
    }
}

#[derive(Debug)]
struct Service {
    reading: HttpClient,
    sending: HttpClient,
    settings: Connector,
}

#[async_trait::async_trait]
impl HttpService for Service {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        // Credentials are fetched through this client too, and their providers read refusals for themselves.
        let signed = request.headers().get(AUTHORIZATION).is_some_and(|value| value.as_bytes().starts_with(b"AWS4"));
        let to_bucket = signed || !self.settings.signs_requests;
        let response = match *request.method() {
            Method::PUT => self.send(request).await?,
            _ => self.reading.execute(request).await?,
        };
        let refused = response.status().is_client_error() || response.status() == StatusCode::MOVED_PERMANENTLY;
        if to_bucket && refused { self.name_refusal(response).await } else { Ok(response) }
    }
}

impl Service {
    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let sending = Duration::from_secs(request.body().content_length() as u64 / SLOWEST_LINE);
        let exchange = async {
            let (head, body) = self.sending.execute(request).await?.into_parts();
            Ok(HttpResponse::from_parts(head, body.bytes().await?.into()))
        };
        let answer = tokio::time::timeout(self.settings.read_timeout.saturating_add(sending), exchange).await;
        answer.map_err(|_| HttpError::new(HttpErrorKind::Timeout, io::Error::from(io::ErrorKind::TimedOut)))?
    }

    /// object_store drops an answer's headers and keeps its status in a private type, so this is the place to look.
    async fn name_refusal(&self, response: HttpResponse) -> Result<HttpResponse, HttpError> {
        let (head, body) = response.into_parts();
        let body = body.bytes().await?;
        let in_other_region = head.headers.get("x-amz-bucket-region").is_some_and(|it| *it != self.settings.region);
        match Refusal::of_answer(head.status.as_u16(), &String::from_utf8_lossy(&body), in_other_region) {
            // An error of this kind is not tried again.
            Some(refusal) => Err(HttpError::new(HttpErrorKind::Unknown, refusal)),
            None => Ok(HttpResponse::from_parts(head, body.into())),
        }
    }
}
