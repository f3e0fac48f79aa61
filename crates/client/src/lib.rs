//! A client for [Postern](crate::Client): call any operation by its id, or by its input in [`types`].
//!
//! ```no_run
//! # async fn example() -> Result<(), postern_client::Error> {
//! let client = postern_client::Client::new("http://127.0.0.1:8484")?.with_api_key("pk_…");
//! let links = client.op("share.link.list", serde_json::json!({"status": "active"})).await?;
//! # Ok(())
//! # }
//! ```

mod client;
mod error;
mod tus;
mod typed;
pub mod types;
mod upload;

pub use client::Client;
pub use error::{Detail, Error, FieldError, Problem};
pub use typed::{Operation, Optional};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
