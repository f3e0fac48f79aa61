//! Between WGS 84 and a file's coordinates.

use proj4rs::{Proj, adaptors::transform_xy};

use super::crs::Crs;
use crate::error::{Error, Result};

/// Projections whose x is proportional to longitude, so that the map repeats sideways.
const CYLINDRICAL: [&str; 4] = ["merc", "eqc", "cea", "mill"];

pub struct Projector {
    wgs84: Proj,
    /// Apart from `own`, whose projection may put a sphere in place of the datum's ellipsoid.
    datum: Proj,
    own: Proj,
    /// Radians or metres in one of the file's units.
    unit: f64,
}

impl Projector {
    /// `shift` holds Helmert parameters to WGS 84. Without any, the datums are taken to agree.
    pub fn new(crs: &Crs, shift: Option<&str>) -> Result<Self> {
        let [major, minor] = crs.datum.ellipsoid;
        let projection = crs.projection.as_deref().unwrap_or("+proj=longlat");
        let shift = shift.map(|shift| format!(" +towgs84={shift}")).unwrap_or_default();
        // On a true sphere, a satellite's view would show the far side of the Earth through the near one.
        let own_minor = if projection.starts_with("+proj=geos") { minor.min(major - 0.001) } else { minor };
        let notation = format!("{projection} +a={major} +b={own_minor} +pm={}", crs.datum.meridian);
        let datum = format!("+proj=longlat +a={major} +b={minor}{shift}");
        if [&notation, &datum].iter().any(|text| text.contains("NaN") || text.contains("inf")) {
            return Err(Error::unplaceable("a parameter of its CRS is not a number"));
        }
        let parse = |notation: &str| {
            Proj::from_proj_string(notation)
                .map_err(|error| Error::unplaceable(format_args!("its CRS, {}, cannot be used ({error})", crs.name)))
        };
        Ok(Self {
            wgs84: parse("+proj=longlat +datum=WGS84")?,
            datum: parse(&datum)?,
            own: parse(&notation)?,
            unit: crs.unit,
        })
    }

    /// From longitude and latitude in degrees.
    pub fn forward(&self, [longitude, latitude]: [f64; 2]) -> Option<[f64; 2]> {
        let (x, y) = transform_xy(&self.wgs84, &self.datum, longitude.to_radians(), latitude.to_radians()).ok()?;
        let (x, y) = transform_xy(&self.datum, &self.own, x, y).ok()?;
        finite([x / self.unit, y / self.unit])
    }

    /// To longitude and latitude in degrees.
    pub fn inverse(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        let [x, y] = finite(point.map(|coordinate| coordinate * self.unit))?;
        let (x, y) = transform_xy(&self.own, &self.datum, x, y).ok()?;
        let (longitude, latitude) = transform_xy(&self.datum, &self.wgs84, x, y).ok()?;
        finite([longitude.to_degrees(), latitude.to_degrees()]).filter(|[_, latitude]| latitude.abs() <= 90.0 + 1e-9)
    }

    /// The distance along x after which the same places come again.
    pub fn period(&self) -> Option<f64> {
        if self.own.is_latlong() {
            return Some(std::f64::consts::TAU / self.unit);
        }
        if !CYLINDRICAL.contains(&self.own.projname()) {
            return None;
        }
        // Of two points half a turn apart, it does not matter which side of the seam they fall.
        Some(2.0 * (self.forward([91.0, 0.0])?[0] - self.forward([-89.0, 0.0])?[0]).abs())
    }
}

fn finite(point: [f64; 2]) -> Option<[f64; 2]> {
    point.iter().all(|coordinate| coordinate.is_finite()).then_some(point)
}
