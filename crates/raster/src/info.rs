//! What is learnt about a file at upload, and stored beside it.

use serde::{Deserialize, Serialize};

use crate::sample::SampleType;

/// Raised when a stored `Info` or pyramid would mean something else to an older reader.
pub(crate) const FORMAT_VERSION: u32 = 1;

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
    /// The palette entries that occur, if they are few enough for a legend.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) classes: Vec<u16>,
    /// How many levels come from the original; the pyramid has the rest.
    pub(crate) original_levels: usize,
    pub(crate) pyramid_levels: usize,
}

impl Info {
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

/// One band's visible values over the whole image.
#[derive(Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Statistics {
    pub min: f64,
    pub max: f64,
    /// The 2nd percentile.
    pub low: f64,
    /// The 98th percentile.
    pub high: f64,
}

impl Statistics {
    /// `values` must be finite.
    pub fn of(values: &mut [f64]) -> Self {
        let Some(last) = values.len().checked_sub(1) else { return Self::default() };
        let mut quantile =
            |share: f64| *values.select_nth_unstable_by((last as f64 * share).round() as usize, f64::total_cmp).1;
        Self { min: quantile(0.0), max: quantile(1.0), low: quantile(0.02), high: quantile(0.98) }
    }

    /// The range to show by default, which is never empty.
    pub fn stretch(&self) -> [f64; 2] {
        if self.low < self.high {
            [self.low, self.high]
        } else if self.min < self.max {
            [self.min, self.max]
        } else {
            // A constant band: black if it is zero, as in any other image, and otherwise white.
            let top = if self.max == 0.0 { 1.0 } else { self.max.max(f64::MIN / 2.0) };
            [top - top.abs(), top]
        }
    }
}
