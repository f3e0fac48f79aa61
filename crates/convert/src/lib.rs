//! Reads the files that are too risky for the server's own process: images to TIFF, photos and PDF pages to previews,
//! and vector files to GeoJSON.
//!
//! The decoders run in a child process that can reach only its own files, with caps on memory, time and output, so a
//! bad file costs one error. Each function that takes a [`Launcher`] starts that process and blocks until it has ended,
//! and [`child_main`] is all that the process runs.

mod allocator;
mod child;
mod error;
mod format;
mod jpeg;
mod jpeg2000;
mod limits;
mod parent;
mod png;
mod preview;
mod report;
mod sandbox;
mod task;
pub mod text;
mod tiff;
mod vector;

pub use allocator::Allocator;
pub use child::child_main;
pub use error::Error;
pub use format::Format;
pub use limits::RESIDENT as CHILD_MEMORY;
pub use parent::{Launcher, clip_features, convert, count_pages, preview_page, preview_photo, read_features};
pub use preview::LARGEST_PREVIEW;
pub use sandbox::has_landlock;
pub use vector::{Features, ShapefilePart, VectorFile, VectorFormat, polygons_of};

/// The first argument of a program that is to call [`child_main`] with those that follow.
pub const SUBCOMMAND: &str = "__convert";
