//! GeoJSON, also with the `crs` member that GIS programs still write. Features are parsed one at a time, and their
//! properties stay text.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::{Value, value::RawValue};

use super::{collection::Collection, damaged, geometry::Geometry};
use crate::error::Result;

#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON object")]
struct Document<'a> {
    #[serde(rename = "type")]
    kind: String,
    #[serde(default)]
    crs: Value,
    #[serde(borrow, default)]
    features: Vec<&'a RawValue>,
}

#[derive(Deserialize)]
#[serde(expecting = "a feature")]
struct Feature<'a> {
    #[serde(borrow)]
    id: Option<&'a RawValue>,
    geometry: Option<Geometry>,
    #[serde(borrow)]
    properties: Option<&'a RawValue>,
}

/// Without the text of the file that serde quotes, since recipients see the cause.
fn fault(error: &serde_json::Error) -> String {
    match error.classify() {
        serde_json::error::Category::Eof => "it ends too soon".into(),
        serde_json::error::Category::Data => "it is JSON, but not GeoJSON".into(),
        _ => format!("its JSON is not valid at line {}, column {}", error.line(), error.column()),
    }
}

/// `fallback_crs` is for coordinates that cannot be degrees, in a file that names no system.
pub fn read(text: &str, mut fallback_crs: Option<&str>, collection: &mut Collection) -> Result<()> {
    let text = &*without_non_numbers(text);
    let document: Document = serde_json::from_str(text).map_err(|error| damaged(fault(&error)))?;
    if let Some(crs) = named_crs(&document.crs) {
        collection.set_crs(&crs)?;
        fallback_crs = None;
    }
    let mut add = |feature: Result<Feature>| {
        let mut feature = match feature {
            Ok(feature) => feature,
            Err(fault) => {
                collection.leave_out(fault);
                return Ok(());
            }
        };
        if let Some(first) = feature.geometry.as_mut().and_then(|geometry| geometry.positions().next())
            && let Some(crs) = fallback_crs.take()
            && first.iter().zip([360.0, 90.0]).any(|(coordinate, most)| coordinate.abs() > most)
        {
            collection.set_crs(crs)?;
        }
        match feature.properties.filter(|it| it.get().starts_with('{')) {
            Some(properties) => collection.add(feature.id, feature.geometry, compact(properties)),
            None => collection.add(feature.id, feature.geometry, serde_json::Map::new()),
        }
    };
    match document.kind.as_str() {
        "FeatureCollection" => document.features.iter().zip(1..).try_for_each(|(feature, number): (_, usize)| {
            add(serde_json::from_str(feature.get()).map_err(|_| damaged(format_args!("feature {number} is not valid"))))
        }),
        "Feature" => add(serde_json::from_str(text).map_err(|error| damaged(fault(&error)))),
        _ => {
            let geometry = serde_json::from_str(text).map_err(|error| damaged(fault(&error)));
            add(geometry.map(|geometry| Feature { id: None, geometry, properties: None }))
        }
    }
}

/// Python writes `NaN` and `Infinity`, which JSON lacks. They become null.
fn without_non_numbers(text: &str) -> Cow<'_, str> {
    const WORDS: [&str; 3] = ["NaN", "-Infinity", "Infinity"];
    if !WORDS.iter().any(|word| text.contains(word)) {
        return text.into();
    }
    let (mut mended, mut rest, mut in_string) = (String::new(), text, false);
    while let Some(letter) = rest.chars().next() {
        let escaped = rest[letter.len_utf8()..].chars().next().filter(|_| letter == '\\').map_or(0, char::len_utf8);
        let (length, put) = match WORDS.iter().find(|word| !in_string && rest.starts_with(**word)) {
            Some(word) => (word.len(), "null"),
            None => (letter.len_utf8() + escaped, &rest[..letter.len_utf8() + escaped]),
        };
        mended.push_str(put);
        (rest, in_string) = (&rest[length..], in_string != (letter == '"'));
    }
    mended.into()
}

/// Without the indentation of its lines. JSON has no line end inside a string.
fn compact(json: &RawValue) -> Box<RawValue> {
    RawValue::from_string(json.get().lines().map(str::trim).collect()).unwrap_or_else(|_| json.to_owned())
}

/// `None` for GeoJSON's own system.
fn named_crs(crs: &Value) -> Option<String> {
    let properties = &crs["properties"];
    if let Some(code) = properties["code"].as_u64() {
        return Some(code.to_string());
    }
    let name = properties["name"].as_str().or(properties["href"].as_str())?.trim();
    if name.ends_with("CRS84") || name.ends_with("CRS84h") {
        return None;
    }
    // A compound name lists the horizontal system first.
    let horizontal = name.split(',').find(|part| part.to_uppercase().contains("EPSG"));
    let code = horizontal.and_then(|part| part.rsplit([':', '/']).next()).filter(|_| !name.contains('['));
    Some(code.unwrap_or(name).into())
}
