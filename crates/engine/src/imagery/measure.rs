//! Values and measurements, as callers ask for and get them.

use std::sync::Arc;
use std::time::Duration;

use postern_kernel::{Problem, Result};
use postern_raster::{Area, BaseSource, Detail, Image, Line, Outline, Place, ValueUnit};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::error::problem;
use super::images::{Images, OpenImage};
use crate::fields;
use crate::limits;

const PATIENCE: Duration = Duration::from_secs(45);

#[derive(Serialize, JsonSchema)]
pub struct PointValues {
    /// One for each band, with scale and offset applied. Null where it is hidden, and off the image.
    values: Vec<Option<f64>>,
    /// For each band: `red`, `green`, `blue`, `near_infrared`, `alpha` or null.
    bands: Vec<Option<&'static str>>,
    /// Null if the file declares none, or its bands differ.
    unit: Option<String>,
    /// Null if the unit is no length, and 1 if there is none.
    metres_per_unit: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
enum GeometryType {
    LineString,
    Polygon,
}

#[derive(Deserialize, JsonSchema)]
pub struct Geometry {
    #[serde(rename = "type")]
    kind: GeometryType,
    /// Up to 10,000 positions in WGS 84, longitude first. Heights are ignored.
    coordinates: Vec<Value>,
    /// Ignored.
    #[serde(rename = "bbox")]
    _bbox: Option<Vec<f64>>,
}

#[derive(Default, Serialize, JsonSchema)]
pub struct Measurement {
    /// Of a line.
    length_m: Option<f64>,
    /// Along a line: up to 1,000 pairs of a distance in metres and a value, which is null where there is none.
    heights: Vec<[Option<f64>; 2]>,
    /// Of a polygon, without its holes.
    area_m2: Option<f64>,
    perimeter_m: Option<f64>,
    /// Inside a polygon, as are the fields up to `coverage`. They are null if there are no values.
    min: Option<f64>,
    max: Option<f64>,
    mean: Option<f64>,
    base: Option<f64>,
    /// `outline` is the mean along it. If that runs over no value, the base is the `lowest` one inside.
    base_source: Option<BaseSource>,
    /// The volume above `base`. Null too if the values are no lengths.
    cut_m3: Option<f64>,
    /// The volume that is missing below it.
    fill_m3: Option<f64>,
    /// The part of the area that has values, from 0 to 1.
    coverage: Option<f64>,
    /// Of all values, and of `base`.
    unit: Option<String>,
    /// Null if the unit is no length, and 1 if there is none.
    metres_per_unit: Option<f64>,
    /// The size of the pixels that were read.
    resolution_m: Option<f64>,
    /// The geometry is too large to be read at full resolution.
    from_overview: bool,
}

impl Images {
    pub async fn values_at(
        &self,
        open: Arc<OpenImage>,
        place: Place,
        outline: Option<Arc<limits::Outline>>,
    ) -> Result<PointValues> {
        let area = outline.map(|outline| Arc::clone(&outline.area));
        let queue = self.queues.for_reading(&open);
        let bands =
            queue.run(move || open.image.values_at(place, area.as_deref()).map_err(|error| problem(error, ""))).await?;
        let mut units = bands.iter().filter(|band| band.role != Some("alpha")).map(|band| &band.unit);
        let unit = units.next().filter(|first| units.all(|unit| unit == *first));
        Ok(PointValues {
            values: bands.iter().map(|band| band.value).collect(),
            bands: bands.iter().map(|band| band.role).collect(),
            unit: unit.and_then(|unit| unit.name.clone()),
            metres_per_unit: unit.and_then(|unit| unit.metres),
        })
    }

    /// With no image, or one of several bands, it gives only the length or the area. Callers with different `owner`s
    /// take turns.
    pub async fn measure(
        &self,
        owner: &str,
        open: Option<Arc<OpenImage>>,
        geometry: Geometry,
        base: Option<f64>,
        outline: Option<Arc<limits::Outline>>,
    ) -> Result<Measurement> {
        let open = match open {
            Some(whole) => Some(self.within(whole, outline.as_ref()).await?),
            None => None,
        };
        let area = outline.map(|outline| Arc::clone(&outline.area));
        let work = move || {
            let (image, coordinates) = (open.as_ref().map(|open| &open.image), &geometry.coordinates);
            let invalid = |cause: String| Problem::invalid("geometry.coordinates", cause);
            let measured = match geometry.kind {
                GeometryType::LineString => {
                    along(&places(coordinates).and_then(|it| Line::new(&it)).map_err(invalid)?, image, area.as_deref())
                }
                GeometryType::Polygon => {
                    let rings = coordinates
                        .iter()
                        .map(|ring| places(ring.as_array().map_or(std::slice::from_ref(ring), |it| it)));
                    let outline = rings
                        .collect::<Result<Vec<_>, _>>()
                        .and_then(|rings| Outline::new(&rings)?.check_within(area.as_deref()));
                    inside(&outline.map_err(invalid)?, image, base, area.as_deref())
                }
            };
            measured.map_err(|error| problem(error, ""))
        };
        let measured =
            tokio::time::timeout(PATIENCE, self.queues.measuring_turns.take(owner, self.queues.measuring.run(work)));
        measured.await.map_err(|_| Problem::unavailable("overloaded", "Too many measurements are waiting"))?
    }
}

fn places(positions: &[Value]) -> Result<Vec<Place>, String> {
    let shape = "A LineString is a list of [longitude, latitude], and a Polygon a list of such lists";
    fields::places(positions).ok_or_else(|| shape.into())
}

impl Measurement {
    fn read(unit: ValueUnit, Detail { resolution, from_overview }: Detail) -> Self {
        Self {
            unit: unit.name,
            metres_per_unit: unit.metres,
            resolution_m: Some(resolution),
            from_overview,
            ..Self::default()
        }
    }
}

fn along(line: &Line, image: Option<&Image>, area: Option<&Area>) -> Result<Measurement, postern_raster::Error> {
    let length_m = Some(line.length());
    let Some(profile) = image.map_or(Ok(None), |image| image.profile(line, area))? else {
        return Ok(Measurement { length_m, ..Measurement::default() });
    };
    let heights = profile.heights.into_iter().map(|(distance, value)| [Some(distance), value]).collect();
    Ok(Measurement { length_m, heights, ..Measurement::read(profile.unit, profile.detail) })
}

fn inside(
    outline: &Outline,
    image: Option<&Image>,
    base: Option<f64>,
    area: Option<&Area>,
) -> Result<Measurement, postern_raster::Error> {
    let (area_m2, perimeter_m) = (Some(outline.area()), Some(outline.perimeter()));
    let Some(volume) = image.map_or(Ok(None), |image| image.volume(outline, base, area))? else {
        return Ok(Measurement { area_m2, perimeter_m, coverage: Some(0.0), ..Measurement::default() });
    };
    Ok(Measurement {
        area_m2,
        perimeter_m,
        min: Some(volume.min),
        max: Some(volume.max),
        mean: Some(volume.mean),
        base: Some(volume.base),
        base_source: Some(volume.base_source),
        cut_m3: volume.cut_and_fill.map(|[cut, _]| cut),
        fill_m3: volume.cut_and_fill.map(|[_, fill]| fill),
        // Rounded, so that a whole area is 1 and not nearly so.
        coverage: Some(((volume.covered / outline.area()).min(1.0) * 1e4).round() / 1e4),
        ..Measurement::read(volume.unit, volume.detail)
    })
}
