//! A system from GeoKeys. As in GDAL, a code gives the defaults and any key beside it overrides them.

use super::{
    angles,
    method::{Method, Parameters},
    wkt,
};
use crate::{
    error::{Error, Result},
    geo::{
        crs::{Crs, DEGREE, Datum, WEB_MERCATOR, WEB_MERCATOR_ALIASES, height_unit, unknown_code},
        epsg,
        keys::{self, GeoKeys},
        unit::Unit,
    },
};

/// The first edition of the standard listed vertical datums, all in metres, where it meant systems.
const OLD_VERTICAL_CODES: std::ops::RangeInclusive<u16> = 5001..=5171;

pub fn parse(keys: &GeoKeys) -> Result<Crs> {
    let crs = horizontal(keys)?;
    let own = keys.code(keys::VERTICAL_UNIT).and_then(|code| Unit::length(epsg::unit(code)?));
    let registered = keys.code(keys::VERTICAL_CRS).and_then(|code| {
        height_unit(code).or_else(|| Unit::length(1.0).filter(|_| OLD_VERTICAL_CODES.contains(&code)))
    });
    Ok(Crs { height_unit: own.or(registered).or(crs.height_unit), ..crs })
}

fn horizontal(keys: &GeoKeys) -> Result<Crs> {
    let model = keys.code(keys::MODEL_TYPE);
    let citations = [keys::PROJECTED_CITATION, keys::CITATION].map(|key| keys.text(key));
    let cited = || citations.iter().find_map(|text| wkt::parse(text.split_once("ESRI PE String = ")?.1));
    // The keys of such a file describe an ordinary Mercator, which is up to 21 km off.
    let is_web_mercator = citations.iter().any(|text| text.contains("Mercator_Auxiliary_Sphere"));
    let has_method = keys.code(keys::METHOD).or(keys.code(keys::CONVERSION)).is_some();
    if model == Some(keys::MODEL_GEOCENTRIC) {
        Err(Error::unplaceable("its coordinates are geocentric"))
    } else if model == Some(keys::MODEL_GEOGRAPHIC) {
        geographic(keys)
    } else if let Some(code) = keys.code(keys::PROJECTED_CRS) {
        // A key has only 16 bits.
        let is_alias = WEB_MERCATOR_ALIASES.iter().any(|alias| *alias as u16 == code);
        registered(if is_alias { WEB_MERCATOR } else { code }, keys).or_else(|error| {
            if has_method { spelled_out(keys).map_err(|_| error) } else { cited().unwrap_or(Err(error)) }
        })
    } else if has_method && !is_web_mercator {
        spelled_out(keys)
    } else if let Some(crs) = cited() {
        crs
    } else if is_web_mercator {
        registered(WEB_MERCATOR, keys)
    } else if model == Some(keys::MODEL_PROJECTED) {
        Err(Error::unplaceable("its coordinate reference system (CRS) names no projection"))
    } else if keys.code(keys::GEOGRAPHIC_CRS).is_some() && keys.code(keys::LINEAR_UNIT).is_none() {
        geographic(keys)
    } else {
        Err(Error::unplaceable("it has no coordinate reference system (CRS) that is tied to the Earth"))
    }
}

fn geographic(keys: &GeoKeys) -> Result<Crs> {
    let own = Crs::custom(datum(keys, None)?, angular_unit(keys), None);
    let code = keys.code(keys::GEOGRAPHIC_CRS).filter(|code| epsg::geographic(*code).is_some());
    Ok(match code.map(|code| Crs::registered(code.into())).transpose()? {
        // GDAL lets no key override this one.
        Some(crs) if crs.datum.code == Datum::WGS84.code => crs,
        Some(crs) => overridden(crs, own),
        None => own,
    })
}

fn registered(code: u16, keys: &GeoKeys) -> Result<Crs> {
    let system = epsg::projected(code).ok_or_else(|| unknown_code(code))?;
    let crs = Crs::registered(code.into())?;
    // A file may keep a registered system and count in other units.
    let unit = linear_unit(keys)?.unwrap_or(crs.unit);
    let overrides = [keys::METHOD, keys::CONVERSION, keys::GEOGRAPHIC_CRS, keys::DATUM, keys::ELLIPSOID];
    // No keys can spell Web Mercator, so those beside its code are only an attempt.
    if code == WEB_MERCATOR || overrides.iter().all(|key| keys.code(*key).is_none()) {
        return Ok(Crs { unit, ..crs });
    }
    let datum = datum(keys, Some(&crs.datum))?;
    let projection = match keys.code(keys::METHOD).filter(|_| keys.has_parameters()) {
        Some(method) => Some(projection(keys, Method::from_geotiff(method)?, &datum, unit, Some(system.geographic))),
        None => crs.projection.clone(),
    };
    Ok(overridden(crs, Crs::custom(datum, unit, projection)))
}

/// What the keys say, under the code's name, which is marked unless they only repeat the code.
fn overridden(registered: Crs, own: Crs) -> Crs {
    let mark = if own.same_as(&registered) { "" } else { ", as changed by the file" };
    Crs { name: format!("{}{mark}", registered.name), ..own }
}

fn spelled_out(keys: &GeoKeys) -> Result<Crs> {
    let (datum, unit) = (datum(keys, None)?, linear_unit(keys)?.unwrap_or(1.0));
    let notation = match (keys.code(keys::METHOD), keys.code(keys::CONVERSION)) {
        (Some(method), conversion) if conversion.is_none() || keys.has_parameters() => {
            projection(keys, Method::from_geotiff(method)?, &datum, unit, None)
        }
        (_, Some(code)) => epsg::conversion(code).ok_or_else(|| unknown_code(code))?.to_owned(),
        _ => return Err(Error::unplaceable("its CRS names no projection")),
    };
    Ok(Crs::custom(datum, unit, Some(notation)))
}

fn projection(keys: &GeoKeys, method: Method, datum: &Datum, metres_per_unit: f64, base: Option<u16>) -> String {
    let azimuth_unit = keys.code(keys::AZIMUTH_UNIT).and_then(epsg::unit).unwrap_or(DEGREE);
    let written = Parameters {
        longitude: keys.first_number(keys::ORIGIN_LONGITUDE).unwrap_or(0.0),
        latitude: keys.first_number(keys::ORIGIN_LATITUDE).unwrap_or(0.0),
        parallels: [keys.number(keys::STANDARD_PARALLEL_1), keys.number(keys::STANDARD_PARALLEL_2)],
        scale: keys.first_number(keys::SCALE).unwrap_or(1.0),
        azimuth: angles::degrees(keys.number(keys::AZIMUTH).unwrap_or(0.0), azimuth_unit),
        grid_angle: keys.number(keys::GRID_ANGLE),
        false_origin: [keys::FALSE_EASTING, keys::FALSE_NORTHING]
            .map(|key| keys.first_number(key).unwrap_or(0.0) * metres_per_unit),
    };
    let unit = stated_angular_unit(keys, keys.code(keys::GEOGRAPHIC_CRS).or(base));
    method.notation(&angles::in_degrees(written, unit, datum))
}

/// `default` is the datum of the file's projected system.
fn datum(keys: &GeoKeys, default: Option<&Datum>) -> Result<Datum> {
    let (system, own_code) = (keys.code(keys::GEOGRAPHIC_CRS), keys.code(keys::DATUM));
    let codes = [own_code, system.and_then(epsg::geographic).map(|system| system.datum)];
    let named = codes.into_iter().flatten().find_map(Datum::registered).or(default.cloned());
    let listed = keys.code(keys::ELLIPSOID).and_then(epsg::ellipsoid).or(named.as_ref().map(|datum| datum.ellipsoid));
    let measured = keys.number(keys::SEMI_MAJOR_AXIS).filter(|major| *major != 0.0).map(|major| {
        match (keys.number(keys::INVERSE_FLATTENING).filter(|f| *f != 0.0), keys.number(keys::SEMI_MINOR_AXIS)) {
            (Some(flattening), _) => Datum::axes(major, flattening),
            (None, Some(minor)) => [major, minor],
            (None, None) if keys.number(keys::INVERSE_FLATTENING).is_some() => [major; 2],
            (None, None) => [major, listed.map_or(major, |[_, minor]| minor)],
        }
    });

    let citation = keys.text(keys::GEOGRAPHIC_CITATION);
    let cited = |label: &str| citation.split('|').find_map(|part| part.strip_prefix(label));
    let names = [cited("Datum = "), cited("GCS Name = "), citation.split('|').next()];
    let by_name = || names.into_iter().flatten().filter_map(epsg::datum_named);
    let meridian = keys.code(keys::PRIME_MERIDIAN).and_then(epsg::meridian).or(named.as_ref().map(|d| d.meridian));
    let meridian = meridian.or_else(|| {
        let value = keys.number(keys::PRIME_MERIDIAN_LONGITUDE)?;
        Some(angles::meridian(cited("Primem = ").unwrap_or_default(), value, angular_unit(keys)))
    });
    let datum = match (measured.or(listed), named) {
        (Some(ellipsoid), Some(named)) => Datum::among(named.code, ellipsoid, meridian.unwrap_or(0.0)),
        (Some(ellipsoid), None) => Datum::among(by_name(), ellipsoid, meridian.unwrap_or(0.0)),
        (None, _) => match system.or(own_code).or(keys.code(keys::ELLIPSOID)) {
            Some(code) => return Err(unknown_code(code)),
            // With no word on the datum, GDAL too takes WGS 84.
            None => by_name().find_map(Datum::registered).unwrap_or(Datum {
                code: None,
                meridian: meridian.unwrap_or(0.0),
                ..Datum::WGS84
            }),
        },
    };
    // Beside a known datum these are one of its shifts, and GDAL chooses again for the place.
    Ok(if datum.code.is_some() { datum } else { datum.shifted(keys.numbers(keys::TO_WGS84)) })
}

fn angular_unit(keys: &GeoKeys) -> f64 {
    stated_angular_unit(keys, keys.code(keys::GEOGRAPHIC_CRS))
}

/// In radians. `system` is the geographic one whose unit holds if the file states none.
fn stated_angular_unit(keys: &GeoKeys, system: Option<u16>) -> f64 {
    (keys.code(keys::ANGULAR_UNIT).and_then(epsg::unit))
        .or(keys.number(keys::ANGULAR_UNIT_SIZE).filter(|size| *size != 0.0))
        .or_else(|| Some(epsg::geographic(system?)?.radians_per_unit))
        .unwrap_or(DEGREE)
}

fn linear_unit(keys: &GeoKeys) -> Result<Option<f64>> {
    match keys.code(keys::LINEAR_UNIT) {
        Some(code) => epsg::unit(code).map(Some).ok_or_else(|| unknown_code(code)),
        None => Ok(keys.number(keys::LINEAR_UNIT_SIZE)),
    }
}
