//! The `postern` program: its settings, its server and its command line.

pub mod cli;
mod data_dir;
pub mod extension;
mod https;
mod listen;
mod routes;
mod server;
pub mod settings;

// Linking it is what registers the operations.
use postern_ops as _;
pub use server::{Instance, Server};

pub const VERSION: &str = env!("CARGO_PKG_VERSION");
