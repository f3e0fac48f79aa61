//! A visualization profile as its owner writes it.

use std::{borrow::Cow, collections::BTreeMap};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use crate::warp::Resampling;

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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Colormap {
    Named(String),
    /// From a whole number to `#rrggbb`.
    Table(BTreeMap<String, String>),
}

impl From<&str> for Colormap {
    fn from(name: &str) -> Self {
        Self::Named(name.into())
    }
}

impl JsonSchema for Colormap {
    fn schema_name() -> Cow<'static, str> {
        "Colormap".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        // The only configs in answers are those of built-in profiles, which name their colormaps.
        if generator.contract().is_serialize() {
            return String::json_schema(generator);
        }
        json_schema!({"type": ["string", "object"], "additionalProperties": {"type": "string"}, "maxProperties": 1024})
    }
}

/// The settings of a profile. Whatever is left out is chosen to suit the image.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct StyleConfig {
    /// The bands to show, counted from 1: one, or three for red, green and blue.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bands: Option<Vec<u16>>,
    /// One `[low, high]` for each band shown, or one for all, in stored values. It is mapped linearly to 0-255. The
    /// default is 0 to 255 for 8-bit colour, and otherwise the 2nd to 98th percentile of the image, or of a link's area.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rescale: Option<Vec<[f64; 2]>>,
    /// The colormap for one band or formula, such as `viridis`, `terrain` or `rdylgn`. The suffix `_r` reverses it.
    /// `classes` gives each class its own colour. A saved profile may give a table from whole numbers to `#rrggbb`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub colormap: Option<Colormap>,
    /// A formula over the bands `b1`, `b2` and so on, such as `(b4 - b3) / (b4 + b3)`, or three that are separated by
    /// `;` for red, green and blue. At most 1,024 characters, 256 terms and 16 different bands.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expression: Option<String>,
    /// `nearest` by default. Classes are never blended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resampling: Option<Resampling>,
    /// The stored value to leave transparent, in place of the file's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nodata: Option<f64>,
    /// Takes the one band or formula as heights in metres and shades its slopes, over the colormap if there is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hillshade: Option<bool>,
    /// Applies the file's scale, offset and unit of height. `rescale` and `expression` then work on those values.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scaled: Option<bool>,
}
