//! The input that names a tile.

use postern_kernel::{Problem, Result};
use postern_raster::{Format, StoredFormat, TileId};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::fields::{Int, Short};

pub const TILE_MEDIA_TYPES: &[&str] = &["image/png", "image/webp", "image/jpeg"];

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TileFormat {
    Png,
    Webp,
    Jpeg,
    Jpg,
}

impl TileFormat {
    fn encoding(self, quality: Option<u8>) -> Format {
        match self {
            Self::Png => Format::Png,
            Self::Webp => quality.map_or(Format::WEBP, |quality| Format::Webp { quality }),
            Self::Jpeg | Self::Jpg => quality.map_or(Format::JPEG, |quality| Format::Jpeg { quality }),
        }
    }
}

/// What a tile may be sent as.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Encoding {
    /// A tile that the file holds in this format is not rendered.
    pub(crate) stored: Option<StoredFormat>,
    pub(crate) rendered: Format,
}

impl From<Format> for Encoding {
    fn from(rendered: Format) -> Self {
        Self { stored: None, rendered }
    }
}

// Names one tile.
#[derive(Deserialize, JsonSchema)]
pub struct TileRequest {
    /// The zoom of the Web Mercator XYZ grid.
    z: Int<0, 30>,
    /// The column, from the west: below 2 to the power of `z`.
    x: Int<0, 1_073_741_823>,
    /// The row, from the north: below 2 to the power of `z`.
    y: Int<0, 1_073_741_823>,
    /// `png` unless given.
    format: Option<TileFormat>,
    /// For JPEG, where it is 85 unless given, and WebP, where it is 75. Without it, a tile that the file holds in
    /// `format` is sent as it is.
    quality: Option<Int<1, 100>>,
    /// The format of a tile that the file does not hold in `format`. `quality` is then for this one alone.
    fallback: Option<TileFormat>,
    /// A profile's id or name, or a built-in name.
    pub profile: Option<Short>,
}

impl TileRequest {
    pub fn tile(&self) -> Result<TileId> {
        let side = 1i64 << self.z.0;
        match [("x", self.x.0), ("y", self.y.0)].into_iter().find(|(_, index)| *index >= side) {
            Some((axis, _)) => Err(Problem::invalid(axis, format!("Must be below {side} at zoom {}", self.z.0))),
            None => Ok(TileId { z: self.z.0 as u8, x: self.x.0 as u32, y: self.y.0 as u32 }),
        }
    }

    pub fn format(&self) -> Encoding {
        let format = self.format.unwrap_or(TileFormat::Png);
        let stored = match format {
            _ if self.quality.is_some() && self.fallback.is_none() => None,
            TileFormat::Png => None,
            TileFormat::Webp => Some(StoredFormat::Webp),
            TileFormat::Jpeg | TileFormat::Jpg => Some(StoredFormat::Jpeg),
        };
        Encoding { stored, rendered: self.fallback.unwrap_or(format).encoding(self.quality.map(|it| it.0 as u8)) }
    }
}
