//! From a vector file's coordinates to WGS 84.

use super::{crs::Crs, mapping::wrap_longitude, projector::Projector};
use crate::error::{Error, UNPLACEABLE};

pub struct Reprojection {
    crs: Crs,
    projector: Projector,
    has_shift: bool,
}

impl Reprojection {
    /// From an EPSG code or well-known text. The error is a sentence for the file's owner.
    pub fn from_crs(text: &str) -> Result<Self, String> {
        let open = |crs| Ok(Self { projector: Projector::new(&crs, None)?, crs, has_shift: false });
        let reworded = |error: Error| error.to_string().replace(UNPLACEABLE, "It cannot be placed on the map");
        Crs::parse(text).and_then(open).map_err(reworded)
    }

    /// Its map has no seam at the antimeridian, as that of the whole world does.
    pub fn is_regional(&self) -> bool {
        self.projector.period().is_none()
    }

    /// Longitude and latitude in degrees. A datum has several shifts, and the first place chooses the one for all.
    pub fn place(&mut self, point: [f64; 2]) -> Option<[f64; 2]> {
        if !self.has_shift {
            let [longitude, latitude] = self.projector.inverse(point)?;
            let shift = self.crs.datum.shift_at([wrap_longitude(longitude), latitude]);
            (self.projector, self.has_shift) = (Projector::new(&self.crs, shift).ok()?, true);
        }
        let is_plausible = self.crs.projection.is_some() || (point[0] * self.crs.unit).to_degrees().abs() <= 540.0;
        self.projector.inverse(point).filter(|_| is_plausible)
    }
}
