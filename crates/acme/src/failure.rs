//! Why an order failed, in words for the operator.

use std::time::Duration;

use instant_acme::{Error, Problem};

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
            "rateLimited" => (Cause::RateLimit, "the authority's rate limit is reached"),
            "rejectedIdentifier" => (Cause::Refusal, "the authority does not issue for this domain"),
            "invalidContact" | "unsupportedContact" => (Cause::Refusal, "the authority refuses the contact address"),
            "externalAccountRequired" => {
                (Cause::Refusal, "the authority wants an external account, which Postern does not support")
            }
            "accountDoesNotExist" | "unauthorized" => (Cause::Account, "the authority refuses the account"),
            "badNonce" | "serverInternal" => (Cause::Outage, "the authority has a fault"),
            _ if problem.status.is_some_and(|status| status >= 500) => (Cause::Outage, "the authority has a fault"),
            _ => (Cause::Refusal, "the authority refuses the order"),
        };
        Self::new(cause, format!("{meaning} ({})", detail(problem)))
    }
}

fn kind(problem: &Problem) -> &str {
    problem.r#type.as_deref().unwrap_or_default().trim_start_matches("urn:ietf:params:acme:error:")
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
            Error::Json(_) => Self::new(Cause::Outage, "the authority's answer is not ACME: check its directory's URL"),
            Error::Other(error) => match error.downcast::<Self>() {
                Ok(failure) => *failure,
                Err(error) => Self::new(Cause::Refusal, error.to_string()),
            },
            other => Self::new(Cause::Refusal, format!("the order went wrong: {other}")),
        }
    }
}
