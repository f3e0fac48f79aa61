//! The routes that every kernel gets: `POST /v1/op/{id}` and `GET /openapi.json`.

use std::sync::Arc;

use bytes::Bytes;
use http::Method;
use postern_kernel::{Caller, Descriptor, Host, Kernel, Problem, Request, openapi};
use tokio::sync::Mutex;

use crate::{HttpResponse, Incoming, respond};

pub trait Service: Send + Sync + 'static {
    fn respond(&self, request: Incoming) -> impl Future<Output = HttpResponse> + Send;
}

/// Serve it as it is, or call it from a [`Service`] that adds routes.
pub struct Api<H: Host> {
    pub kernel: Arc<Kernel<H>>,
    openapi: Bytes,
}

impl<H: Host> Api<H> {
    /// `base_url` is where clients reach the server.
    pub fn new(kernel: Arc<Kernel<H>>, title: &str, version: &str, base_url: &str) -> Self {
        let mut document = openapi::document(kernel.registry(), title, version);
        document["servers"] = serde_json::json!([{"url": base_url}]);
        Self { kernel, openapi: document.to_string().into() }
    }

    /// Answers a `POST` to the operation `id`, if it is listed and `offered` on this route.
    pub async fn post(&self, id: &str, incoming: Incoming, offered: fn(&Descriptor) -> bool) -> HttpResponse {
        let Some(operation) = self.kernel.registry().descriptor(id).filter(|it| !it.unlisted && offered(it)) else {
            return respond::refusal(Problem::unknown_operation());
        };
        if incoming.head.method != Method::POST {
            return respond::other_method(&incoming.head.method, "POST");
        }
        let limit = self.kernel.body_limit(operation);
        if let Err(problem) = incoming.check_declared_length(limit) {
            return respond::refusal(problem);
        }
        // Held here too, since the body counts against the server's memory until the call has ended.
        let shared = Arc::new(Mutex::new(incoming));
        let (incoming, reader) = (shared.lock().await, Arc::clone(&shared));
        let request = Request::from_reader(id, async move { reader.lock().await.read(limit).await });
        let mut request = incoming.stamp(request).by(Self::caller(&incoming));
        request.idempotency_key = incoming.header("idempotency-key");
        request.accepts_encoded = true;
        drop(incoming);
        respond::outcome(self.kernel.call(request).await)
    }

    pub fn openapi(&self) -> HttpResponse {
        respond::content(200, "application/json", self.openapi.clone())
    }

    pub fn caller(incoming: &Incoming) -> Caller<H> {
        let bearer = incoming.header("authorization").and_then(|value| {
            let (scheme, credential) = value.split_once(' ')?;
            scheme.eq_ignore_ascii_case("bearer").then(|| credential.trim().to_owned())
        });
        bearer.or_else(|| incoming.header("x-api-key")).map_or(Caller::Anonymous, Caller::Credential)
    }
}

impl<H: Host> Service for Api<H> {
    async fn respond(&self, incoming: Incoming) -> HttpResponse {
        let uri = incoming.head.uri.clone();
        match (uri.path(), &incoming.head.method) {
            (path, _) if let Some(id) = path.strip_prefix("/v1/op/") => self.post(id, incoming, |_| true).await,
            ("/openapi.json", &Method::GET | &Method::HEAD) => self.openapi(),
            ("/openapi.json", method) => respond::other_method(method, "GET, HEAD"),
            _ => respond::no_such_route(),
        }
    }
}
