//! Checks a profile against an image and resolves its defaults.

use super::{
    Channel, Input, Paint, ProfileKind, Resampling, Scale, Style, StyleConfig,
    builtin::{colour_bands, first_data_band},
    colormap, expression,
};
use crate::{
    error::{Error, Result},
    image::{Band, Image},
    render::measure,
    sample::{Nodata, SampleType},
};

pub(crate) fn compile(image: &Image, kind: ProfileKind, config: &StyleConfig) -> Result<Style> {
    let (bands, inputs) = inputs(image, kind, config)?;
    let ranges = config.rescale.as_deref().map(|ranges| checked_ranges(ranges, inputs.len())).transpose()?;
    if config.nodata.is_some_and(f64::is_infinite) {
        return Err(Error::style("nodata", "must be a finite number"));
    }
    let is_colour_bytes = inputs.len() == 3
        && kind != ProfileKind::Expression
        && bands.iter().all(|band| band.sample_type == SampleType::Uint8);
    let paint = paint(image, &bands, inputs, config)?;
    let default_resampling = if config.hillshade == Some(true) { Resampling::Bilinear } else { Resampling::Nearest };
    let mut style = Style { bands, paint, resampling: Resampling::Nearest, nodata: config.nodata.map(Nodata::from) };

    let stored_stretch = |channel: &Channel| match channel.input {
        Input::Band(_) if is_colour_bytes => Some([0.0, 255.0]),
        // The stored statistics would count the newly hidden value.
        Input::Band(slot) if config.nodata.is_none() => Some(style.bands[slot].statistics.stretch()),
        _ => None,
    };
    let ranges = match ranges.or_else(|| style.paint.channels().iter().map(stored_stretch).collect()) {
        Some(ranges) => ranges,
        None => measure(image, &style)?.iter().map(|statistics| statistics.stretch()).collect(),
    };
    style.paint.channels_mut().iter_mut().zip(ranges).for_each(|(channel, range)| channel.scale = Scale(range));
    if !matches!(style.paint, Paint::Palette { .. }) {
        style.resampling = config.resampling.unwrap_or(default_resampling);
    }
    Ok(style)
}

/// The bands to read, and what each channel makes of them.
fn inputs(image: &Image, kind: ProfileKind, config: &StyleConfig) -> Result<(Vec<Band>, Vec<Input>)> {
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

fn band_numbers(image: &Image, kind: ProfileKind, config: &StyleConfig) -> Result<Vec<u16>> {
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
fn paint(image: &Image, bands: &[Band], inputs: Vec<Input>, config: &StyleConfig) -> Result<Paint> {
    let colours = config.colormap.as_deref().map(colormap::named).transpose()?;
    let shaded = config.hillshade == Some(true);
    let channels: Vec<_> = inputs.into_iter().map(|input| Channel { input, scale: Scale([0.0, 255.0]) }).collect();
    let channel = match <[Channel; 3]>::try_from(channels) {
        Ok(_) if colours.is_some() => return Err(Error::style("colormap", "is for one band or formula, not three")),
        Ok(_) if shaded => return Err(Error::style("hillshade", "is for one band or formula, not three")),
        Ok(channels) => return Ok(Paint::Colour(channels)),
        Err(mut channels) => channels.remove(0),
    };
    let layer = &image.layers[bands[0].layer];
    let is_as_stored = matches!(channel.input, Input::Band(_)) && colours.is_none() && config.rescale.is_none();
    Ok(match &layer.bands.palette {
        _ if shaded => Paint::Relief { channel, tint: colours },
        Some(palette) if is_as_stored && bands[0].index == 0 => {
            let classes = layer.info.classes.iter().copied().filter(|class| Some(f64::from(*class)) != config.nodata);
            Paint::Palette { colours: palette.clone(), classes: classes.collect() }
        }
        _ => Paint::Ramp { channel, colours: colours.unwrap_or_else(colormap::grey) },
    })
}
