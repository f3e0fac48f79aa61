use std::fmt;
use std::time::Duration;

use serde::Deserialize;
use serde_json::Value;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The server refused the call.
    #[error(transparent)]
    Problem(#[from] Problem),
    /// No answer came. It leaves out the URL, which may hold a secret.
    #[error("cannot reach the server")]
    Transport(#[source] reqwest::Error),
    #[error("unexpected JSON: {0}")]
    Json(#[from] serde_json::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl From<reqwest::Error> for Error {
    fn from(error: reqwest::Error) -> Self {
        Self::Transport(error.without_url())
    }
}

#[derive(Debug, Clone, Deserialize)]
pub struct FieldError {
    /// The path to the field, such as `["body", "password"]`.
    pub loc: Vec<Value>,
    pub msg: String,
    #[serde(rename = "type")]
    pub kind: String,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(untagged)]
pub enum Detail {
    Message(String),
    /// Of a 422.
    Fields(Vec<FieldError>),
}

#[derive(Debug, Clone, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    pub status: u16,
    /// Stable, for programs to match on.
    pub code: String,
    pub detail: Detail,
    #[serde(default)]
    pub request_id: Option<String>,
    #[serde(skip)]
    pub retry_after: Option<Duration>,
}

impl Problem {
    /// For an answer that is no problem document, such as a proxy's error page.
    pub(crate) fn foreign(status: reqwest::StatusCode) -> Self {
        let detail = Detail::Message(format!("The server answered {status}"));
        Self { status: status.as_u16(), code: "http_error".into(), detail, request_id: None, retry_after: None }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let describe = |field: &FieldError| {
            let path: Vec<_> =
                field.loc.iter().skip(1).map(|step| step.as_str().map_or(step.to_string(), Into::into)).collect();
            if path.is_empty() { field.msg.clone() } else { format!("{}: {}", path.join("."), field.msg) }
        };
        match &self.detail {
            Detail::Message(message) => f.write_str(message),
            Detail::Fields(fields) => f.write_str(&fields.iter().map(describe).collect::<Vec<_>>().join("; ")),
        }
    }
}

impl std::error::Error for Problem {}
