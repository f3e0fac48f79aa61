//! Postern's records, on SQLite or PostgreSQL through one set of queries, and its files, on disk or S3.
//!
//! Reads are methods of [`Store`]; writes are methods of a [`Tx`].

#[macro_use]
mod record;

mod accounts;
mod append;
mod audit;
mod backup;
mod blobs;
mod catalog;
mod certificates;
mod coordination;
mod data_version;
mod database;
mod erased_names;
mod erasure;
mod error;
mod jobs;
mod keys;
mod library;
mod link_search;
mod link_status;
mod links;
mod local_disk;
mod notices;
mod outbox;
mod postgres;
mod postgres_url;
mod probe;
mod refusal;
mod reserve;
mod s3;
mod s3_http;
mod scrub;
mod sessions;
mod timestamp;
mod unused;
mod uploads;
mod usage;
mod webhooks;
mod write_buffers;

pub use accounts::*;
pub use append::Appender;
pub use audit::*;
pub use backup::{Backup, back_up};
pub use blobs::{Blob, BlobWriter, Blobs};
pub use catalog::*;
pub use certificates::*;
pub use coordination::*;
pub use data_version::DataVersion;
pub use database::{DatabaseUrl, Store, Tx};
pub use erasure::{DerivedFile, UnfinishedErasure};
pub use error::{Error, Result};
pub use jobs::*;
pub use library::*;
pub use link_search::*;
pub use links::*;
pub use notices::*;
pub use outbox::*;
pub use record::{Json, Keyed, Table};
pub use refusal::Refusal;
pub use sessions::*;
pub use timestamp::Timestamp;
pub use unused::{TargetUse, Unused};
pub use uploads::*;
pub use usage::*;
pub use webhooks::*;

/// Ids sort by the time they were made.
pub fn new_id() -> String {
    uuid::Uuid::now_v7().to_string()
}
