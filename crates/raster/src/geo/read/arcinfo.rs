//! The `.prj` of ArcInfo Workstation: a keyword and its value on each line, and then a list of parameters.

use super::method::{Method, Parameters};
use crate::{
    error::{Error, Result},
    geo::{
        crs::{Crs, DEGREE, Datum},
        epsg,
        unit::Unit,
    },
};

const US_FOOT: f64 = 1200.0 / 3937.0;

struct Keywords<'a>(Vec<&'a str>);

/// `None` if the text does not start like such a file.
pub fn parse(text: &str) -> Option<Result<Crs>> {
    text.split_whitespace().next().filter(|word| word.eq_ignore_ascii_case("Projection"))?;
    let text = text.to_ascii_uppercase();
    let lines = text.lines().map(|line| line.split("/*").next().unwrap_or_default().trim());
    Some(Keywords(lines.filter(|line| !line.is_empty()).take(64).collect()).crs())
}

fn unsupported(keyword: &str, value: &str) -> Error {
    Error::unsupported(format_args!("an ArcInfo projection file with the {keyword} \"{value:.40}\""))
}

impl Keywords<'_> {
    fn value(&self, keyword: &str) -> Option<&str> {
        let mut pairs = self.0.iter().filter_map(|line| line.split_once(char::is_whitespace));
        pairs.find(|(key, _)| *key == keyword).map(|(_, value)| value.trim())
    }

    fn crs(&self) -> Result<Crs> {
        let name = self.value("PROJECTION").unwrap_or_default();
        let projection = (name != "GEOGRAPHIC").then(|| self.projection(name)).transpose()?;
        let unit = match (self.value("UNITS"), &projection) {
            (None | Some("DD"), None) => DEGREE,
            (Some("DS"), None) => DEGREE / 3600.0,
            (None | Some("METERS"), Some(_)) => 1.0,
            (Some("FEET"), Some(_)) => US_FOOT,
            // A number tells how many there are in a metre.
            (Some(other), _) => {
                let count = other.parse::<f64>().ok().filter(|_| projection.is_some());
                1.0 / count.ok_or_else(|| unsupported("unit", other))?
            }
        };
        let height_unit = match self.value("ZUNITS") {
            Some("METERS") => Unit::length(1.0),
            Some("FEET") => Unit::length(US_FOOT),
            _ => None,
        };
        for shift in ["XSHIFT", "YSHIFT"].into_iter().filter_map(|keyword| self.value(keyword)) {
            if shift.parse() != Ok(0.0) {
                return Err(unsupported("shift", shift));
            }
        }
        Ok(Crs { height_unit, ..Crs::custom(self.datum()?, unit, projection) })
    }

    fn datum(&self) -> Result<Datum> {
        if let Some(name) = self.value("DATUM") {
            let code = epsg::datum_named(if name == "EUR" { "ED50" } else { name });
            return code.and_then(Datum::registered).ok_or_else(|| unsupported("datum", name));
        }
        let name = self.value("SPHEROID").unwrap_or("WGS84");
        let code = match name {
            "WGS84" => return Ok(Datum::WGS84),
            "AIRY" => Some(7001),
            "BESSEL" => Some(7004),
            "CLARKE1866" => Some(7008),
            "GRS80" | "GRS1980" => Some(7019),
            "INT1909" | "INTERNATIONAL1909" => Some(7022),
            "KRASOVSKY" => Some(7024),
            _ => None,
        };
        Ok(Datum::among(None, code.and_then(epsg::ellipsoid).ok_or_else(|| unsupported("spheroid", name))?, 0.0))
    }

    fn projection(&self, name: &str) -> Result<String> {
        if name == "UTM" {
            let text = self.value("ZONE").unwrap_or_default();
            let zone = text.parse::<i8>().ok().filter(|zone| (1..=60).contains(&zone.unsigned_abs()));
            let zone = zone.ok_or_else(|| unsupported("zone", text))?;
            return Ok(format!("+proj=utm +zone={}{}", zone.abs(), if zone < 0 { " +south" } else { "" }));
        }
        let lines = self.0.iter().skip_while(|line| **line != "PARAMETERS").skip(1);
        let numbers: Vec<f64> = lines.map_while(|line| parameter(line)).collect();
        let (method, scale, parallels, [longitude, latitude, x, y]) = match (name, &numbers[..]) {
            ("TRANSVERSE", &[scale, a, b, x, y]) => (Method::Plain("tmerc"), scale, [None; 2], [a, b, x, y]),
            ("ALBERS" | "LAMBERT", &[first, second, a, b, x, y]) => {
                let method = Method::Conic(if name == "ALBERS" { "aea" } else { "lcc" });
                (method, 1.0, [Some(first), Some(second)], [a, b, x, y])
            }
            _ => return Err(unsupported("projection", name)),
        };
        let false_origin = [x, y];
        Ok(method.notation(&Parameters {
            longitude,
            latitude,
            parallels,
            scale,
            azimuth: 0.0,
            grid_angle: None,
            false_origin,
        }))
    }
}

/// One number, or degrees, minutes and seconds.
fn parameter(line: &str) -> Option<f64> {
    match line.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>()?[..] {
        [number] => Some(number),
        [degrees, minutes, seconds] => Some((degrees.abs() + minutes / 60.0 + seconds / 3600.0).copysign(degrees)),
        _ => None,
    }
}
