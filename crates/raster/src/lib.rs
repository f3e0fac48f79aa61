//! Image files in, Web Mercator tiles out. This crate is internal to Postern.
//!
//! [`prepare`] runs once, at upload: it places a file on Earth, takes its statistics and writes the pyramid levels that
//! it lacks. [`arrange`] finds the layers that files make. [`Image::render`] then needs only the few blocks under a
//! tile. A call blocks unless it says otherwise, and may be made from many threads at once.

// Pixels go one way: read, warp, style, encode. Each module imports only those in the paragraphs above its own, and
// tests/layers.rs holds them to it.

mod cpu;
mod error;
mod random;
mod ring;
mod sample;
mod statistics;
pub mod webp;

mod area;
mod parallel;
mod png;
mod source;
mod watermark;

mod tiff;

mod cache;
mod geo;

mod level;
mod side_files;
pub mod synth;

mod bands;
mod confine;

mod info;

mod describe;

mod file;

mod prepare;

mod mosaic;

mod layers;
mod stack;

mod warp;

mod measure;
mod style;
mod within;

mod encode;
mod limits;
mod stored;

mod image;

#[doc(hidden)]
pub mod fuzz;

pub use area::{Area, Polygon, Side};
pub use cache::CacheStats;
pub use describe::{Extras, SideFile, SideKind, is_side_file, side_file_names};
pub use encode::Format;
pub use error::Error;
pub use file::{ImageCache, ImageFile};
pub use geo::{Reprojection, check_crs};
pub use image::{Image, fitting_zoom};
pub use info::{Info, joined_bounds};
pub use layers::{Layer, arrange};
pub use limits::Limits;
pub use measure::{BandValue, BaseSource, Detail, HeightProfile, Line, Outline, Place, ValueUnit, Volume};
pub use mosaic::Mosaic;
pub use prepare::{Prepared, copy_strips, prepare};
pub use source::{ByteSource, FileSource};
pub use style::{BuiltinProfile, Colormap, Legend, LegendClass, ProfileKind, Style, StyleConfig, colormap_names};
pub use synth::sample_geotiff;
pub use tiff::{StoredFormat, is_tiff};
pub use warp::{Resampling, TileId};
pub use watermark::Watermark;
