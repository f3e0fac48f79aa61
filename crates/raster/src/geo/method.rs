//! Projection methods that a file spells out, put into PROJ's notation.

use super::keys::{self, GeoKeys};
use crate::error::{Error, Result};

/// A projection's parameters, in degrees and metres.
pub struct Parameters {
    pub longitude: f64,
    pub latitude: f64,
    pub parallels: [Option<f64>; 2],
    pub scale: f64,
    pub azimuth: f64,
    pub grid_angle: Option<f64>,
    pub false_origin: [f64; 2],
}

impl Parameters {
    /// GDAL writes and reads these angles in degrees whatever the file's angular unit, and most files are its work.
    pub fn from_keys(keys: &GeoKeys, metres_per_unit: f64) -> Self {
        Self {
            longitude: keys.first_number(keys::ORIGIN_LONGITUDE).unwrap_or(0.0),
            latitude: keys.first_number(keys::ORIGIN_LATITUDE).unwrap_or(0.0),
            parallels: [keys.number(keys::STANDARD_PARALLEL_1), keys.number(keys::STANDARD_PARALLEL_2)],
            scale: keys.first_number(keys::SCALE).unwrap_or(1.0),
            azimuth: keys.number(keys::AZIMUTH).unwrap_or(0.0),
            grid_angle: keys.number(keys::GRID_ANGLE),
            false_origin: [keys::FALSE_EASTING, keys::FALSE_NORTHING]
                .map(|key| keys.first_number(key).unwrap_or(0.0) * metres_per_unit),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Takes an origin and perhaps a scale.
    Plain(&'static str),
    /// Takes two standard parallels.
    Conic(&'static str),
    /// Takes the latitude of true scale.
    Cylindrical(&'static str),
    PolarStereographic,
    SouthOrientedMercator,
    WebMercator,
    ObliqueMercator {
        origin_at_centre: bool,
    },
}

impl Method {
    pub fn from_geotiff(code: u16) -> Result<Self> {
        Ok(match code {
            1 => Self::Plain("tmerc"),
            3 => Self::ObliqueMercator { origin_at_centre: false },
            7 => Self::Cylindrical("merc"),
            8 | 9 => Self::Conic("lcc"),
            10 => Self::Plain("laea"),
            11 => Self::Conic("aea"),
            12 => Self::Plain("aeqd"),
            13 => Self::Conic("eqdc"),
            14 => Self::Plain("stere"),
            15 => Self::PolarStereographic,
            16 => Self::Plain("sterea"),
            17 => Self::Cylindrical("eqc"),
            18 => Self::Plain("cass"),
            19 => Self::Plain("gnom"),
            20 => Self::Plain("mill"),
            21 => Self::Plain("ortho"),
            22 => Self::Plain("poly"),
            23 => Self::Plain("robin"),
            24 => Self::Plain("sinu"),
            27 => Self::SouthOrientedMercator,
            28 => Self::Cylindrical("cea"),
            9815 => Self::ObliqueMercator { origin_at_centre: true },
            25 => return Err(Error::unsupported("the Van der Grinten projection")),
            26 => return Err(Error::unsupported("the New Zealand Map Grid projection")),
            _ => return Err(Error::unsupported(format_args!("projection method {code}"))),
        })
    }

    pub fn from_esri(name: &str) -> Result<Self> {
        Ok(match name {
            "Transverse_Mercator" | "Gauss_Kruger" => Self::Plain("tmerc"),
            "Mercator_Auxiliary_Sphere" => Self::WebMercator,
            "Mercator" => Self::Cylindrical("merc"),
            "Equidistant_Cylindrical" | "Plate_Carree" => Self::Cylindrical("eqc"),
            "Cylindrical_Equal_Area" | "Behrmann" => Self::Cylindrical("cea"),
            "Lambert_Conformal_Conic" => Self::Conic("lcc"),
            "Albers" => Self::Conic("aea"),
            "Equidistant_Conic" => Self::Conic("eqdc"),
            "Stereographic_North_Pole" | "Stereographic_South_Pole" => Self::PolarStereographic,
            "Stereographic" => Self::Plain("stere"),
            "Double_Stereographic" => Self::Plain("sterea"),
            "Lambert_Azimuthal_Equal_Area" => Self::Plain("laea"),
            "Azimuthal_Equidistant" => Self::Plain("aeqd"),
            "Mollweide" => Self::Plain("moll"),
            "Equal_Earth" => Self::Plain("eqearth"),
            "Robinson" => Self::Plain("robin"),
            "Sinusoidal" => Self::Plain("sinu"),
            _ => return Err(Error::unsupported(format_args!("the projection {name:.60}"))),
        })
    }

    pub fn notation(self, parameters: &Parameters) -> String {
        let Parameters {
            longitude,
            latitude,
            parallels: [first, second],
            scale,
            azimuth,
            grid_angle,
            false_origin: [x, y],
        } = *parameters;
        let parallel = first.unwrap_or(latitude);
        let own = match self {
            Self::Plain(name) => format!("{name} +lat_0={latitude} +k_0={scale}"),
            Self::SouthOrientedMercator => format!("tmerc +axis=wsu +lat_0={latitude} +k_0={scale}"),
            Self::WebMercator => "merc +R=6378137".to_owned(),
            Self::Conic(name) => {
                format!("{name} +lat_0={latitude} +lat_1={parallel} +lat_2={} +k_0={scale}", second.unwrap_or(parallel))
            }
            Self::Cylindrical("merc") if parallel == 0.0 => format!("merc +k_0={scale}"),
            Self::Cylindrical("merc") => format!("merc +lat_ts={parallel}"),
            Self::Cylindrical(name) => format!("{name} +lat_0={latitude} +lat_ts={}", first.unwrap_or(0.0)),
            Self::PolarStereographic => {
                format!("stere +lat_0={} +lat_ts={parallel} +k_0={scale}", 90f64.copysign(parallel))
            }
            Self::ObliqueMercator { origin_at_centre } => {
                let gamma = grid_angle.unwrap_or(azimuth);
                if origin_at_centre && [azimuth, gamma].iter().all(|angle| (angle - 90.0).abs() < 1e-4) {
                    format!("somerc +lat_0={latitude} +k_0={scale}")
                } else {
                    let name = if origin_at_centre { "omerc" } else { "omerc +no_uoff" };
                    format!("{name} +lat_0={latitude} +lonc={longitude} +alpha={azimuth} +gamma={gamma} +k_0={scale}")
                }
            }
        };
        format!("+proj={own} +lon_0={longitude} +x_0={x} +y_0={y}")
    }
}
