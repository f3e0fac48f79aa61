//! Angles whose unit writers disagree about.

use super::method::Parameters;
use crate::geo::{
    crs::{DEGREE, Datum},
    epsg,
};

const PARIS: f64 = 2.337_229_17;

/// Rounded, because units are given to fifteen digits or fewer and a pole must stay a pole.
pub fn degrees(angle: f64, radians_per_unit: f64) -> f64 {
    let per_unit = radians_per_unit / DEGREE;
    let per_unit = [1.0, 0.9].into_iter().find(|usual| (per_unit - usual).abs() < 1e-6).unwrap_or(per_unit);
    (angle * per_unit * 1e11).round() / 1e11
}

/// A prime meridian in degrees. That of Paris is found in degrees whatever the unit, and converted twice over.
pub fn meridian(name: &str, angle: f64, radians_per_unit: f64) -> f64 {
    if name.eq_ignore_ascii_case("Paris") {
        PARIS
    } else if (angle - PARIS).abs() < 1e-4 {
        angle
    } else {
        degrees(angle, radians_per_unit)
    }
}

/// The standard has a projection's angles in the file's angular unit, and GDAL now writes them so. Before 3.10 it wrote
/// degrees whatever the unit, and nothing in a file tells which. So they count as degrees only if that is more likely.
pub fn in_degrees(written: Parameters, radians_per_unit: f64, datum: &Datum) -> Parameters {
    let convert = |angle| degrees(angle, radians_per_unit);
    if convert(1.0) == 1.0 {
        return written;
    }
    let converted = Parameters {
        longitude: convert(written.longitude),
        latitude: convert(written.latitude),
        parallels: written.parallels.map(|parallel| parallel.map(convert)),
        grid_angle: written.grid_angle.map(convert),
        ..written
    };
    // Each sign counts only where those before it are alike.
    let likelihood = |reading: &Parameters| {
        let latitudes = [Some(reading.latitude), reading.parallels[0], reading.parallels[1]].into_iter().flatten();
        let is_possible = latitudes.clone().all(|latitude| latitude.abs() <= 90.0) && reading.longitude.abs() <= 360.0;
        let is_registered =
            datum.code.is_some_and(|code| epsg::has_origin(code, [reading.longitude, reading.latitude]));
        let origin = [reading.longitude + datum.meridian, reading.latitude];
        let is_in_use_there = datum.code.is_some_and(|code| epsg::is_in_use(code, origin));
        let digits: u32 = latitudes.chain([reading.longitude]).map(|angle| decimals(angle / convert(1.0))).sum();
        (is_possible, is_registered, is_in_use_there, std::cmp::Reverse(digits))
    };
    if likelihood(&written) > likelihood(&converted) { written } else { converted }
}

/// How many digits follow the point, up to five. Angles are chosen to be round in their own unit.
fn decimals(number: f64) -> u32 {
    let is_whole = |number: f64| (number - number.round()).abs() < 1e-5;
    (0..5).find(|digits| is_whole(number * f64::from(10u32.pow(*digits)))).unwrap_or(5)
}
