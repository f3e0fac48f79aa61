//! Whether two spellings mean one coordinate reference system.

use super::{crs::Crs, epsg::term, projector::Projector};

/// About two centimetres, which covers the rounding of parameters in text.
const TOLERANCE_DEGREES: f64 = 2e-7;
/// Metres from the false origin, on every side since some maps end there.
const PROBES: [[f64; 2]; 5] = [[3e5, 4e5], [-2e5, 5e5], [4e5, -3e5], [-5e5, -2e5], [1e3, 2e3]];

impl Crs {
    /// Whether the same coordinates mean the same places. Names and heights do not count.
    pub fn same_as(&self, other: &Self) -> bool {
        if (&self.datum, self.unit, &self.projection) == (&other.datum, other.unit, &other.projection) {
            return true;
        }
        match (self.datum.code, other.datum.code) {
            // One datum is one datum, whichever of its shifts a writer chose to add.
            (Some(own), Some(code)) if own == code => self.agrees_with(other, false) == Some(true),
            // EPSG renames datums, as it split ETRS89 by country, but keeps their ellipsoids.
            (Some(_), Some(_)) if self.datum.ellipsoid != other.datum.ellipsoid => false,
            _ => self.agrees_with(other, true) == Some(true),
        }
    }

    /// One projection can be written with different parameters, so it is the results that are compared.
    fn agrees_with(&self, other: &Self, with_shifts: bool) -> Option<bool> {
        let points = PROBES.map(|[x, y]| match &self.projection {
            Some(notation) => {
                [x + term(notation, "+x_0="), y + term(notation, "+y_0=")].map(|metres| metres / self.unit)
            }
            None => [x, y].map(|metres| metres / 1e6 / self.unit),
        });
        let rough = Projector::new(self, None).ok()?;
        let place = points.iter().find_map(|point| rough.inverse(*point))?;
        let projector = |crs: &Self| Projector::new(crs, crs.datum.shift_at(place).filter(|_| with_shifts)).ok();
        let (own, other) = (projector(self)?, projector(other)?);
        Some(points.into_iter().all(|point| match (own.inverse(point), other.inverse(point)) {
            (Some(a), Some(b)) => {
                let across = ((a[0] - b[0] + 180.0).rem_euclid(360.0) - 180.0) * a[1].to_radians().cos();
                across.hypot(a[1] - b[1]) < TOLERANCE_DEGREES
            }
            (a, b) => a.is_none() && b.is_none(),
        }))
    }
}
