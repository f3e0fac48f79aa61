//! Named colour ramps.

use std::collections::BTreeMap;

use self::Ramp::{Gradient, Stops};
use crate::error::{Error, Result};

enum Ramp {
    Gradient(colorous::Gradient),
    /// Colours as `0xrrggbb`, each with its place from 0 to 255.
    Stops(&'static [(u8, u32)]),
}

const GREY: Ramp = Stops(&[(0, 0x000000), (255, 0xffffff)]);

static RAMPS: &[(&str, Ramp)] = &[
    ("blues", Gradient(colorous::BLUES)),
    ("brbg", Gradient(colorous::BROWN_GREEN)),
    ("bugn", Gradient(colorous::BLUE_GREEN)),
    ("bupu", Gradient(colorous::BLUE_PURPLE)),
    ("cividis", Gradient(colorous::CIVIDIS)),
    ("cubehelix", Gradient(colorous::CUBEHELIX)),
    ("gnbu", Gradient(colorous::GREEN_BLUE)),
    ("greens", Gradient(colorous::GREENS)),
    ("greys", Gradient(colorous::GREYS)),
    ("inferno", Gradient(colorous::INFERNO)),
    ("magma", Gradient(colorous::MAGMA)),
    ("oranges", Gradient(colorous::ORANGES)),
    ("orrd", Gradient(colorous::ORANGE_RED)),
    ("piyg", Gradient(colorous::PINK_GREEN)),
    ("plasma", Gradient(colorous::PLASMA)),
    ("prgn", Gradient(colorous::PURPLE_GREEN)),
    ("pubu", Gradient(colorous::PURPLE_BLUE)),
    ("pubugn", Gradient(colorous::PURPLE_BLUE_GREEN)),
    ("purd", Gradient(colorous::PURPLE_RED)),
    ("purples", Gradient(colorous::PURPLES)),
    ("rdbu", Gradient(colorous::RED_BLUE)),
    ("rdgy", Gradient(colorous::RED_GREY)),
    ("rdpu", Gradient(colorous::RED_PURPLE)),
    ("rdylbu", Gradient(colorous::RED_YELLOW_BLUE)),
    ("rdylgn", Gradient(colorous::RED_YELLOW_GREEN)),
    ("reds", Gradient(colorous::REDS)),
    ("spectral", Gradient(colorous::SPECTRAL)),
    ("turbo", Gradient(colorous::TURBO)),
    ("viridis", Gradient(colorous::VIRIDIS)),
    ("ylgn", Gradient(colorous::YELLOW_GREEN)),
    ("ylgnbu", Gradient(colorous::YELLOW_GREEN_BLUE)),
    ("ylorbr", Gradient(colorous::YELLOW_ORANGE_BROWN)),
    ("ylorrd", Gradient(colorous::YELLOW_ORANGE_RED)),
    ("coolwarm", Stops(&[(0, 0x3b4cc0), (64, 0x8db0fe), (128, 0xdddddd), (191, 0xf49a7b), (255, 0xb40426)])),
    ("elevation", Stops(&[(0, 0x3f7d4e), (64, 0x9db86c), (128, 0xe3d192), (191, 0xa9805c), (255, 0xf2eee9)])),
    ("gray", GREY),
    ("grey", GREY),
    ("hot", Stops(&[(0, 0x0b0000), (93, 0xff0000), (190, 0xffff00), (255, 0xffffff)])),
    ("jet", Stops(&[(0, 0x000080), (32, 0x0000ff), (96, 0x00ffff), (159, 0xffff00), (223, 0xff0000), (255, 0x800000)])),
    (
        "terrain",
        Stops(&[(0, 0x333399), (38, 0x0099ff), (64, 0x00cc66), (128, 0xffff99), (191, 0x805c54), (255, 0xffffff)]),
    ),
];

/// The names that a profile's `colormap` may have, in alphabetical order. Each also exists reversed, ending in `_r`.
pub fn colormap_names() -> Vec<&'static str> {
    let mut names: Vec<_> = RAMPS.iter().map(|(name, _)| *name).collect();
    names.sort_unstable();
    names
}

pub(super) fn named(name: &str) -> Result<Box<[[u8; 3]; 256]>> {
    let name = name.to_ascii_lowercase();
    let forward = name.strip_suffix("_r").unwrap_or(&name);
    let Some((_, ramp)) = RAMPS.iter().find(|(known, _)| *known == forward) else {
        return Err(Error::style("colormap", format!("must be one of {}", colormap_names().join(", "))));
    };
    let mut colours = ramp.colours();
    if forward != name {
        colours.reverse();
    }
    Ok(colours)
}

/// The colormap that gives each of an image's classes its own colour.
pub(super) const CLASSES: &str = "classes";

pub(super) fn for_classes(classes: &[i64]) -> Vec<(f64, [u8; 3])> {
    let colours = colorous::TABLEAU10.iter().map(|colour| colour.as_array()).chain((0..).map(further_colour));
    classes.iter().map(|class| *class as f64).zip(colours).collect()
}

/// For a class that is too rare to have been found for the legend. It is past those that any legend has.
pub(super) fn for_unlisted_class(value: f64) -> [u8; 3] {
    further_colour(1024 + u32::from(value as i64 as u16))
}

fn further_colour(step: u32) -> [u8; 3] {
    // Steps of the golden ratio keep any number of hues apart.
    let hue = colorous::SINEBOW.eval_continuous((f64::from(step) * 0.618_033_988_75).fract());
    hue.as_array().map(|channel| (f64::from(channel) * [0.75, 1.0, 0.5][step as usize % 3]) as u8)
}

pub(super) fn table(entries: &BTreeMap<String, String>) -> Result<Vec<(f64, [u8; 3])>> {
    let mut colours = BTreeMap::new();
    for (value, colour) in entries {
        let value: i64 =
            value.trim().parse().map_err(|_| Error::style("colormap", "its keys must be whole numbers"))?;
        let digits =
            colour.strip_prefix('#').filter(|it| it.len() == 6 && it.bytes().all(|byte| byte.is_ascii_hexdigit()));
        let rgb = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
        let [_, rgb @ ..] = rgb
            .ok_or_else(|| Error::style("colormap", format!("the colour of {value} must be #rrggbb")))?
            .to_be_bytes();
        if colours.insert(value, rgb).is_some() {
            return Err(Error::style("colormap", format!("it has {value} twice")));
        }
    }
    if colours.is_empty() {
        return Err(Error::style("colormap", "its table is empty"));
    }
    Ok(colours.into_iter().map(|(value, colour)| (value as f64, colour)).collect())
}

pub(super) fn grey() -> Box<[[u8; 3]; 256]> {
    GREY.colours()
}

impl Ramp {
    fn colours(&self) -> Box<[[u8; 3]; 256]> {
        Box::new(std::array::from_fn(|step| match self {
            Gradient(gradient) => gradient.eval_continuous(step as f64 / 255.0).as_array(),
            Stops(stops) => {
                let next = stops.partition_point(|(place, _)| usize::from(*place) < step).max(1);
                let ((start, from), (end, to)) = (stops[next - 1], stops[next]);
                let share = (step as f64 - f64::from(start)) / f64::from(end - start);
                [16, 8, 0].map(|shift| {
                    let (from, to) = (f64::from(from >> shift & 255), f64::from(to >> shift & 255));
                    (from + (to - from) * share).round() as u8
                })
            }
        }))
    }
}
