//! GeoTIFF in, Web Mercator tile out.
//!
//! [`prepare`] runs once, at upload: it places the file on Earth, takes its statistics and writes the pyramid levels
//! that it lacks. [`Image::open`] then needs only headers, and [`Image::render`] only the few blocks under a tile.
//! Every call blocks, and may be made from many threads at once.

mod bands;
mod cache;
mod codec;
mod encode;
mod error;
mod geo;
mod image;
mod info;
mod level;
mod prepare;
mod random;
mod render;
mod sample;
mod source;
mod style;
pub mod synth;
mod tiff;

pub use cache::{BlockCache, CacheStats};
pub use encode::Format;
pub use error::Error;
pub use image::{Image, Layer};
pub use info::Info;
pub use prepare::{Prepared, prepare};
pub use render::TileId;
pub use source::{ByteSource, FileSource};
pub use style::{BuiltinProfile, Legend, LegendClass, ProfileKind, Resampling, Style, StyleConfig, colormap_names};
pub use synth::sample_geotiff;
pub use tiff::is_tiff;
