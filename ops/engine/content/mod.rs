//! What is shared: how it comes in, and how it goes out as tiles or files.

pub mod documents;
pub mod download;
pub mod imagery;
pub mod ingest;
pub mod items;
pub mod profiles;
pub mod tilejson;
pub mod uploads;
mod zip;
