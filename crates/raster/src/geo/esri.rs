//! ESRI's well-known text, which ArcGIS and GDAL put in a citation when GeoKeys cannot name a projection.

use super::{
    crs::{Crs, Datum},
    epsg,
    method::{Method, Parameters},
};
use crate::error::{Error, Result};

/// The arguments, up to the first bracket, of each element with this keyword.
fn elements<'a>(text: &'a str, keyword: &'a str) -> impl Iterator<Item = Vec<&'a str>> {
    text.split(keyword).skip(1).filter_map(|rest| rest.strip_prefix('[')).map(|rest| {
        let arguments = rest.split([']', '[']).next().unwrap_or_default();
        arguments.split(',').map(|argument| argument.trim().trim_matches('"')).collect()
    })
}

fn number(arguments: &[&str], index: usize) -> Option<f64> {
    arguments.get(index)?.parse().ok()
}

/// The projected system in `citation`, if it holds one.
pub fn parse(citation: &str) -> Option<Result<Crs>> {
    let (_, text) = citation.split_once("ESRI PE String = ")?;
    let method = elements(text, "PROJECTION").next()?[0];
    let incomplete = || Error::unplaceable("its ESRI projection string is incomplete");
    Some(Method::from_esri(method).and_then(|method| describe(text, method).ok_or_else(incomplete)))
}

fn describe(text: &str, method: Method) -> Option<Crs> {
    let first = |keyword| elements(text, keyword).next();
    let spheroid = first("SPHEROID")?;
    let degrees_per_unit = number(&first("UNIT")?, 1)?.to_degrees();
    let metres_per_unit = number(&elements(text, "UNIT").nth(1)?, 1)?;
    let value =
        |name: &str| number(&elements(text, "PARAMETER").find(|arguments| name.eq_ignore_ascii_case(arguments[0]))?, 1);
    // Rounded, because the degree is given to fifteen digits and a pole must stay a pole.
    let angle = |name| value(name).map(|angle| (angle * degrees_per_unit * 1e11).round() / 1e11);
    let behrmann_parallel = text.contains("PROJECTION[\"Behrmann\"]").then_some(30.0);
    let parameters = Parameters {
        longitude: angle("Central_Meridian").unwrap_or(0.0),
        latitude: angle("Latitude_Of_Origin").unwrap_or(0.0),
        parallels: [angle("Standard_Parallel_1").or(behrmann_parallel), angle("Standard_Parallel_2")],
        scale: value("Scale_Factor").unwrap_or(1.0),
        azimuth: 0.0,
        grid_angle: None,
        false_origin: ["False_Easting", "False_Northing"].map(|name| value(name).unwrap_or(0.0) * metres_per_unit),
    };
    Some(Crs {
        name: first("PROJCS")?[0].chars().take(80).collect(),
        datum: Datum {
            code: epsg::datum_named(first("GEOGCS")?[0]),
            ellipsoid: Datum::axes(number(&spheroid, 1)?, number(&spheroid, 2)?),
            meridian: number(&first("PRIMEM")?, 1)?,
            shift: None,
        },
        unit: metres_per_unit,
        projection: Some(method.notation(&parameters)),
    })
}
