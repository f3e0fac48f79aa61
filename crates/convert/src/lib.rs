//! Turns a JPEG 2000, JPEG or PNG file into a plain TIFF.
//!
//! The decoders run in a child process with caps on memory, time and output, so a bad file costs one error. [`convert`]
//! starts that process, and [`child_main`] is all that it runs.

mod child;
mod error;
mod format;
mod jpeg;
mod jpeg2000;
mod limits;
mod parent;
mod png;
mod report;
mod tiff;

pub use child::child_main;
pub use error::Error;
pub use format::Format;
pub use parent::convert;

/// The first argument of a program that is to call [`child_main`] with the two that follow.
pub const SUBCOMMAND: &str = "__convert";
