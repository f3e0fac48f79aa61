//! Why an order failed, in words for the operator.

use std::time::Duration;

use http::{Method, StatusCode};
use instant_acme::{Error, Problem};

const NOT_ACME: &str = "the authority's answer is not ACME: check its directory's URL";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// The authority, or our own store, could not be reached or had a fault.
    Outage,
    /// The authority did not find its challenge on the port that it tried.
    Validation,
    /// The authority does not know the account, or has closed it.
    Account,
    RateLimit,
    Refusal,
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub cause: Cause,
    pub message: String,
    /// How long the authority asked to be left alone.
    pub retry_after: Option<Duration>,
}

impl Failure {
    pub fn new(cause: Cause, message: impl Into<String>) -> Self {
        Self { cause, message: message.into(), retry_after: None }
    }

    /// Why the authority refused a request, if it did. None for a stale nonce, for which instant-acme tries again.
    pub(crate) fn of_request(method: &Method, status: StatusCode, body: &[u8]) -> Option<Self> {
        let is_busy = status == StatusCode::TOO_MANY_REQUESTS || status.is_server_error();
        if !(is_busy || (method == Method::POST && status.is_client_error())) {
            return None;
        }
        let problem = match serde_json::from_slice(body) {
            Ok(problem @ Problem { r#type: Some(_), .. }) => problem,
            _ if is_busy => {
                Problem { r#type: None, detail: Some(status.to_string()), status: None, subproblems: vec![] }
            }
            _ => return Some(Self::new(Cause::Outage, NOT_ACME)),
        };
        match kind(&problem) {
            "badNonce" if status == StatusCode::BAD_REQUEST => None,
            "accountDoesNotExist" | "unauthorized" if !is_busy => {
                Some(Self::new(Cause::Account, format!("the authority refuses the account ({})", detail(&problem))))
            }
            _ => Some(Self::of(&Problem { status: Some(status.as_u16()), ..problem })),
        }
    }

    /// What the authority found when it checked a challenge.
    pub(crate) fn of_validation(problem: &Problem) -> Self {
        match kind(problem) {
            "connection" | "tls" | "unauthorized" | "incorrectResponse" | "malformed" => {
                Self::new(Cause::Validation, detail(problem))
            }
            _ => Self::of(problem),
        }
    }

    fn of(problem: &Problem) -> Self {
        let (cause, meaning) = match kind(problem) {
            "dns" => (Cause::Refusal, "the domain's DNS records must point to this machine"),
            "caa" => (Cause::Refusal, "the domain's CAA records do not allow this authority"),
            kind if kind == "rateLimited" || problem.status == Some(429) => {
                (Cause::RateLimit, "the authority's rate limit is reached")
            }
            "rejectedIdentifier" => (Cause::Refusal, "the authority does not issue for this domain"),
            "invalidContact" | "unsupportedContact" => (Cause::Refusal, "the authority refuses the contact address"),
            "externalAccountRequired" => {
                (Cause::Refusal, "the authority wants an external account, which Postern does not support")
            }
            "badNonce" | "serverInternal" => (Cause::Outage, "the authority has a fault"),
            _ if problem.status.is_some_and(|status| status >= 500) => (Cause::Outage, "the authority has a fault"),
            _ => (Cause::Refusal, "the authority refuses the order"),
        };
        Self::new(cause, format!("{meaning} ({})", detail(problem)))
    }
}

/// That of a compound problem is its first part's.
fn kind(problem: &Problem) -> &str {
    let mut types = std::iter::once(&problem.r#type).chain(problem.subproblems.iter().map(|part| &part.r#type));
    let plain = types.find_map(|name| name.as_deref().filter(|name| !name.ends_with(":compound")));
    plain.unwrap_or_default().trim_start_matches("urn:ietf:params:acme:error:")
}

fn detail(problem: &Problem) -> String {
    let words = problem.detail.as_deref().unwrap_or_else(|| kind(problem));
    words.chars().filter(|letter| !letter.is_control()).take(500).collect()
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Api(problem) => Self::of(&problem),
            Error::Timeout(_) => Self::new(Cause::Refusal, "the authority did not finish the order in time"),
            Error::Json(_) => Self::new(Cause::Outage, NOT_ACME),
            Error::Other(error) => match error.downcast::<Self>() {
                Ok(failure) => *failure,
                Err(error) => Self::new(Cause::Refusal, error.to_string()),
            },
            other => Self::new(Cause::Refusal, format!("the order went wrong: {other}")),
        }
    }
}
