//! Projection methods that a file spells out, put into PROJ's notation.

use crate::error::{Error, Result};

/// A projection's parameters, in degrees and metres.
#[derive(Clone, Copy)]
pub struct Parameters {
    pub longitude: f64,
    pub latitude: f64,
    pub parallels: [Option<f64>; 2],
    pub scale: f64,
    pub azimuth: f64,
    pub grid_angle: Option<f64>,
    pub false_origin: [f64; 2],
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
    Krovak,
    Geostationary {
        /// Metres above the equator.
        height: f64,
        /// As GOES does, and Meteosat and Himawari do not.
        sweeps_x: bool,
    },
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

    /// From the lower-case letters of its name in any dialect of well-known text.
    pub fn from_name(letters: &str) -> Option<Self> {
        Some(match letters {
            "transversemercator" | "gausskruger" | "transversemercatorcomplex" | "transversemercator3d" => {
                Self::Plain("tmerc")
            }
            "transversemercatorsouthorientated" => Self::SouthOrientedMercator,
            "mercatorauxiliarysphere" | "popularvisualisationpseudomercator" => Self::WebMercator,
            "mercator" | "mercator1sp" | "mercator2sp" | "mercatorvarianta" | "mercatorvariantb" => {
                Self::Cylindrical("merc")
            }
            "equidistantcylindrical" | "equidistantcylindricalspherical" | "equidistantcylindricalellipsoidal" => {
                Self::Cylindrical("eqc")
            }
            "equirectangular" | "platecarree" => Self::Cylindrical("eqc"),
            "cylindricalequalarea" | "behrmann" => Self::Cylindrical("cea"),
            "lambertcylindricalequalarea" | "lambertcylindricalequalareaspherical" => Self::Cylindrical("cea"),
            "lambertconformalconic" | "lambertconformalconic1sp" | "lambertconformalconic2sp" => Self::Conic("lcc"),
            "lambertconicconformal1sp" | "lambertconicconformal2sp" => Self::Conic("lcc"),
            "lambertconicconformal1spvariantb" | "lambertconicconformal2spmichigan" => Self::Conic("lcc"),
            "albers" | "albersconicequalarea" | "albersequalarea" => Self::Conic("aea"),
            "equidistantconic" => Self::Conic("eqdc"),
            "polarstereographic" | "polarstereographicvarianta" | "polarstereographicvariantb" => {
                Self::PolarStereographic
            }
            "stereographicnorthpole" | "stereographicsouthpole" => Self::PolarStereographic,
            "stereographic" => Self::Plain("stere"),
            "doublestereographic" | "obliquestereographic" => Self::Plain("sterea"),
            "lambertazimuthalequalarea" | "lambertazimuthalequalareaspherical" => Self::Plain("laea"),
            "azimuthalequidistant" | "modifiedazimuthalequidistant" => Self::Plain("aeqd"),
            "hotineobliquemercator"
            | "hotineobliquemercatorvarianta"
            | "hotineobliquemercatorazimuthnaturalorigin"
            | "rectifiedskeworthomorphicnaturalorigin" => Self::ObliqueMercator { origin_at_centre: false },
            "hotineobliquemercatorazimuthcenter"
            | "hotineobliquemercatorvariantb"
            | "obliquemercator"
            | "rectifiedskeworthomorphiccenter" => Self::ObliqueMercator { origin_at_centre: true },
            "krovak" | "krovaknorthorientated" => Self::Krovak,
            "geostationarysatellite" | "geostationarysatellitesweepx" | "geostationarysatellitesweepy" => {
                Self::Geostationary { height: 0.0, sweeps_x: false }
            }
            "cassini" | "cassinisoldner" => Self::Plain("cass"),
            "polyconic" | "americanpolyconic" => Self::Plain("poly"),
            "gnomonic" => Self::Plain("gnom"),
            "orthographic" => Self::Plain("ortho"),
            "millercylindrical" => Self::Plain("mill"),
            "mollweide" => Self::Plain("moll"),
            "equalearth" => Self::Plain("eqearth"),
            "robinson" => Self::Plain("robin"),
            "sinusoidal" => Self::Plain("sinu"),
            _ => return None,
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
            Self::Krovak => format!("krovak +lat_0={latitude} +k_0={scale}"),
            Self::Geostationary { height, sweeps_x } => {
                format!("geos +h={height} +sweep={}", if sweeps_x { 'x' } else { 'y' })
            }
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
