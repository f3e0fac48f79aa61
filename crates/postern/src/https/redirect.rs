//! Plain HTTP beside HTTPS: a redirect, and the answer to an authority's challenge.

use std::sync::Arc;

use bytes::Bytes;
use http::Method;
use postern_http::{Body, HttpResponse, Incoming, Service, respond};
use postern_kernel::Problem;

use super::renewal::Renewal;

pub struct Redirect {
    /// Of the public URL.
    pub origin: String,
    pub renewal: Option<Arc<Renewal>>,
}

impl Service for Redirect {
    async fn respond(&self, incoming: Incoming) -> HttpResponse {
        // A program that followed a redirect would go on sending its credential in the clear, unnoticed.
        if !matches!(incoming.head.method, Method::GET | Method::HEAD) {
            return respond::refusal(Problem::bad_request("https_required", format!("Call {}", self.origin)));
        }
        let uri = incoming.head.uri.clone();
        if let (Some(renewal), Some(token)) = (&self.renewal, uri.path().strip_prefix("/.well-known/acme-challenge/")) {
            return match renewal.http_answer(token).await {
                Some(answer) => respond::content(200, "application/octet-stream", Bytes::from(answer)),
                None => respond::no_such_route(),
            };
        }
        // Anything but a slash after the origin could change the host.
        let target = uri.path_and_query().map(|target| target.as_str()).filter(|target| target.starts_with('/'));
        let mut response = respond::content(308, "text/plain", Body::empty());
        respond::set(&mut response, "location", format!("{}{}", self.origin, target.unwrap_or("/")));
        response
    }
}
