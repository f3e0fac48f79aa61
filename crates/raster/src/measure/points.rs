//! Values at one place, and along a line.

use super::{
    Detail, Gauge, ValueUnit,
    geodesy::{Line, Place},
};
use crate::{
    area::Area,
    bands::Role,
    error::Result,
    geo::{Extent, Placement},
    sample::SampleType,
    stack::Stack,
    warp::{Reading, Resampling, Sampler, Span, Warp},
};

const MOST_SAMPLES: usize = 1000;
/// A line that crosses more pixels is read from an overview.
const MOST_PIXELS_CROSSED: f64 = 32_768.0;
/// Few enough that their blocks stay within what one tile may read.
const POINTS_AT_ONCE: usize = 32;

pub struct BandValue {
    /// None where it is hidden.
    pub value: Option<f64>,
    /// `red`, `green`, `blue`, `near_infrared` or `alpha`, if it is known to be one of these.
    pub role: Option<&'static str>,
    pub unit: ValueUnit,
}

pub struct HeightProfile {
    /// Distances from the start in metres, evenly spaced, each with its value.
    pub heights: Vec<(f64, Option<f64>)>,
    pub unit: ValueUnit,
    pub detail: Detail,
}

/// `None` off the image or the area. The extent keeps out the nonsense that projections give for the far side of the world.
fn span_at(placement: &Placement, area: Option<&Area>, column: usize, [longitude, latitude]: Place) -> Option<Span> {
    let longitude = (longitude + 180.0).rem_euclid(360.0) - 180.0;
    let place = Extent { west: longitude, south: latitude, east: longitude, north: latitude };
    let start = placement.mapping.pixel([longitude, latitude]).filter(|_| placement.extent.touches(&place))?;
    let is_inside = (0..2).all(|axis| (0.0..placement.mapping.size[axis]).contains(&start[axis]));
    let is_inside = is_inside && area.is_none_or(|area| area.contains([longitude, latitude]));
    is_inside.then_some(Span { row: 0, column, length: 1, start, step: [0.0; 2] })
}

pub fn values_at(image: &Stack, place: Place, area: Option<&Area>) -> Result<Vec<BandValue>> {
    let mut values = Vec::new();
    for bands in image.bands.chunk_by(|a, b| a.raster == b.raster) {
        let reading = Reading {
            bands: bands.into(),
            resampling: Resampling::Nearest,
            nodata: None,
            scaled: true,
            needs_every_band: false,
        };
        let warp = |placement: &_| Some(Warp { spans: vec![span_at(placement, area, 0, place)?], scale: 1.0 });
        let mut sampler = Sampler::new(image, &reading, warp)?;
        let samples = sampler.as_mut().map(|sampler| sampler.row(0));
        for (slot, band) in bands.iter().enumerate() {
            // A colour with one channel at nodata is a colour.
            let value = samples.and_then(|samples| samples.own_value(slot, 0, band.sample_type == SampleType::Uint8));
            let role = match band.role {
                Role::Red => Some("red"),
                Role::Green => Some("green"),
                Role::Blue => Some("blue"),
                Role::NearInfrared => Some("near_infrared"),
                Role::Alpha => Some("alpha"),
                Role::Unknown | Role::Other => None,
            };
            values.push(BandValue { value, role, unit: ValueUnit::of(image, band) });
        }
    }
    Ok(values)
}

/// `None` unless the image has one band.
pub fn profile(image: &Stack, line: &Line, area: Option<&Area>) -> Result<Option<HeightProfile>> {
    let Some(mut gauge) = Gauge::new(image, Resampling::Bilinear, area) else { return Ok(None) };
    let placement = &gauge.raster.placement;
    let count = ((2.0 * line.length() / placement.resolution) as usize).clamp(2, MOST_SAMPLES - 2) | 1;
    let distances = (0..count).map(|index| line.length() * index as f64 / (count - 1) as f64);
    let places = line.places_at(distances.clone()).into_iter().enumerate();
    let spans: Vec<_> = places.map(|(index, place)| span_at(placement, area, index % POINTS_AT_ONCE, place)).collect();
    let on_the_image = spans.iter().flatten().count().saturating_sub(1) as f64 / (count - 1) as f64;
    let scale = (on_the_image * line.length() / placement.resolution / MOST_PIXELS_CROSSED).max(1.0);
    // An overview would blend in what lies outside, and a long zigzag could call for the coarsest.
    let scale = if area.is_some() { 1.0 } else { scale };

    let mut heights: Vec<_> = distances.map(|distance| (distance, None)).collect();
    for (spans, heights) in spans.chunks(POINTS_AT_ONCE).zip(heights.chunks_mut(POINTS_AT_ONCE)) {
        let spans: Vec<_> = spans.iter().flatten().copied().collect();
        gauge.read(&spans, scale, |_, column, value| heights[column].1 = Some(value))?;
    }
    Ok(Some(HeightProfile { heights, unit: gauge.unit(), detail: gauge.detail() }))
}
