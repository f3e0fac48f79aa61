//! What is learnt about a file at upload, and stored beside it.

use serde::{Deserialize, Serialize};

use crate::{
    bands::Bands,
    geo::{Crs, Transform},
    sample::SampleType,
    statistics::{Distribution, Statistics},
};

/// Raised when a stored `Info` or pyramid would mean something else to an older reader.
pub(crate) const FORMAT_VERSION: u32 = 3;

/// The oldest that will do, so that older instances can draw the image during an upgrade.
pub(crate) fn format_version(strips_in_place: bool) -> u32 {
    if strips_in_place { 3 } else { 2 }
}

const WORDS_FOR_HEIGHTS: [&str; 9] = ["dem", "dsm", "dtm", "chm", "dgm", "dom1", "elevation", "height", "terrain"];

/// A prepared image's description. Every number in it is finite, so it survives JSON.
#[derive(Serialize, Deserialize, Clone, Debug, PartialEq)]
pub struct Info {
    pub width: u32,
    pub height: u32,
    /// West, south, east and north in degrees. An image across the antimeridian spans all longitudes.
    pub bounds: [f64; 4],
    /// The coordinate reference system, for people to read.
    pub crs: String,
    pub(crate) version: u32,
    pub(crate) data_type: SampleType,
    pub(crate) ground_resolution: f64,
    pub(crate) bands: Vec<Statistics>,
    /// For each band, unless there are many.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) distributions: Vec<Distribution>,
    /// The classes or palette entries that occur, in order, if they are few enough for a legend.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) classes: Vec<i64>,
    /// Version 1 has none, and leaves it to the file's own tags.
    #[serde(default)]
    pub(crate) description: Option<Description>,
    /// How many levels come from the original; the pyramid has the rest.
    pub(crate) original_levels: usize,
    /// The original's one level is its strips, which only a local disk reads quickly.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub strips_in_place: bool,
    /// The id that the file had before its strips were copied.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) former_id: Option<String>,
    pub(crate) pyramid_levels: usize,
    /// The scale of each of the pyramid's levels. Without them, each halves the one before.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) pyramid_scales: Vec<[f64; 2]>,
}

/// Where an image lies and what its values mean, from the file, its side files and its uploader.
#[derive(Serialize, Deserialize, Clone, Debug, PartialEq)]
pub(crate) struct Description {
    pub crs: Crs,
    pub transform: Transform,
    pub bands: Bands,
}

impl Info {
    pub(crate) fn size(&self) -> [f64; 2] {
        [self.width.into(), self.height.into()]
    }

    /// Whether its first band seems to hold heights, by its unit, or else by the file's name or the values.
    pub(crate) fn holds_heights(&self, name: &str, bands: &Bands) -> bool {
        let values = self.bands[0].scaled(bands.each[0].scaling);
        // An index stays near zero, and unsigned 16 bits are mostly a camera's.
        let could_be_heights = values.min.abs().max(values.max.abs()) > 1.5 && self.data_type != SampleType::Uint16;
        bands.each[0].unit.as_ref().map_or(is_named_as_heights(name) || could_be_heights, |unit| unit.metres.is_some())
    }

    /// Whether its values have a say in whether it is taken for a height model.
    pub fn is_judged_by_values(&self, name: &str) -> bool {
        let is_open = |Description { bands, .. }: &Description| {
            let says_nothing = bands.each[0].unit.is_none() && !is_named_as_heights(name);
            // Signed bytes may also be taken for classes.
            bands.data().count() == 1 && (says_nothing || self.data_type == SampleType::Int8)
        };
        ![SampleType::Uint8, SampleType::Uint16].contains(&self.data_type)
            && self.description.as_ref().is_some_and(is_open)
    }

    /// It is known that every pixel is hidden.
    pub fn is_blank(&self) -> bool {
        !self.distributions.is_empty() && self.distributions.iter().all(Distribution::is_empty)
    }

    /// The number of bands, alpha included.
    pub fn band_count(&self) -> usize {
        self.bands.len()
    }

    /// The type of a sample, such as `uint8` or `float32`.
    pub fn data_type(&self) -> &str {
        self.data_type.name()
    }

    /// The size of a pixel on the ground at the image's centre, in metres.
    pub fn ground_resolution(&self) -> f64 {
        self.ground_resolution
    }
}

fn is_named_as_heights(name: &str) -> bool {
    name.to_lowercase().split(|letter: char| !letter.is_alphanumeric()).any(|word| WORDS_FOR_HEIGHTS.contains(&word))
}

/// The bounds that hold all of these.
pub fn joined_bounds(each: impl Iterator<Item = [f64; 4]>) -> [f64; 4] {
    each.fold([180.0, 90.0, -180.0, -90.0], |a, b| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])])
}
