//! Checks a profile against an image and resolves its defaults.

use super::{
    Channel, Colormap, Input, Paint, ProfileKind, Scale, Style, StyleConfig,
    builtin::{colour_bands, first_data_band},
    colormap, expression,
    paint::measure,
};
use crate::{
    bands::UNSCALED,
    error::{Error, Result},
    sample::{Nodata, SampleType},
    stack::{Band, Stack},
    warp::{Reading, Resampling},
};

pub(crate) fn compile(image: &Stack, kind: ProfileKind, config: &StyleConfig) -> Result<Style> {
    let (bands, inputs) = inputs(image, kind, config)?;
    let ranges = config.rescale.as_deref().map(|ranges| checked_ranges(ranges, inputs.len())).transpose()?;
    if config.nodata.is_some_and(f64::is_infinite) {
        return Err(Error::style("nodata", "must be a finite number"));
    }
    let (scaled, has_formula) = (config.scaled == Some(true), kind == ProfileKind::Expression);
    let is_colour_bytes =
        inputs.len() == 3 && !has_formula && bands.iter().all(|band| band.sample_type == SampleType::Uint8);
    let unit = image.rasters[bands[0].raster].bands.each[bands[0].index].unit.as_ref();
    let metres_per_unit = unit.and_then(|unit| unit.metres).filter(|_| scaled).unwrap_or(1.0);
    let paint = paint(image, &bands, inputs, config, metres_per_unit)?;
    // Those two are looked up by the stored value.
    let scaled = scaled && !matches!(paint, Paint::Palette { .. }) && config.colormap != Some(colormap::CLASSES.into());
    let unit = unit.filter(|_| !has_formula && (scaled || bands[0].scaling == UNSCALED)).map(|unit| unit.name.clone());
    let never_blended =
        paint.channels().is_empty() || bands.iter().any(|band| image.rasters[band.raster].bands.categorical);
    let nodata = config.nodata.map(Nodata::from);
    let reading = Reading { bands, resampling: Resampling::Nearest, nodata, scaled, needs_every_band: has_formula };
    let mut style = Style { reading, paint, unit, changes_nothing: false, stored_format: None };

    let stored_stretch = |channel: &Channel| {
        let Input::Band(slot) = channel.input else { return None };
        let Band { statistics, scaling, .. } = style.reading.bands[slot];
        let scaling = if scaled { scaling } else { UNSCALED };
        // The stored statistics would count a newly hidden value.
        let stretch = config.nodata.is_none().then(|| statistics.scaled(scaling).stretch());
        if is_colour_bytes { Some([0.0, 255.0].map(|value| value * scaling[0] + scaling[1])) } else { stretch }
    };
    let ranges = match ranges.or_else(|| style.paint.channels().iter().map(stored_stretch).collect()) {
        Some(ranges) => ranges,
        None => measure(image, &style)?.iter().map(|statistics| statistics.stretch()).collect(),
    };
    style.paint.channels_mut().iter_mut().zip(ranges).for_each(|(channel, range)| channel.scale = Scale(range));
    if !never_blended {
        let usual = if config.hillshade == Some(true) { Resampling::Bilinear } else { Resampling::Nearest };
        style.reading.resampling = config.resampling.unwrap_or(usual);
    }
    Ok(style)
}

/// The bands to read, and what each channel makes of them.
fn inputs(image: &Stack, kind: ProfileKind, config: &StyleConfig) -> Result<(Vec<Band>, Vec<Input>)> {
    let count = image.bands.len();
    let mut bands: Vec<Band> = Vec::new();
    let mut slot_of = |number: usize| {
        let band = number.checked_sub(1).and_then(|index| image.bands.get(index));
        let band = band.ok_or_else(|| format!("there is no band {number}; the image has bands 1 to {count}"))?;
        Ok(bands.iter().position(|known| known == band).unwrap_or_else(|| {
            bands.push(*band);
            bands.len() - 1
        }))
    };
    let inputs = match (kind, &config.expression) {
        (ProfileKind::Expression, None) => return Err(Error::style("expression", "is required for this type")),
        (ProfileKind::Expression, Some(text)) => {
            let formulas =
                expression::parse(text, &mut slot_of).map_err(|message| Error::style("expression", message))?;
            formulas.into_iter().map(Input::Formula).collect()
        }
        (_, Some(_)) => return Err(Error::style("expression", "is only for a profile of type expression")),
        (_, None) => {
            let input = |number: u16| {
                slot_of(number.into()).map(Input::Band).map_err(|message: String| Error::style("bands", message))
            };
            band_numbers(image, kind, config)?.into_iter().map(input).collect::<Result<_>>()?
        }
    };
    Ok((bands, inputs))
}

fn band_numbers(image: &Stack, kind: ProfileKind, config: &StyleConfig) -> Result<Vec<u16>> {
    let numbers = match (&config.bands, kind, colour_bands(image)) {
        (Some(numbers), ..) => numbers.clone(),
        (None, ProfileKind::Rgb | ProfileKind::Multiband, Some(numbers)) => numbers.into(),
        (None, ProfileKind::Rgb, None) => {
            return Err(Error::style("type", "rgb needs three bands; the image has fewer"));
        }
        (None, ..) => vec![first_data_band(image)],
    };
    match (kind, numbers.len()) {
        (ProfileKind::Rgb, 3) | (ProfileKind::Singleband, 1) | (ProfileKind::Multiband, 1 | 3) => Ok(numbers),
        (ProfileKind::Rgb, _) => Err(Error::style("bands", "an rgb profile takes three bands")),
        (ProfileKind::Singleband, _) => Err(Error::style("bands", "a singleband profile takes one band")),
        _ => Err(Error::style("bands", "a multiband profile takes one band or three")),
    }
}

fn checked_ranges(ranges: &[[f64; 2]], channels: usize) -> Result<Vec<[f64; 2]>> {
    if ranges.len() != 1 && ranges.len() != channels {
        return Err(Error::style(
            "rescale",
            format!("takes one [low, high] for each band shown ({channels}), or one for all"),
        ));
    }
    if !ranges.iter().all(|[low, high]| low.is_finite() && high.is_finite() && low < high) {
        return Err(Error::style("rescale", "each low must be less than its high"));
    }
    Ok(ranges.iter().copied().cycle().take(channels).collect())
}

/// The channels' scales are left for the caller to set.
fn paint(
    image: &Stack,
    bands: &[Band],
    inputs: Vec<Input>,
    config: &StyleConfig,
    metres_per_unit: f64,
) -> Result<Paint> {
    let shaded = config.hillshade == Some(true);
    let channels: Vec<_> = inputs.into_iter().map(|input| Channel { input, scale: Scale([0.0, 255.0]) }).collect();
    let channel = match <[Channel; 3]>::try_from(channels) {
        Ok(_) if config.colormap.is_some() => {
            return Err(Error::style("colormap", "is for one band or formula, not three"));
        }
        Ok(_) if shaded => return Err(Error::style("hillshade", "is for one band or formula, not three")),
        Ok(channels) => return Ok(Paint::Colour(channels)),
        Err(mut channels) => channels.remove(0),
    };
    let raster = &image.rasters[bands[0].raster];
    let is_first_band = matches!(channel.input, Input::Band(_)) && bands[0].index == 0;
    let classes: Vec<_> =
        raster.info.classes.iter().copied().filter(|class| Some(*class as f64) != config.nodata).collect();
    let table = |channel, colours, is_open| match shaded || config.rescale.is_some() {
        true => Err(Error::style("colormap", "classes go with neither rescale nor hillshade")),
        false => Ok(Paint::Table { channel, colours, is_open }),
    };
    let colours = match &config.colormap {
        Some(Colormap::Table(entries)) => return table(channel, colormap::table(entries)?, false),
        Some(Colormap::Named(name)) if name == colormap::CLASSES => {
            // The profile was checked against the whole image, and an area may hold none of its classes.
            let is_confined = raster.confinement.is_some();
            if !is_first_band || classes.is_empty() && !is_confined {
                return Err(Error::style("colormap", "classes is for the band of an image that holds classes"));
            }
            return table(channel, colormap::for_classes(&classes), is_confined);
        }
        Some(Colormap::Named(name)) => Some(colormap::named(name)?),
        None => None,
    };
    Ok(match (&raster.bands.palette, colours) {
        (_, tint) if shaded => Paint::Relief { channel, tint, metres_per_unit },
        (_, Some(colours)) => Paint::Ramp { channel, colours },
        (Some(palette), None) if is_first_band && config.rescale.is_none() => {
            Paint::Palette { colours: palette.clone(), classes }
        }
        (_, None) => {
            let mut colours = colormap::grey();
            if raster.bands.white_is_zero && is_first_band && config.rescale.is_none() {
                colours.reverse();
            }
            Paint::Ramp { channel, colours }
        }
    })
}
