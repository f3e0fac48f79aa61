//! Orders one certificate from an ACME authority (RFC 8555). It knows no store, and does not retry.

mod answer;
mod failure;
mod order;
mod transport;

pub use answer::{http_answer, tls_answer};
pub use failure::{Cause, Failure};
pub use order::{Authority, Challenge, Keeper};
