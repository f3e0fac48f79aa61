//! Profiles, and the styles that they compile to.

mod builtin;
mod bytes;
mod colormap;
mod compile;
mod config;
mod expression;
mod formula;
mod paint;
mod relief;

use schemars::JsonSchema;
use serde::Serialize;

pub use self::{
    builtin::BuiltinProfile,
    colormap::colormap_names,
    config::{Colormap, ProfileKind, StyleConfig},
};
pub(crate) use self::{
    builtin::{builtin_profiles, suggested_profile},
    bytes::ByteColours,
    compile::compile,
    paint::{Canvas, keep_inside, paint, reach},
};
use crate::{
    cpu::vectorised,
    tiff::StoredFormat,
    warp::{MAX_ROW, Reading, Row},
};

const LEGEND_STEP: usize = 17;

/// A profile that has been checked against an image, with every default resolved.
#[derive(Debug)]
pub struct Style {
    pub(crate) reading: Reading,
    pub(crate) paint: Paint,
    /// Of the values in its legend.
    unit: Option<String>,
    /// It shows the first three bands of the image's one file just as they are stored.
    pub(crate) changes_nothing: bool,
    pub(crate) stored_format: Option<StoredFormat>,
}

#[derive(Debug)]
pub(crate) enum Paint {
    Colour([Channel; 3]),
    Ramp {
        channel: Channel,
        colours: Box<[[u8; 3]; 256]>,
    },
    Relief {
        channel: Channel,
        tint: Option<Box<[[u8; 3]; 256]>>,
        metres_per_unit: f64,
    },
    Palette {
        colours: Vec<[u8; 3]>,
        classes: Vec<i64>,
    },
    Table {
        channel: Channel,
        /// In order of value.
        colours: Vec<(f64, [u8; 3])>,
        /// The classes were found in a sample, so other values get a colour too. Otherwise they are transparent.
        is_open: bool,
    },
}

impl Paint {
    /// Those that have a scale.
    pub fn channels(&self) -> &[Channel] {
        match self {
            Self::Colour(channels) => channels,
            Self::Ramp { channel, .. } | Self::Relief { channel, .. } => std::slice::from_ref(channel),
            Self::Palette { .. } | Self::Table { .. } => &[],
        }
    }

    fn channels_mut(&mut self) -> &mut [Channel] {
        match self {
            Self::Colour(channels) => channels,
            Self::Ramp { channel, .. } | Self::Relief { channel, .. } => std::slice::from_mut(channel),
            Self::Palette { .. } | Self::Table { .. } => &mut [],
        }
    }
}

#[derive(Debug)]
pub(crate) struct Channel {
    pub input: Input,
    pub scale: Scale,
}

#[derive(Debug)]
pub(crate) enum Input {
    /// A place in [`Reading::bands`].
    Band(usize),
    Formula(formula::Formula),
}

/// The values that become 0 and 255.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale([f64; 2]);

impl Scale {
    #[inline(always)]
    pub fn byte(self, value: f64) -> u8 {
        // Adding this leaves the rounded integer in the lowest bits, which vectorises where a cast does not.
        const ROUNDER: f64 = (1u64 << 52) as f64;
        let Self([low, high]) = self;
        let scaled = (value - low) * (127.5 / (high / 2.0 - low / 2.0));
        let scaled = if scaled > 0.0 { scaled } else { 0.0 };
        (if scaled < 255.0 { scaled } else { 255.0 } + ROUNDER).to_bits() as u8
    }

    pub fn bytes(self, values: &Row<f64>) -> Row<u8> {
        let mut bytes = [0; MAX_ROW];
        vectorised(
            #[inline(always)]
            || bytes.iter_mut().zip(values).for_each(|(byte, value)| *byte = self.byte(*value)),
        );
        bytes
    }
}

/// What a style's colours stand for.
#[derive(Serialize, JsonSchema, Clone, Debug, PartialEq)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Legend {
    /// Colours, as `#rrggbb`, at even steps from the value `low` to the value `high`.
    Ramp {
        low: f64,
        high: f64,
        colors: Vec<String>,
        /// Of both values, such as `m`, if the image names one.
        #[serde(skip_serializing_if = "Option::is_none")]
        unit: Option<String>,
    },
    /// The classes, or the entries of a palette that occur in the image.
    Classes { classes: Vec<LegendClass> },
}

/// One entry of a palette.
#[derive(Serialize, JsonSchema, Clone, Debug, PartialEq)]
pub struct LegendClass {
    /// The stored value.
    pub value: i64,
    /// Its colour, as `#rrggbb`.
    pub color: String,
}

impl Style {
    /// The format in which the file holds the tiles of its closest zoom, if they are light enough to be preferred.
    pub fn stored_format(&self) -> Option<StoredFormat> {
        self.stored_format
    }

    /// `None` where colours stand for no single value, as in a photograph.
    pub fn legend(&self) -> Option<Legend> {
        let hex = |[red, green, blue]: &[u8; 3]| format!("#{red:02x}{green:02x}{blue:02x}");
        match &self.paint {
            Paint::Ramp { channel, colours } | Paint::Relief { channel, tint: Some(colours), .. } => {
                let Scale([low, high]) = channel.scale;
                Some(Legend::Ramp {
                    low,
                    high,
                    colors: colours.iter().step_by(LEGEND_STEP).map(hex).collect(),
                    unit: self.unit.clone(),
                })
            }
            Paint::Palette { colours, classes } if !classes.is_empty() => {
                let class = |&value: &i64| Some(LegendClass { value, color: hex(colours.get(value as usize)?) });
                Some(Legend::Classes { classes: classes.iter().filter_map(class).collect() })
            }
            Paint::Table { colours, .. } => {
                let class = |(value, colour): &(f64, _)| LegendClass { value: *value as i64, color: hex(colour) };
                Some(Legend::Classes { classes: colours.iter().map(class).collect() })
            }
            _ => None,
        }
    }
}
