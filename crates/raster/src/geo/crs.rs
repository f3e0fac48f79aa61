//! A coordinate reference system, in the one form that all its spellings are read into.

use serde::{Deserialize, Serialize};

use super::{epsg, unit::Unit};
use crate::error::{Error, Result};

pub const DEGREE: f64 = std::f64::consts::PI / 180.0;
pub const WEB_MERCATOR: u16 = 3857;
/// Codes that Web Mercator went by before it had one from EPSG.
pub const WEB_MERCATOR_ALIASES: [u32; 3] = [102_100, 102_113, 900_913];

/// Its JSON is stored, so its fields must keep their names and meanings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Crs {
    pub name: String,
    pub height_unit: Option<Unit>,
    pub(super) datum: Datum,
    /// Metres in a coordinate's unit, or radians when there is no projection.
    pub(super) unit: f64,
    /// The projection and its parameters in PROJ's notation.
    pub(super) projection: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Datum {
    pub code: Option<u16>,
    /// The semi-major and semi-minor axes in metres.
    pub ellipsoid: [f64; 2],
    /// Degrees east of Greenwich.
    pub meridian: f64,
    /// The file's own Helmert parameters to WGS 84.
    pub shift: Option<String>,
}

impl Crs {
    /// A geographic, projected or compound system of EPSG's.
    pub(super) fn registered(code: u32) -> Result<Self> {
        let code = if WEB_MERCATOR_ALIASES.contains(&code) { WEB_MERCATOR.into() } else { code };
        let code = u16::try_from(code).map_err(|_| unknown_code(code))?;
        let datum = |code| Datum::registered(code).ok_or_else(|| unknown_code(code));
        if let Some([horizontal, vertical]) = epsg::compound(code) {
            return Ok(Self { height_unit: height_unit(vertical), ..Self::registered(horizontal.into())? });
        }
        if let Some(system) = epsg::geographic(code) {
            let (name, unit) = (format!("{} (EPSG:{code})", system.name), system.radians_per_unit);
            return Ok(Self { name, height_unit: None, datum: datum(system.datum)?, unit, projection: None });
        }
        let system = epsg::projected(code).ok_or_else(|| unknown_code(code))?;
        let name = format!("{} (EPSG:{code})", system.name);
        let conversion = epsg::conversion(system.conversion)
            .ok_or_else(|| Error::unsupported(format_args!("the projection of {name}")))?;
        Ok(Self {
            name,
            height_unit: None,
            datum: datum(epsg::geographic(system.geographic).ok_or_else(|| unknown_code(code))?.datum)?,
            unit: system.metres_per_unit,
            projection: Some(format!("{conversion} +axis={}", system.axes)),
        })
    }

    /// A system with no name of its own.
    /// Of any kind.
    pub fn is_in_feet(&self) -> bool {
        self.projection.is_some() && (self.unit - 0.3048).abs() < 1e-3
    }

    pub(super) fn custom(datum: Datum, unit: f64, projection: Option<String>) -> Self {
        let name = match &projection {
            Some(notation) => format!("Custom ({notation:.200})"),
            None => "Custom longitude and latitude".to_owned(),
        };
        Self { name, height_unit: None, datum, unit, projection }
    }
}

impl Datum {
    pub const WGS84: Self =
        Self { code: Some(6326), ellipsoid: [6_378_137.0, 6_356_752.314_245_18], meridian: 0.0, shift: None };

    /// An ellipsoid's axes. An inverse flattening of zero means a sphere.
    pub fn axes(major: f64, inverse_flattening: f64) -> [f64; 2] {
        [major, if inverse_flattening == 0.0 { major } else { major - major / inverse_flattening }]
    }

    pub fn registered(code: u16) -> Option<Self> {
        let (ellipsoid, meridian) = epsg::datum(code)?;
        Some(Self { code: Some(code), ellipsoid, meridian, shift: None })
    }

    /// The first of the datums that a file names which has the ellipsoid that it gives, else one of its own.
    pub fn among(codes: impl IntoIterator<Item = u16>, ellipsoid: [f64; 2], meridian: f64) -> Self {
        // Writers round the axes, or the flattening.
        let fits = |datum: &Self| (0..2).all(|axis| (datum.ellipsoid[axis] - ellipsoid[axis]).abs() < 0.5);
        match codes.into_iter().filter_map(Self::registered).find(fits) {
            Some(datum) if (datum.meridian - meridian).abs() < 1e-7 => datum,
            Some(datum) => Self { meridian, ..datum },
            None => Self { code: None, ellipsoid, meridian, shift: None },
        }
    }

    /// With these Helmert parameters, if they are three or seven.
    pub fn shifted(self, numbers: &[f64]) -> Self {
        let shift = || numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
        Self { shift: matches!(numbers.len(), 3 | 7).then(shift), ..self }
    }

    /// The Helmert parameters to WGS 84 that suit a longitude and latitude.
    pub fn shift_at(&self, place: [f64; 2]) -> Option<&str> {
        self.shift.as_deref().or_else(|| epsg::shift(self.code?, place))
    }
}

/// The unit of a vertical system, or of a geographic one that stands for heights above its ellipsoid.
pub fn height_unit(code: u16) -> Option<Unit> {
    Unit::length(epsg::vertical(code).or_else(|| epsg::geographic(code).map(|_| 1.0))?)
}

pub fn unknown_code(code: impl Into<u32>) -> Error {
    Error::unplaceable(format_args!("its CRS uses the code EPSG:{}, which is not known", code.into()))
}
