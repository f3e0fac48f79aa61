//! From an image's bands to their values at each pixel of a tile. It knows no colours.

mod aligned;
mod fence;
mod footprint;
mod interior;
mod overlap;
mod plan;
mod reader;
mod sampler;
mod spans;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use self::{
    aligned::aligned_block,
    fence::{Fence, inside},
    footprint::Footprint,
    interior::{Choice, Effort, Interior, Outcome},
    overlap::overlaps,
    plan::Run,
    reader::Samples,
    sampler::Sampler,
    spans::{Frame, Span, Warp},
};
use crate::{
    sample::{Hidden, Nodata},
    stack::{Band, Raster},
};

pub(crate) const TILE_SIDE: usize = 256;
/// A tile's row, and a pixel more at each end.
pub(crate) const MAX_ROW: usize = TILE_SIDE + 2;

pub(crate) type Row<T> = [T; MAX_ROW];

/// A tile of the Web Mercator XYZ grid.
#[derive(Copy, Clone, Hash, Eq, PartialEq, Debug)]
pub struct TileId {
    pub z: u8,
    pub x: u32,
    pub y: u32,
}

impl TileId {
    /// The tile that holds a longitude and a latitude, at a zoom of up to 30.
    pub fn at([longitude, latitude]: [f64; 2], zoom: u8) -> Self {
        let (z, south) = (zoom.min(30), 0.5 - latitude.to_radians().tan().asinh() / std::f64::consts::TAU);
        let [x, y] =
            [longitude / 360.0 + 0.5, south].map(|share| ((share * f64::from(1 << z)) as u32).min((1 << z) - 1));
        Self { z, x, y }
    }
}

/// How a value is read between the centres of pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Resampling {
    /// The value of the pixel that the place is in.
    #[default]
    Nearest,
    /// A blend of the four pixels around the place.
    Bilinear,
}

/// Which values to read, and how.
#[derive(Debug)]
pub(crate) struct Reading {
    /// Each once.
    pub bands: Vec<Band>,
    pub resampling: Resampling,
    /// In place of the file's own.
    pub nodata: Option<Nodata>,
    /// With each band's scale and offset applied.
    pub scaled: bool,
    /// One band at nodata hides a pixel, where it otherwise takes all. A colour with one channel at nodata is a colour,
    /// but a formula with one such input has no result.
    pub needs_every_band: bool,
}

impl Reading {
    pub fn hidden_in(&self, raster: &Raster) -> Hidden {
        let own = raster.bands.hidden();
        Hidden { nodata: self.nodata.or(own.nodata), ..own }
    }
}
