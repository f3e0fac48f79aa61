//! A file's coordinate reference system, gathered from its GeoKeys.

use super::{
    epsg, esri,
    keys::{self, GeoKeys},
    method::{Method, Parameters},
};
use crate::error::{Error, Result};

const EARTH_RADII: std::ops::Range<f64> = 6.3e6..6.4e6;
const DEGREE: f64 = std::f64::consts::PI / 180.0;
const WEB_MERCATOR: u16 = 3857;
/// Codes that Web Mercator went by before it had one from EPSG, cut to a key's 16 bits.
const WEB_MERCATOR_ALIASES: [u16; 3] = [102_100u32 as u16, 102_113u32 as u16, 900_913u32 as u16];

pub struct Crs {
    pub name: String,
    pub datum: Datum,
    /// Metres in a coordinate's unit, or radians when there is no projection.
    pub unit: f64,
    /// The projection and its parameters in PROJ's notation.
    pub projection: Option<String>,
}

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
    pub fn from_keys(keys: &GeoKeys) -> Result<Self> {
        let crs = Self::identify(keys)?;
        if !crs.datum.ellipsoid.iter().all(|radius| EARTH_RADII.contains(radius)) {
            let radius = crs.datum.ellipsoid[0] / 1000.0;
            return Err(Error::unplaceable(format_args!("its CRS is not of the Earth (its radius is {radius:.0} km)")));
        }
        if !(crs.unit.is_normal() && crs.unit > 0.0) {
            return Err(Error::unplaceable("the unit of its coordinates has no size"));
        }
        Ok(crs)
    }

    fn identify(keys: &GeoKeys) -> Result<Self> {
        let model = keys.code(keys::MODEL_TYPE);
        let citations = [keys::PROJECTED_CITATION, keys::CITATION].map(|key| keys.text(key));
        // The keys of such a file describe an ordinary Mercator, which is up to 21 km off.
        let is_web_mercator = citations.iter().any(|text| text.contains("Mercator_Auxiliary_Sphere"));
        let has_method = keys.code(keys::METHOD).or(keys.code(keys::CONVERSION)).is_some();
        if model == Some(keys::MODEL_GEOCENTRIC) {
            Err(Error::unplaceable("its coordinates are geocentric"))
        } else if model == Some(keys::MODEL_GEOGRAPHIC) {
            Self::geographic(keys)
        } else if let Some(code) = keys.code(keys::PROJECTED_CRS) {
            Self::registered(if WEB_MERCATOR_ALIASES.contains(&code) { WEB_MERCATOR } else { code }, keys)
        } else if has_method && !is_web_mercator {
            Self::spelled_out(keys)
        } else if let Some(crs) = citations.into_iter().find_map(esri::parse) {
            crs
        } else if is_web_mercator {
            Self::registered(WEB_MERCATOR, keys)
        } else if model == Some(keys::MODEL_PROJECTED) {
            Err(Error::unplaceable("its coordinate reference system (CRS) names no projection"))
        } else if keys.code(keys::GEOGRAPHIC_CRS).is_some() && keys.code(keys::LINEAR_UNIT).is_none() {
            Self::geographic(keys)
        } else {
            Err(Error::unplaceable("it has no coordinate reference system (CRS) that is tied to the Earth"))
        }
    }

    fn geographic(keys: &GeoKeys) -> Result<Self> {
        let name = match keys.code(keys::GEOGRAPHIC_CRS).and_then(|code| Some((code, epsg::geographic(code)?))) {
            Some((code, system)) => format!("{} (EPSG:{code})", system.name),
            None => "Custom longitude and latitude".to_owned(),
        };
        Ok(Self { name, datum: Datum::from_keys(keys)?, unit: angular_unit(keys), projection: None })
    }

    fn registered(code: u16, keys: &GeoKeys) -> Result<Self> {
        let Some(system) = epsg::projected(code) else {
            return Self::spelled_out(keys).map_err(|_| unknown_code(code));
        };
        let name = format!("{} (EPSG:{code})", system.name);
        let conversion = epsg::conversion(system.conversion)
            .ok_or_else(|| Error::unsupported(format_args!("the projection of {name}")))?;
        let datum = epsg::geographic(system.geographic).and_then(|base| Datum::registered(base.datum));
        Ok(Self {
            name,
            datum: datum.ok_or_else(|| unknown_code(code))?,
            // A file may keep a registered system and count in other units.
            unit: linear_unit(keys)?.unwrap_or(system.metres_per_unit),
            projection: Some(format!("{conversion} +axis={}", system.axes)),
        })
    }

    fn spelled_out(keys: &GeoKeys) -> Result<Self> {
        let unit = linear_unit(keys)?.unwrap_or(1.0);
        let notation = match (keys.code(keys::METHOD), keys.code(keys::CONVERSION)) {
            (Some(method), _) => Method::from_geotiff(method)?.notation(&Parameters::from_keys(keys, unit)),
            (None, Some(code)) => epsg::conversion(code).ok_or_else(|| unknown_code(code))?.to_owned(),
            (None, None) => return Err(Error::unplaceable("its CRS names no projection")),
        };
        Ok(Self {
            name: format!("Custom ({notation:.200})"),
            datum: Datum::from_keys(keys)?,
            unit,
            projection: Some(notation),
        })
    }
}

impl Datum {
    /// An ellipsoid's axes. An inverse flattening of zero means a sphere.
    pub fn axes(major: f64, inverse_flattening: f64) -> [f64; 2] {
        [major, if inverse_flattening == 0.0 { major } else { major - major / inverse_flattening }]
    }

    fn registered(code: u16) -> Option<Self> {
        let (ellipsoid, meridian) = epsg::datum(code)?;
        Some(Self { code: Some(code), ellipsoid, meridian, shift: None })
    }

    fn from_keys(keys: &GeoKeys) -> Result<Self> {
        let shift = Some(keys.numbers(keys::TO_WGS84))
            .filter(|numbers| matches!(numbers.len(), 3 | 7))
            .map(|numbers| numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(","));
        let system = keys.code(keys::GEOGRAPHIC_CRS);
        let code = system.and_then(epsg::geographic).map(|system| system.datum).or(keys.code(keys::DATUM));
        if let Some(datum) = code.and_then(Self::registered) {
            return Ok(Self { shift, ..datum });
        }
        let measured = keys.number(keys::SEMI_MAJOR_AXIS).map(|major| match keys.number(keys::SEMI_MINOR_AXIS) {
            Some(minor) => [major, minor],
            None => Self::axes(major, keys.number(keys::INVERSE_FLATTENING).unwrap_or(0.0)),
        });
        let Some(ellipsoid) = measured.or_else(|| epsg::ellipsoid(keys.code(keys::ELLIPSOID)?)) else {
            return Err(system.or(code).map_or_else(|| Error::unplaceable("its CRS names no datum"), unknown_code));
        };
        let meridian = keys
            .code(keys::PRIME_MERIDIAN)
            .and_then(epsg::meridian)
            .or_else(|| Some((keys.number(keys::PRIME_MERIDIAN_LONGITUDE)? * angular_unit(keys)).to_degrees()));
        let name = keys.text(keys::GEOGRAPHIC_CITATION).split('|').next().unwrap_or_default();
        let code = epsg::datum_named(name.trim_start_matches("GCS Name = "));
        Ok(Self { code, ellipsoid, meridian: meridian.unwrap_or(0.0), shift })
    }
}

fn unknown_code(code: u16) -> Error {
    Error::unplaceable(format_args!("its CRS uses the code EPSG:{code}, which is not known"))
}

fn angular_unit(keys: &GeoKeys) -> f64 {
    keys.code(keys::GEOGRAPHIC_CRS)
        .and_then(epsg::geographic)
        .map(|system| system.radians_per_unit)
        .or_else(|| epsg::unit(keys.code(keys::ANGULAR_UNIT)?))
        .or(keys.number(keys::ANGULAR_UNIT_SIZE))
        .unwrap_or(DEGREE)
}

fn linear_unit(keys: &GeoKeys) -> Result<Option<f64>> {
    match keys.code(keys::LINEAR_UNIT) {
        Some(code) => epsg::unit(code).map(Some).ok_or_else(|| unknown_code(code)),
        None => Ok(keys.number(keys::LINEAR_UNIT_SIZE)),
    }
}
