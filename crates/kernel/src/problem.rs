//! Errors as RFC 9457 problem documents.

use std::fmt;

use serde::Serialize;
use serde_json::{Value, json};

pub type Result<T, E = Problem> = std::result::Result<T, E>;

/// One fault in the input. It never holds the value that was sent.
#[derive(Debug, Clone, Serialize)]
pub struct FieldError {
    pub loc: Vec<Value>,
    pub msg: String,
    #[serde(rename = "type")]
    pub kind: &'static str,
}

impl FieldError {
    /// `path` is dotted, as in `content.body` or `recipients.0`; empty means the body itself.
    pub fn new(path: &str, kind: &'static str, msg: impl Into<String>) -> Self {
        let steps = path.split('.').filter(|step| !step.is_empty());
        let steps = steps.map(|step| step.parse::<u64>().map_or_else(|_| json!(step), Value::from));
        Self { loc: std::iter::once(json!("body")).chain(steps).collect(), msg: msg.into(), kind }
    }
}

/// A refused or failed call. `detail` goes to the caller; `cause` goes only to the log.
#[derive(Debug, Clone)]
pub struct Problem {
    status: u16,
    code: &'static str,
    detail: String,
    fields: Vec<FieldError>,
    cause: Option<String>,
    retry_after: Option<u32>,
}

impl Problem {
    pub fn new(status: u16, code: &'static str, detail: impl Into<String>) -> Self {
        Self { status, code, detail: detail.into(), fields: Vec::new(), cause: None, retry_after: None }
    }

    pub fn bad_request(code: &'static str, detail: impl Into<String>) -> Self {
        Self::new(400, code, detail)
    }

    pub fn forbidden(code: &'static str, detail: impl Into<String>) -> Self {
        Self::new(403, code, detail)
    }

    /// `what` is a capitalised noun, such as `Item`.
    pub fn not_found(what: &str) -> Self {
        Self::new(404, "not_found", format!("{what} not found"))
    }

    pub fn unknown_operation() -> Self {
        Self::new(404, "unknown_operation", "No such operation. /openapi.json lists them.")
    }

    pub fn conflict(code: &'static str, detail: impl Into<String>) -> Self {
        Self::new(409, code, detail)
    }

    pub fn too_large(detail: impl Into<String>) -> Self {
        Self::new(413, "too_large", detail)
    }

    /// A 422 for the field at the dotted `path`.
    pub fn invalid(path: &str, msg: impl Into<String>) -> Self {
        Self::invalid_fields(vec![FieldError::new(path, "value_error", msg)])
    }

    /// A 422 for a field that a rule, rather than the schema, requires.
    pub fn missing(path: &str, msg: impl Into<String>) -> Self {
        Self::invalid_fields(vec![FieldError::new(path, "missing", msg)])
    }

    pub fn invalid_fields(fields: Vec<FieldError>) -> Self {
        let describe = |field: &FieldError| match field.loc.last() {
            Some(Value::String(name)) => format!("{name}: {}", field.msg),
            _ => field.msg.clone(),
        };
        let detail = fields.iter().map(describe).collect::<Vec<_>>().join("; ");
        Self { fields, ..Self::new(422, "validation_error", detail) }
    }

    pub fn rate_limited(code: &'static str, detail: impl Into<String>, retry_after_seconds: u32) -> Self {
        Self { retry_after: Some(retry_after_seconds.max(1)), ..Self::new(429, code, detail) }
    }

    pub fn unavailable(code: &'static str, detail: impl Into<String>) -> Self {
        Self { retry_after: Some(2), ..Self::new(503, code, detail) }
    }

    pub fn internal(cause: impl fmt::Display) -> Self {
        Self::new(500, "internal_error", "The server failed. Quote the request id when you report this.").because(cause)
    }

    /// Adds what the operator needs to know and the caller must not.
    pub fn because(mut self, cause: impl fmt::Display) -> Self {
        self.cause = Some(cause.to_string());
        self
    }

    pub fn status(&self) -> u16 {
        self.status
    }

    pub fn code(&self) -> &'static str {
        self.code
    }

    pub fn cause(&self) -> Option<&str> {
        self.cause.as_deref()
    }

    pub fn retry_after(&self) -> Option<u32> {
        self.retry_after
    }

    /// The document to send. Only a server fault carries the request id, so that equal refusals are equal bytes.
    pub fn document(&self, request_id: &str) -> Value {
        let mut document = json!({
            "type": format!("urn:postern:problem:{}", self.code),
            "title": title(self.status),
            "status": self.status,
            "detail": if self.fields.is_empty() { json!(self.detail) } else { json!(self.fields) },
            "code": self.code,
        });
        if self.status >= 500 {
            document["request_id"] = json!(request_id);
        }
        document
    }
}

pub(crate) fn title(status: u16) -> &'static str {
    match status {
        400 => "Bad Request",
        401 => "Unauthorized",
        402 => "Payment Required",
        403 => "Forbidden",
        404 => "Not Found",
        405 => "Method Not Allowed",
        408 => "Request Timeout",
        409 => "Conflict",
        412 => "Precondition Failed",
        413 => "Content Too Large",
        415 => "Unsupported Media Type",
        416 => "Range Not Satisfiable",
        422 => "Unprocessable Content",
        429 => "Too Many Requests",
        500 => "Internal Server Error",
        503 => "Service Unavailable",
        _ => "Error",
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.detail)
    }
}

impl std::error::Error for Problem {}
