//! What lies inside an outline: each pixel's value, weighted by the ground that it has inside.

use super::{
    Detail, Gauge, ValueUnit,
    coverage::{SIDE, coverage},
    geodesy::{Outline, parallelogram_area},
    points::profile,
};
use crate::{
    area::{Area, Polygon},
    error::Result,
    geo::{Extent, Mapping, Placement},
    ring::{self, Point},
    stack::Stack,
    warp::{Resampling, Span},
};

/// An outline that would read more takes a coarser level.
const MOST_PIXELS: f64 = 25e6;
/// Over this many metres, pixels are taken to cover the same ground.
const EVEN_DISTANCE: f64 = 50e3;
/// A straight line in degrees is bent in the image, so it is cut into pieces of this part of the extent.
const PIECE: f64 = 1.0 / 64.0;

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum BaseSource {
    Given,
    /// The mean of the values along the outline.
    Outline,
    /// The least value inside, since the outline itself runs over none.
    Lowest,
}

pub struct Volume {
    pub min: f64,
    pub max: f64,
    pub mean: f64,
    pub base: f64,
    pub base_source: BaseSource,
    /// The cubic metres above the base and those missing below it. None if the values are no lengths.
    pub cut_and_fill: Option<[f64; 2]>,
    /// The square metres that have values.
    pub covered: f64,
    pub unit: ValueUnit,
    pub detail: Detail,
}

/// `None` unless the image has one band, and values inside both the outline and `area`.
pub fn volume(image: &Stack, outline: &Outline, base: Option<f64>, area: Option<&Area>) -> Result<Option<Volume>> {
    let Some(mut gauge) = Gauge::new(image, Resampling::Nearest, area) else { return Ok(None) };
    let base = match base {
        Some(given) => Some((given, BaseSource::Given)),
        None => mean_along(image, outline, area)?.map(|mean| (mean, BaseSource::Outline)),
    };
    let level = base.map_or(0.0, |(base, _)| base);
    let (mut of_all, mut of_mostly_inside) = (None, None);
    let [mut covered, mut cut, mut fill] = [0.0; 3];
    each_pixel(&mut gauge, outline, |value, area, share| {
        widen(&mut of_all, value);
        if share >= 0.5 {
            widen(&mut of_mostly_inside, value);
        }
        covered += area;
        cut += (value - level).max(0.0) * area;
        fill += (level - value).max(0.0) * area;
    })?;
    // A pixel that a link's area only grazes is ground outside it. It must not set the extremes, and so the base.
    let extremes = of_mostly_inside.filter(|_| area.is_some()).or(of_all);
    let Some([min, max]) = extremes.filter(|_| covered > 0.0) else { return Ok(None) };
    let (mean, unit) = ((level + (cut - fill) / covered).clamp(min, max), gauge.unit());
    let volumes = if base.is_some() { [cut, fill] } else { [(mean - min) * covered, 0.0] };
    let (base, base_source) = base.unwrap_or((min, BaseSource::Lowest));
    let cut_and_fill = unit.metres.map(|metres| volumes.map(|volume| volume * metres));
    Ok(Some(Volume { min, max, mean, base, base_source, cut_and_fill, covered, unit, detail: gauge.detail() }))
}

fn widen(range: &mut Option<[f64; 2]>, value: f64) {
    let [min, max] = range.unwrap_or([value; 2]);
    *range = Some([min.min(value), max.max(value)]);
}

fn mean_along(image: &Stack, outline: &Outline, area: Option<&Area>) -> Result<Option<f64>> {
    let heights = profile(image, &outline.shell, area)?.map(|profile| profile.heights).unwrap_or_default();
    // The last is the first again.
    let values: Vec<f64> = heights.iter().skip(1).filter_map(|(_, value)| *value).collect();
    Ok((!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64))
}

/// Hands `take` each value inside the outline, with the square metres that it stands for and the share of its pixel.
fn each_pixel(gauge: &mut Gauge, outline: &Outline, mut take: impl FnMut(f64, f64, f64)) -> Result<()> {
    let placement = &gauge.raster.placement;
    let rings_of = |polygon: Polygon| {
        let parts = gauge.area.map_or_else(|| vec![polygon.clone()], |area| area.clip_polygon(polygon.clone()));
        Vec::from_iter(parts.iter().flat_map(|part| in_pixels(part, placement)))
    };
    let (rings, Extent { west, south, east, north }) = (rings_of(outline.rings.clone()), placement.extent);
    // All of an area is never dearer than a part, so no outline can call for coarser pixels, which reach further out.
    let whole = gauge.area.map(|_| rings_of(vec![ring::rectangle([west, south, east, north])]));
    let costs = Vec::from_iter([&rings].into_iter().chain(&whole).map(|rings| cost_of(rings)));
    let levels = gauge.raster.surfaces(&gauge.image.cache)?;
    let level = levels.iter().find(|level| costs.iter().any(|cost| cost(level.scale()) <= MOST_PIXELS));
    let scale = level.unwrap_or(&levels[levels.len() - 1]).scale();

    let edges = rings.iter().flat_map(|ring| ring::edges(ring));
    let [left, top, right, bottom] = ring::bounds(rings.iter().flatten());
    let edges: Vec<_> = edges.map(|edge| edge.map(|[x, y]| [x / scale[0], y / scale[1]])).collect();
    let squares = |from: f64, to: f64, scale: f64| (from / scale) as usize / SIDE..((to / scale) as usize / SIDE + 1);
    let even = ((EVEN_DISTANCE / (placement.resolution * scale[0])) as usize).next_power_of_two().min(SIDE);
    for y in squares(top, bottom, scale[1]).map(|row| (row * SIDE) as f64) {
        let in_strip = |[from, to]: &&[Point; 2]| from[1].max(to[1]) > y && from[1].min(to[1]) < y + SIDE as f64;
        let edges: Vec<_> = edges.iter().filter(in_strip).copied().collect();
        for x in squares(left, right, scale[0]).map(|column| (column * SIDE) as f64) {
            let Some(inside) = coverage(&edges, [x, y]) else { continue };
            let at = |column: f64, row: f64| [(x + column) * scale[0], (y + row) * scale[1]];
            let span = |(row, cells): (usize, &[f64; SIDE])| {
                let (first, last) = (cells.iter().position(|it| *it > 0.0)?, cells.iter().rposition(|it| *it > 0.0)?);
                // Not the centre, since the last pixel of a halved level may reach past the image's edge.
                let start = at(first as f64 + 0.001, row as f64 + 0.001);
                Some(Span { row, column: first, length: last + 1 - first, start, step: [scale[0], 0.0] })
            };
            let spans: Vec<_> = inside.iter().enumerate().filter_map(span).collect();
            let mut grounds = vec![None; (SIDE / even).pow(2)];
            gauge.read(&spans, scale[0].max(scale[1]), |row, column, value| {
                if inside[row][column] > 0.0 {
                    let ground = grounds[row / even * (SIDE / even) + column / even].get_or_insert_with(|| {
                        let middle = |index: usize| (index / even * even) as f64 + even as f64 / 2.0;
                        let own = || pixel_area(&placement.mapping, at(column as f64 + 0.5, row as f64 + 0.5));
                        pixel_area(&placement.mapping, at(middle(column), middle(row))).or_else(own).unwrap_or(0.0)
                    });
                    take(value, inside[row][column] * *ground * scale[0] * scale[1], inside[row][column]);
                }
            })?;
        }
    }
    Ok(())
}

/// How many pixels must be read for these rings, of a level of a given scale.
fn cost_of(rings: &[Vec<Point>]) -> impl Fn([f64; 2]) -> f64 + use<> {
    let area: f64 = rings.iter().map(|ring| ring::signed_area(ring)).sum();
    let length: f64 = rings.iter().flat_map(|ring| ring::edges(ring)).map(ring::length).sum();
    let [left, top, right, bottom] = ring::bounds(rings.iter().flatten());
    // Squares along the edge are read whole, however little of them is inside.
    move |[x, y]| (area / (x * y) + length / x.min(y) * SIDE as f64).min((right - left) * (bottom - top) / (x * y))
}

/// Of the full-resolution pixel around a position.
fn pixel_area(mapping: &Mapping, [x, y]: Point) -> Option<f64> {
    const STEP: f64 = 0.25;
    let corners = [mapping.locate([x, y])?, mapping.locate([x + STEP, y])?, mapping.locate([x, y + STEP])?];
    Some(parallelogram_area(corners) / (STEP * STEP))
}

/// The parts of a polygon that lie on an image, wound as [`coverage`] needs them.
fn in_pixels(polygon: &[Vec<Point>], placement: &Placement) -> Vec<Vec<Point>> {
    // A projection holds only near its image, so the rings are cut before they are projected.
    let Extent { west, south, east, north } = placement.extent;
    let (across, up) = (((east - west) * PIECE).min((360.0 - (east - west)) / 2.0) - 1e-9, (north - south) * PIECE);
    let near = [west - across, (south - up).max(-90.0), east + across, (north + up).min(90.0)];
    let [width, height] = placement.mapping.size;

    let mut rings = Vec::new();
    for turn in [-720.0, -360.0, 0.0, 360.0, 720.0] {
        for (index, ring) in polygon.iter().enumerate() {
            let cut =
                ring::clip(ring.iter().map(|[longitude, latitude]| [longitude + turn, *latitude]).collect(), near);
            let pieces = ring::edges(&cut).flat_map(|edge @ [from, to]| {
                let count =
                    (((to[0] - from[0]) / (east - west)).hypot((to[1] - from[1]) / (north - south)) / PIECE).ceil();
                (0..count as usize).map(move |piece| ring::mix(edge, piece as f64 / count))
            });
            let mut pixels: Vec<_> = pieces.filter_map(|place| placement.mapping.pixel(place)).collect();
            pixels.extend(pixels.first().copied());
            let mut pixels = ring::clip(pixels, [0.0, 0.0, width, height]);
            ring::wind(&mut pixels, index == 0);
            rings.push(pixels);
        }
    }
    rings
}
