//! HSTS, so that a browser which has been here once never sends a link's token in the clear.

use http::HeaderValue;
use postern_http::{HttpResponse, Incoming, Service, respond};
use url::Url;

/// A year. Subdomains may be other people's services, so they are left alone.
const POLICY: HeaderValue = HeaderValue::from_static("max-age=31536000");

pub struct Strict<S> {
    service: S,
    is_on: bool,
}

impl<S> Strict<S> {
    /// The policy binds every port and path of a name. So it is sent for `--domain`, and otherwise only where the public
    /// URL shows that the name is Postern's own.
    pub fn new(service: S, has_domain: bool, public_url: &Url) -> Self {
        let has_own_name = public_url.domain().is_some_and(|name| name != "localhost")
            && public_url.scheme() == "https"
            && public_url.port().is_none()
            && public_url.path() == "/";
        Self { service, is_on: has_domain || has_own_name }
    }
}

impl<S: Service> Service for Strict<S> {
    async fn respond(&self, incoming: Incoming) -> HttpResponse {
        let mut response = self.service.respond(incoming).await;
        if self.is_on {
            respond::set(&mut response, "strict-transport-security", POLICY);
        }
        response
    }
}
