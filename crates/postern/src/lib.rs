//! The `postern` program: its settings, its server and its command line.

pub mod cli;
mod data_dir;
mod routes;
mod server;
pub mod settings;

pub use server::{Instance, Server};

pub const VERSION: &str = env!("CARGO_PKG_VERSION");
