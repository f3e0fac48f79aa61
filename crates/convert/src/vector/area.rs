//! Between converted features and areas.

use std::{
    fs::File,
    io::{self, Write},
};

use postern_raster::{Area, Polygon, Side};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{
    Features,
    geometry::{Geometry, Position},
    read_all,
};

/// Drops the noise of clipping from points that it did not move.
const ROUNDING: f64 = 1e11;

#[derive(Serialize, Deserialize)]
#[serde(tag = "type")]
struct FeatureCollection<F> {
    features: Vec<F>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "type")]
struct Feature<'a> {
    #[serde(borrow, skip_serializing_if = "Option::is_none")]
    id: Option<&'a RawValue>,
    geometry: Geometry,
    #[serde(borrow)]
    properties: &'a RawValue,
}

/// One at a time, since parsed they take many times the room.
fn features(geojson: &[u8]) -> serde_json::Result<impl Iterator<Item = serde_json::Result<Feature<'_>>>> {
    let all: FeatureCollection<&RawValue> = serde_json::from_slice(geojson)?;
    Ok(all.features.into_iter().map(|feature| serde_json::from_str(feature.get())))
}

fn flat(positions: &[Position]) -> Vec<[f64; 2]> {
    positions.iter().filter_map(|position| position.first_chunk().copied()).collect()
}

fn positions(points: Vec<[f64; 2]>) -> Vec<Position> {
    points.into_iter().map(|point| point.map(|degrees| (degrees * ROUNDING).round() / ROUNDING).to_vec()).collect()
}

/// All the polygons of what [`read_features`](crate::read_features) wrote.
pub fn polygons_of(geojson: &[u8]) -> serde_json::Result<Vec<Polygon>> {
    let mut polygons = Vec::new();
    for feature in features(geojson)? {
        let mut geometry = feature?.geometry;
        polygons
            .extend(geometry.polygons().iter().map(|rings| rings.iter().map(|ring| flat(ring)).collect::<Polygon>()));
    }
    Ok(polygons)
}

pub fn clip_file(features: &File, area: &File, mut output: &File) -> crate::error::Result<Features> {
    let polygons: Vec<Polygon> = serde_json::from_slice(&read_all(area)?).map_err(io::Error::from)?;
    let (json, summary) = features_within(&read_all(features)?, &Area::new(&polygons)).map_err(io::Error::from)?;
    output.write_all(json.get().as_bytes())?;
    Ok(summary)
}

/// The parts of its features that are inside. One that the outline may cut loses its heights.
fn features_within(geojson: &[u8], area: &Area) -> serde_json::Result<(Box<RawValue>, Features)> {
    let (mut kept, mut summary) = (Vec::new(), Features::none());
    for feature in features(geojson)? {
        let mut feature = feature?;
        let parts = match area.side(feature.geometry.widen(Features::none().bounds)) {
            Side::Inside => vec![feature.geometry],
            Side::Outside => Vec::new(),
            Side::Edge => clip(feature.geometry, area),
        };
        if !parts.is_empty() {
            feature.geometry = Geometry::joined(parts);
            (summary.count, summary.bounds) = (summary.count + 1, feature.geometry.widen(summary.bounds));
            kept.push(serde_json::value::to_raw_value(&feature)?);
        }
    }
    summary.keep_from_wrapping();
    Ok((serde_json::value::to_raw_value(&FeatureCollection { features: kept })?, summary))
}

fn clip(geometry: Geometry, area: &Area) -> Vec<Geometry> {
    let parts: Vec<_> = match geometry {
        Geometry::Point { coordinates } => {
            let is_inside = coordinates.first_chunk().is_some_and(|place| area.contains(*place));
            return Vec::from_iter(is_inside.then_some(Geometry::Point { coordinates }));
        }
        Geometry::LineString { coordinates } => {
            let line = |points| Geometry::LineString { coordinates: positions(points) };
            return area.clip_line(&flat(&coordinates)).into_iter().map(line).collect();
        }
        Geometry::Polygon { coordinates } => {
            let polygon =
                |rings: Polygon| Geometry::Polygon { coordinates: rings.into_iter().map(positions).collect() };
            return area
                .clip_polygon(coordinates.iter().map(|ring| flat(ring)).collect())
                .into_iter()
                .map(polygon)
                .collect();
        }
        Geometry::MultiPoint { coordinates } => {
            coordinates.into_iter().map(|it| Geometry::Point { coordinates: it }).collect()
        }
        Geometry::MultiLineString { coordinates } => {
            coordinates.into_iter().map(|it| Geometry::LineString { coordinates: it }).collect()
        }
        Geometry::MultiPolygon { coordinates } => {
            coordinates.into_iter().map(|it| Geometry::Polygon { coordinates: it }).collect()
        }
        Geometry::Collection { geometries } => geometries,
    };
    parts.into_iter().flat_map(|part| clip(part, area)).collect()
}
