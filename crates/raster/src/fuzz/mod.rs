//! The parsers as `cargo xtask fuzz` and the property tests reach them.

mod mutate;
mod raw_tiff;
pub(crate) mod samples;
mod targets;

pub use mutate::Mutator;
pub use raw_tiff::{Key, RawTiff};
pub use targets::{TARGETS, Target};
