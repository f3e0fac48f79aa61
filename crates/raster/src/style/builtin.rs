//! The profiles that an image has without anyone making them.

use super::{ProfileKind, StyleConfig, colormap::CLASSES};
use crate::{bands::Role, sample::SampleType, stack::Stack, warp::Resampling};

/// A ready-made profile: [`Image::style`](crate::Image::style) compiles its `kind` and `config`.
#[derive(Clone, Debug, PartialEq)]
pub struct BuiltinProfile {
    pub name: &'static str,
    pub title: &'static str,
    pub kind: ProfileKind,
    pub config: StyleConfig,
}

/// The numbers of the bands whose role passes `test`.
fn numbers(image: &Stack, test: impl Fn(Role) -> bool) -> Vec<u16> {
    (1..=u16::MAX).zip(&image.bands).filter(|(_, band)| test(band.role)).map(|(number, _)| number).collect()
}

fn data_bands(image: &Stack) -> Vec<u16> {
    numbers(image, |role| role != Role::Alpha)
}

fn find(image: &Stack, wanted: Role) -> Option<u16> {
    numbers(image, |role| role == wanted).first().copied()
}

fn declared_colours(image: &Stack) -> Option<[u16; 3]> {
    Some([find(image, Role::Red)?, find(image, Role::Green)?, find(image, Role::Blue)?])
}

pub(super) fn first_data_band(image: &Stack) -> u16 {
    data_bands(image).first().copied().unwrap_or(1)
}

/// The bands that are said to be red, green and blue; with no blue, false colour; or else the first three.
pub(super) fn colour_bands(image: &Stack) -> Option<[u16; 3]> {
    let false_colour = || Some([find(image, Role::NearInfrared)?, find(image, Role::Red)?, find(image, Role::Green)?]);
    declared_colours(image).or_else(false_colour).or_else(|| data_bands(image).first_chunk().copied())
}

pub(crate) fn builtin_profiles(image: &Stack) -> Vec<BuiltinProfile> {
    let showing = |bands: &[u16]| StyleConfig { bands: Some(bands.into()), ..StyleConfig::default() };
    let mut profiles = Vec::new();
    let mut add = |name, title, kind, config| {
        profiles.push(BuiltinProfile { name, title, kind, config: StyleConfig { scaled: Some(true), ..config } });
    };

    let (data, first) = (data_bands(image), &image.rasters[0]);
    let has_palette = first.bands.palette.is_some();
    let colours = colour_bands(image).filter(|_| !has_palette);
    match colours {
        Some(bands) => add("default", "Default", ProfileKind::Rgb, showing(&bands)),
        None => add("default", "Default", ProfileKind::Singleband, showing(&[first_data_band(image)])),
    }
    let is_classes = first.bands.declared_categorical || first.bands.categorical && data.len() == 1;
    if is_classes && !first.info.classes.is_empty() {
        let config = StyleConfig { colormap: (!has_palette).then(|| CLASSES.into()), ..showing(&[1]) };
        add("classes", "Classes", ProfileKind::Singleband, config);
    }

    // Three or four bands that say nothing of themselves are taken as red, green, blue and near infrared.
    let unlabelled = numbers(image, |role| role == Role::Unknown);
    let natural = declared_colours(image).or(colours.filter(|_| unlabelled == data && data.len() <= 4));
    if let Some(bands) = natural {
        add("natural_color", "Natural colour", ProfileKind::Rgb, showing(&bands));
    }
    let fourth = natural
        .filter(|_| data.len() == 4)
        .and_then(|bands| unlabelled.iter().copied().find(|band| !bands.contains(band)));
    let infrared = find(image, Role::NearInfrared).or(fourth);
    let red = find(image, Role::Red).or(natural.map(|bands| bands[0]));
    let green = find(image, Role::Green).or(natural.map(|bands| bands[1]));
    if let (Some(infrared), Some(red)) = (infrared, red) {
        if let Some(green) = green {
            add("false_color", "False colour (infrared)", ProfileKind::Rgb, showing(&[infrared, red, green]));
        }
        let config = StyleConfig {
            expression: Some(format!("(b{infrared} - b{red}) / (b{infrared} + b{red})")),
            rescale: Some(vec![[-1.0, 1.0]]),
            colormap: Some("rdylgn".into()),
            ..StyleConfig::default()
        };
        add("ndvi", "Vegetation (NDVI)", ProfileKind::Expression, config);
    }

    if data.len() == 1
        && unlabelled == data
        && !first.bands.has_classes()
        && image.bands[0].sample_type != SampleType::Uint8
    {
        let shaded = StyleConfig { hillshade: Some(true), resampling: Some(Resampling::Bilinear), ..showing(&data) };
        add(
            "elevation",
            "Elevation",
            ProfileKind::Singleband,
            StyleConfig { colormap: Some("elevation".into()), ..shaded.clone() },
        );
        add("hillshade", "Hillshade", ProfileKind::Singleband, shaded);
    }
    profiles
}

pub(crate) fn suggested_profile(image: &Stack) -> &'static str {
    let (offered, raster) = (builtin_profiles(image), &image.rasters[0]);
    let suits = |name: &&str| match *name {
        "classes" => data_bands(image).len() == 1,
        "elevation" => raster.info.holds_heights(&raster.name, &raster.bands),
        "ndvi" => colour_bands(image).is_none(),
        _ => false,
    };
    offered.iter().map(|profile| profile.name).find(suits).unwrap_or("default")
}
