//! An operation kernel: declare each capability once, and run every call through one fixed chain.
//!
//! ```text
//! authenticate → scope → traffic limit → input schema → role, or redemption if public → idempotency → budget
//!   → export pipeline ( handler ) → billing attribution → audit
//! ```
//!
//! Declare operations with [`operation!`], implement [`Host`] (or start with [`memory::MemoryHost`]),
//! and make a [`Kernel`]. The kernel knows no SQL and no HTTP.

mod billing;
mod budget;
mod call;
mod chain;
mod encode;
mod guard;
mod host;
mod input;
mod json_text;
pub mod memory;
pub mod openapi;
mod operation;
mod parse;
mod problem;
mod registry;
mod reply;
mod request;
mod schema;
pub mod scope;
mod sort;

pub use budget::{BYTES_OUT, Budget};
pub use call::{Artifact, Attribution, Call, Entity};
pub use chain::{Kernel, Options};
pub use guard::Guard;
pub use host::{Allowance, AuditEntry, Commit, Host, IdempotentCall, Principal, Reservation};
pub use json_text::{JsonObject, JsonText};
pub use operation::{Declaration, Descriptor, Operation, Output, Tier};
pub use problem::{FieldError, Problem, Result};
pub use registry::{Registration, Registry, RegistryError};
pub use reply::{ByteStream, Raw, RawBody, Reply, Response};
pub use request::{Caller, Request, Transfer};

#[doc(hidden)]
pub use inventory;
