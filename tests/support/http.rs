use std::sync::LazyLock;

use bytes::Bytes;
use reqwest::header::HeaderMap;
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use super::PASSWORD;

/// It keeps no connections, since each test has a runtime of its own.
static HTTP: LazyLock<reqwest::Client> = LazyLock::new(|| {
    let builder = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
    builder.pool_max_idle_per_host(0).build().unwrap()
});

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Reply {
    pub async fn try_of(request: RequestBuilder) -> reqwest::Result<Self> {
        let response = request.send().await?;
        Ok(Self {
            status: response.status().as_u16(),
            headers: response.headers().clone(),
            body: response.bytes().await?,
        })
    }

    pub async fn of(request: RequestBuilder) -> Self {
        Self::try_of(request).await.unwrap()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    #[track_caller]
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).unwrap_or_else(|| panic!("no {name}: {self:?}")).to_str().unwrap()
    }

    #[track_caller]
    pub fn ok(&self) -> Value {
        assert_eq!(self.status, 200, "{:?}", self.body);
        self.json()
    }

    #[track_caller]
    pub fn refused(&self, status: u16, code: &str) {
        assert_eq!(self.status, status, "{:?}", self.body);
        assert_eq!(self.header("content-type"), "application/problem+json");
        assert_eq!(self.json()["code"], code);
    }

    /// A 422 that names this top-level field.
    #[track_caller]
    pub fn invalid(&self, field: &str) {
        self.refused(422, "validation_error");
        assert!(self.json()["detail"].as_array().unwrap().iter().any(|it| it["loc"][1] == field), "{:?}", self.body);
    }
}

/// Calls one server, with one credential or none.
#[derive(Clone)]
pub struct Caller {
    pub base_url: String,
    pub credential: Option<String>,
}

impl Caller {
    pub fn with(&self, credential: &Value) -> Self {
        Self { base_url: self.base_url.clone(), credential: Some(text(credential).into()) }
    }

    pub fn anonymous(&self) -> Self {
        Self { base_url: self.base_url.clone(), credential: None }
    }

    /// `target` is a path, or a URL whose path is asked of this server. It carries no credential.
    pub fn request(&self, method: Method, target: &str) -> RequestBuilder {
        let path = target.split_once("://").map_or(target, |(_, rest)| &rest[rest.find('/').unwrap_or(rest.len())..]);
        HTTP.request(method, format!("{}{path}", self.base_url))
    }

    pub fn get(&self, target: &str) -> RequestBuilder {
        self.request(Method::GET, target)
    }

    pub fn post(&self, op: &str, input: Value) -> RequestBuilder {
        let request = self.request(Method::POST, &format!("/v1/op/{op}")).json(&input);
        self.credential.iter().fold(request, RequestBuilder::bearer_auth)
    }

    pub async fn call(&self, op: &str, input: Value) -> Reply {
        Reply::of(self.post(op, input)).await
    }

    /// Insists on success.
    pub async fn op(&self, op: &str, input: Value) -> Value {
        let reply = self.call(op, input).await;
        assert_eq!(reply.status, 200, "{op}: {:?}", reply.body);
        reply.json()
    }

    /// `start` is the input of `uploads.initiate`. Returns the items.
    pub async fn upload(&self, start: Value, files: &[(&str, &[u8])]) -> Vec<Value> {
        let upload_id = self.op("uploads.initiate", start).await["id"].take();
        for (name, bytes) in files {
            let signed = self.op("uploads.signed_url", json!({"upload_id": upload_id, "file_name": name})).await;
            Reply::of(self.request(Method::PUT, text(&signed["upload_url"])).body(bytes.to_vec())).await.ok();
        }
        self.op("uploads.complete", json!({"upload_id": upload_id})).await["items"].as_array().unwrap().clone()
    }

    /// Makes a link to an item for a day, with the usual password, unless `terms` say otherwise.
    pub async fn share(&self, target_id: &Value, terms: Value) -> Value {
        self.op("share.link.create", link_terms(target_id, terms)).await
    }
}

pub fn link_terms(target_id: &Value, terms: Value) -> Value {
    let days = terms.get("expires_at").is_none().then_some(1);
    merged(json!({"target_type": "item", "target_id": target_id, "password": PASSWORD, "expires_in_days": days}), terms)
}

/// The input that opens a link, with `more` fields.
pub fn opening(link: &Value, more: Value) -> Value {
    merged(json!({"token": link["token"], "password": PASSWORD}), more)
}

pub fn merged(mut base: Value, more: Value) -> Value {
    base.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    base
}

#[track_caller]
pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("not a string: {value}"))
}
