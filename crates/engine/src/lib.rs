//! The rules that operations share, and the kernel's host. It knows no SQL and no HTTP.
//!
//! An operation declares a guard from [`access`] or [`links`], and its handler gets that guard's proof. Only proofs
//! have methods that reach the store.
//!
//! This crate is internal: other teams use it as `postern::extension`.

// Each module imports only those in the paragraphs above its own. tests/layers.rs holds them to it.

mod memory;

mod clock;
pub mod fields;
mod metrics;
pub mod records;
mod secrets;
mod settings;
mod work;
mod writer;

pub mod certificates;
pub mod download;
mod events;
mod grants;
mod health;
mod jobs;
mod journal;
mod limits;
mod lookups;
mod scratch;
mod traffic;
mod use_stamps;

mod notices;
mod passwords;
mod storage;

mod budgets;
pub mod imagery;
pub mod previews;

pub mod tree;

mod state;

pub mod access;
mod idempotency;

pub mod accounts;
pub mod catalog;
pub mod monitoring;
pub mod provenance;
pub mod webhooks;

pub mod uploads;

pub mod erasure;

pub mod links;

pub mod mail;

mod background;
mod host;
pub mod prelude;

mod engine;

pub use self::clock::Clock;
pub use self::engine::Engine;
pub use self::memory::{MemorySettings, MemoryShares};
pub use self::secrets::{NewToken, random_word};
pub use self::settings::{MailSettings, PasswordAlgorithm, Settings, TrafficLimits};
pub use self::state::Postern;
