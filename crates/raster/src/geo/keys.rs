//! The GeoKey directory, in which a GeoTIFF names or spells out its coordinate reference system.

use std::collections::BTreeMap;

use crate::tiff::{Directory, tag};

pub const MODEL_TYPE: u16 = 1024;
pub const RASTER_TYPE: u16 = 1025;
pub const CITATION: u16 = 1026;
pub const GEOGRAPHIC_CRS: u16 = 2048;
pub const GEOGRAPHIC_CITATION: u16 = 2049;
pub const DATUM: u16 = 2050;
pub const PRIME_MERIDIAN: u16 = 2051;
pub const ANGULAR_UNIT: u16 = 2054;
pub const ANGULAR_UNIT_SIZE: u16 = 2055;
pub const ELLIPSOID: u16 = 2056;
pub const SEMI_MAJOR_AXIS: u16 = 2057;
pub const SEMI_MINOR_AXIS: u16 = 2058;
pub const INVERSE_FLATTENING: u16 = 2059;
pub const AZIMUTH_UNIT: u16 = 2060;
pub const PRIME_MERIDIAN_LONGITUDE: u16 = 2061;
pub const TO_WGS84: u16 = 2062;
pub const PROJECTED_CRS: u16 = 3072;
pub const PROJECTED_CITATION: u16 = 3073;
pub const CONVERSION: u16 = 3074;
pub const METHOD: u16 = 3075;
pub const LINEAR_UNIT: u16 = 3076;
pub const LINEAR_UNIT_SIZE: u16 = 3077;
pub const STANDARD_PARALLEL_1: u16 = 3078;
pub const STANDARD_PARALLEL_2: u16 = 3079;
pub const AZIMUTH: u16 = 3094;
pub const GRID_ANGLE: u16 = 3096;
pub const VERTICAL_CRS: u16 = 4096;
pub const VERTICAL_UNIT: u16 = 4099;

// Writers differ in which origin they name: the natural one, the false one or the centre.
pub const ORIGIN_LONGITUDE: &[u16] = &[3095, 3080, 3084, 3088];
pub const ORIGIN_LATITUDE: &[u16] = &[3081, 3085, 3089];
pub const FALSE_EASTING: &[u16] = &[3082, 3086, 3090];
pub const FALSE_NORTHING: &[u16] = &[3083, 3087, 3091];
pub const SCALE: &[u16] = &[3092, 3093];

pub const MODEL_PROJECTED: u16 = 1;
pub const MODEL_GEOGRAPHIC: u16 = 2;
pub const MODEL_GEOCENTRIC: u16 = 3;
pub const PIXEL_IS_POINT: u16 = 2;
const USER_DEFINED: u16 = 32767;
/// The standard has fewer than fifty keys.
const MAX_KEYS: usize = 128;

#[derive(Default)]
pub struct GeoKeys {
    codes: BTreeMap<u16, u16>,
    numbers: BTreeMap<u16, Vec<f64>>,
    texts: BTreeMap<u16, String>,
}

impl GeoKeys {
    pub fn parse(directory: &Directory) -> Self {
        let entries: Vec<u16> =
            directory.integers(tag::GEO_KEYS).skip(4).take(4 * MAX_KEYS).map(|n| n as u16).collect();
        let (doubles, text) = (directory.reals(tag::GEO_DOUBLES), directory.bytes(tag::GEO_TEXT));
        let mut keys = Self::default();
        for &[key, location, count, value] in entries.as_chunks().0 {
            let (start, count) = (usize::from(value), usize::from(count));
            match location {
                0 => {
                    keys.codes.insert(key, value);
                }
                tag::GEO_DOUBLES => {
                    keys.numbers.insert(key, doubles.iter().skip(start).take(count).copied().collect());
                }
                tag::GEO_TEXT => {
                    let bytes = text.get(start..text.len().min(start + count)).unwrap_or_default();
                    keys.texts.insert(key, String::from_utf8_lossy(bytes).trim_end_matches(['|', '\0']).to_owned());
                }
                _ => {}
            }
        }
        keys
    }

    /// A key's code, unless it is "undefined" or "user-defined".
    pub fn code(&self, key: u16) -> Option<u16> {
        self.codes.get(&key).copied().filter(|code| ![0, USER_DEFINED].contains(code))
    }

    pub fn numbers(&self, key: u16) -> &[f64] {
        self.numbers.get(&key).map_or(&[], Vec::as_slice)
    }

    pub fn number(&self, key: u16) -> Option<f64> {
        self.numbers(key).first().copied()
    }

    pub fn first_number(&self, keys: &[u16]) -> Option<f64> {
        keys.iter().find_map(|key| self.number(*key))
    }

    /// Whether any of a projection's parameters is given.
    pub fn has_parameters(&self) -> bool {
        self.numbers.range(STANDARD_PARALLEL_1..=GRID_ANGLE).next().is_some()
    }

    pub fn text(&self, key: u16) -> &str {
        self.texts.get(&key).map_or("", String::as_str)
    }
}
