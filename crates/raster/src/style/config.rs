//! A visualization profile as its owner writes it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How a profile turns bands into colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ProfileKind {
    /// Three bands as red, green and blue.
    Rgb,
    /// One band, in grey or through a colormap.
    Singleband,
    /// Any three bands as red, green and blue, or any one as in `singleband`.
    Multiband,
    /// A formula over bands.
    Expression,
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

/// The settings of a profile. Whatever is left out is chosen to suit the image.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct StyleConfig {
    /// The bands to show, counted from 1: one, or three for red, green and blue.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bands: Option<Vec<u16>>,
    /// One `[low, high]` for each band shown, or one for all, in stored values. It is mapped linearly to 0-255. The
    /// default is 0 to 255 for 8-bit colour, and otherwise the 2nd to 98th percentile of the whole image.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rescale: Option<Vec<[f64; 2]>>,
    /// The colormap for one band or formula, such as `viridis`, `terrain` or `rdylgn`. The suffix `_r` reverses it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub colormap: Option<String>,
    /// A formula over the bands `b1`, `b2` and so on, such as `(b4 - b3) / (b4 + b3)`, or three that are separated by
    /// `;` for red, green and blue. At most 1,024 characters, 256 terms and 16 different bands.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expression: Option<String>,
    /// `nearest` by default. A palette's classes are never blended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resampling: Option<Resampling>,
    /// The stored value to leave transparent, in place of the file's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nodata: Option<f64>,
    /// Takes the one band or formula as heights in metres and shades its slopes, over the colormap if there is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hillshade: Option<bool>,
}
