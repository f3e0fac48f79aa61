//! The routes beside `/v1/op`. Each only translates to an operation, which decides access.

mod basemap;
mod brand;
mod home;
mod links;
mod page;
mod uploads;
mod wmts;

use std::sync::Arc;

use bytes::Bytes;
use http::Method;
use postern_engine::{Engine, Postern};
use postern_http::{Api, HttpResponse, Incoming, Service, respond};
use postern_kernel::{Descriptor, Reply, Request};
use serde_json::{Value, json};

pub use self::page::Page;

pub struct Routes {
    engine: Engine,
    api: Api<Postern>,
    page: Page,
    /// The public URL's path, for a proxy that passes it on. Empty at the root.
    sub_path: String,
}

impl Routes {
    pub fn new(engine: Engine, public_url: &str, page: Page) -> Self {
        let sub_path = url::Url::parse(public_url).map(|url| url.path().trim_end_matches('/').to_owned());
        Self {
            api: Api::new(Arc::clone(engine.kernel()), "Postern", crate::VERSION, public_url),
            engine,
            page,
            sub_path: sub_path.unwrap_or_default(),
        }
    }

    /// The path within the service, whether or not the proxy has taken the sub-path off.
    fn own_path<'a>(&self, path: &'a str) -> &'a str {
        let is_route = |rest: &&str| {
            rest.starts_with("/s/")
                || rest.starts_with("/v1/")
                || rest.starts_with("/console/")
                || ["", "/", "/console", "/healthz", "/readyz", "/metrics", "/openapi.json"].contains(rest)
        };
        path.strip_prefix(&self.sub_path).filter(is_route).unwrap_or(path)
    }

    async fn readiness(&self) -> HttpResponse {
        match self.engine.readiness().await {
            Ok(()) => respond::json(&json!({"status": "ready"})),
            Err(problem) => respond::refusal(problem),
        }
    }

    async fn metrics(&self, incoming: Incoming) -> HttpResponse {
        let request = incoming.stamp(Request::new("metrics.read", json!({}))).by(Api::caller(&incoming));
        let outcome = self.api.kernel.call(request).await;
        if let Ok(Reply::Json(Value::String(text))) = outcome.result {
            return respond::content(200, "text/plain; version=0.0.4; charset=utf-8", Bytes::from(text));
        }
        respond::outcome(outcome)
    }
}

fn is_for_recipients(operation: &Descriptor) -> bool {
    operation.public && !operation.scope.starts_with("sessions:")
}

impl Service for Routes {
    async fn respond(&self, incoming: Incoming) -> HttpResponse {
        let (uri, method) = (incoming.head.uri.clone(), incoming.head.method.clone());
        let segments: Vec<&str> = self.own_path(uri.path()).split('/').skip(1).collect();
        let reads = matches!(method, Method::GET | Method::HEAD);
        match segments.as_slice() {
            ["v1", "op", id] => self.api.post(id, incoming, |_| true).await,
            // For the page, so that a proxy can expose /s/ and nothing else.
            ["s", "_op", id] => self.api.post(id, incoming, is_for_recipients).await,
            ["v1", "uploads", ticket] => Box::pin(uploads::respond(&self.api.kernel, ticket, incoming)).await,
            [] | ["s" | "console", ..] | ["" | "healthz" | "readyz" | "metrics" | "openapi.json"] if !reads => {
                respond::other_method(&method, "GET, HEAD")
            }
            [] | [""] => self.page.home(&incoming),
            ["s", "_assets", name] => self.page.asset(name, &incoming),
            ["s", _] => self.page.document(),
            ["s", rest @ ..] => links::respond(&self.api.kernel, rest, incoming).await,
            ["console", rest @ ..] => self.page.console(rest, &incoming),
            ["healthz"] => respond::json(&json!({"status": "alive"})),
            ["readyz"] => Box::pin(self.readiness()).await,
            ["metrics"] => Box::pin(self.metrics(incoming)).await,
            ["openapi.json"] => self.api.openapi(),
            _ => respond::no_such_route(),
        }
    }
}
