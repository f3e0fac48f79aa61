//! Writes features as they come, in WGS 84 and within the limits of what a phone can draw.

use std::{
    fmt::Display,
    fs::File,
    io::{self, BufWriter, Write},
};

use postern_raster::Reprojection;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{
    damaged,
    geometry::{Geometry, Ring},
};
use crate::error::{Error, Result};

const MOST_FEATURES: u32 = 200_000;
const MOST_BYTES: usize = 32 << 20;
/// Eight decimals of a degree are a millimetre.
const ROUNDING: f64 = 1e8;
/// How far an exact outline may stray from the file's, in degrees. It is 5 cm.
const STRAY: f64 = 5e-7;
const MOST_PIECES: f64 = 1000.0;

/// What a vector file holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Features {
    pub count: u32,
    /// West, south, east and north in degrees, never wrapping.
    pub bounds: [f64; 4],
    /// For the file's owner.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

impl Features {
    pub(super) fn none() -> Self {
        Self { count: 0, bounds: [f64::MAX, f64::MAX, f64::MIN, f64::MIN], notes: Vec::new() }
    }

    pub(super) fn keep_from_wrapping(&mut self) {
        if self.bounds[0] < -180.0 || self.bounds[2] > 180.0 {
            (self.bounds[0], self.bounds[2]) = (-180.0, 180.0);
        }
    }
}

#[derive(Serialize)]
#[serde(tag = "type")]
struct Feature<'a, P> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a RawValue>,
    geometry: Geometry,
    properties: P,
}

pub struct Collection {
    output: BufWriter<File>,
    bytes: usize,
    features: Features,
    without_geometry: u32,
    switched_off: u32,
    has_polygon: bool,
    /// How many features were left out for a fault, and the first of those.
    faulty: Option<(u32, String)>,
    reprojection: Option<Reprojection>,
    is_area: bool,
}

pub fn too_large(cause: impl Display) -> Error {
    Error::File(format!("It is too large to draw: {cause}. Split or simplify it."))
}

/// The same ring in the file's own coordinates, with points enough to keep its shape.
fn with_bends(ring: &Ring, reprojection: &mut Reprojection) -> Ring {
    let mut points = Vec::from_iter(ring.first().cloned());
    for edge in ring.windows(2) {
        if let [Some(from), Some(to)] = [0, 1].map(|end| edge[end].first_chunk::<2>()) {
            let at = |share: f64| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * share);
            if let [Some(a), Some(middle), Some(b)] = [0.0, 0.5, 1.0].map(|share| reprojection.place(at(share))) {
                let off = [0, 1].map(|axis| (2.0 * middle[axis] - a[axis] - b[axis] + 180.0).rem_euclid(360.0) - 180.0);
                // A bend shrinks with the square of the length.
                let pieces = (off[0].hypot(off[1]) / 2.0 / STRAY).sqrt().ceil().min(MOST_PIECES);
                points.extend((1..pieces as usize).map(|piece| at(piece as f64 / pieces).to_vec()));
            }
        }
        points.push(edge[1].clone());
    }
    points
}

impl Collection {
    pub fn create(file: &File, is_area: bool) -> Result<Self> {
        let mut output = BufWriter::new(file.try_clone()?);
        output.write_all(br#"{"type":"FeatureCollection","features":["#)?;
        let features = Features::none();
        Ok(Self {
            output,
            bytes: 0,
            features,
            without_geometry: 0,
            switched_off: 0,
            has_polygon: false,
            faulty: None,
            reprojection: None,
            is_area,
        })
    }

    pub fn is_area(&self) -> bool {
        self.is_area
    }

    /// For a placemark or a link that the file's own viewer would not show.
    pub fn count_switched_off(&mut self) {
        self.switched_off += 1;
    }

    /// Until this is called, coordinates are longitude and latitude.
    pub fn set_crs(&mut self, text: &str) -> Result<()> {
        self.reprojection = Some(Reprojection::from_crs(text).map_err(Error::File)?);
        Ok(())
    }

    pub fn note(&mut self, sentence: impl Into<String>) {
        let sentence = sentence.into();
        if !self.features.notes.contains(&sentence) {
            self.features.notes.push(sentence);
        }
    }

    /// For a feature that cannot be drawn. A few of them do not cost the file its map.
    pub fn leave_out(&mut self, fault: Error) {
        self.faulty.get_or_insert_with(|| (0, fault.to_string())).0 += 1;
    }

    pub fn add(&mut self, id: Option<&RawValue>, geometry: Option<Geometry>, properties: impl Serialize) -> Result<()> {
        let Some(mut geometry) = geometry.and_then(|mut it| (it.positions().count() > 0).then_some(it)) else {
            self.without_geometry += 1;
            return Ok(());
        };
        if let Some(reprojection) = self.reprojection.as_mut().filter(|_| self.is_area) {
            geometry.polygons().into_iter().flatten().for_each(|ring| *ring = with_bends(ring, reprojection));
        }
        let mut previous = None;
        let placed = geometry.positions().try_for_each(|position| self.place(position, &mut previous));
        if let Err(fault) = placed {
            self.leave_out(fault);
            return Ok(());
        }
        self.has_polygon |= !geometry.polygons().is_empty();
        self.features.bounds = geometry.widen(self.features.bounds);
        let text = serde_json::to_vec(&Feature { id, geometry, properties }).map_err(io::Error::from)?;
        (self.features.count, self.bytes) = (self.features.count + 1, self.bytes + text.len() + 1);
        if self.features.count > MOST_FEATURES {
            return Err(too_large("it has more than 200,000 features"));
        }
        if self.bytes > MOST_BYTES {
            return Err(too_large(format_args!("as GeoJSON it takes more than {} MiB", MOST_BYTES >> 20)));
        }
        self.output.write_all(if self.features.count > 1 { b"," } else { b"" })?;
        Ok(self.output.write_all(&text)?)
    }

    /// `previous` is the longitude of the feature's position before this one.
    fn place(&mut self, position: &mut Vec<f64>, previous: &mut Option<f64>) -> Result<()> {
        position.truncate(if position.get(2).is_some_and(|height| height.is_finite()) { 3 } else { 2 });
        let [x, y, ..] = position[..] else { return Err(damaged("a position has fewer than two numbers")) };
        let outside =
            |what| Error::File(format!("It cannot be placed on the map: the position {x:?}, {y:?} is {what}."));
        let mut place = match &mut self.reprojection {
            Some(reprojection) => reprojection.place([x, y]).ok_or_else(|| outside("outside the range of its CRS"))?,
            None if x.abs() <= 360.0 && y.abs() <= 90.0 => [x, y],
            None => return Err(outside("no longitude and latitude, and the file names no CRS")),
        };
        // A projected line goes straight across the antimeridian, and not round the world.
        if let Some(previous) = previous.filter(|_| self.reprojection.as_ref().is_some_and(Reprojection::is_regional)) {
            place[0] -= ((place[0] - previous) / 360.0).round() * 360.0;
        }
        *previous = Some(place[0]);
        position[..2].copy_from_slice(&place.map(|degrees| (degrees * ROUNDING).round() / ROUNDING));
        Ok(())
    }

    pub fn finish(mut self) -> Result<Features> {
        match self.faulty.take() {
            Some((count, fault)) if count >= self.features.count => return Err(Error::File(fault)),
            Some((count, fault)) => self.note(format!("{count} of its features cannot be drawn. The first: {fault}")),
            None => {}
        }
        if self.switched_off > 0 {
            if self.is_area && !self.has_polygon {
                return Err(Error::File(
                    "It has no polygon that is switched on. Switch one on, and save it again.".into(),
                ));
            }
            if self.features.count == 0 {
                return Err(Error::File("All that it holds is switched off. Switch it on, and save it again.".into()));
            }
            self.note(format!(
                "Placemarks and links that are switched off are left out: it has {}.",
                self.switched_off
            ));
        }
        if self.features.count == 0 {
            return Err(Error::File("It holds no points, lines or polygons.".into()));
        }
        if self.without_geometry > 0 {
            self.note(format!("Features with no geometry are not drawn: it has {}.", self.without_geometry));
        }
        self.features.keep_from_wrapping();
        self.output.write_all(b"]}")?;
        self.output.flush()?;
        Ok(self.features)
    }
}
