//! A JP2's own georeferencing, as GeoTIFF fields.

mod axes;
mod geojp2;
mod gml;

use super::boxes::Boxes;
use crate::tiff::{Fields, Value, tag};

const MODEL_TYPE: u16 = 1024;
const MODEL_PROJECTED: u16 = 1;
const MODEL_GEOGRAPHIC: u16 = 2;

/// The most complete of the boxes, and GeoJP2 before GMLJP2. As in GDAL, one that cannot be read is passed over.
pub fn fields(boxes: &Boxes) -> Fields {
    let geotiffs = boxes.geotiffs.iter().filter_map(|bytes| geojp2::fields(bytes));
    let candidates = geotiffs.chain(boxes.gml.as_deref().and_then(gml::fields));
    candidates.min_by_key(|fields| (!has_position(fields), !has_crs(fields))).unwrap_or_default()
}

fn has_position(fields: &Fields) -> bool {
    fields.get(tag::TIE_POINTS).or(fields.get(tag::TRANSFORMATION)).is_some()
}

fn has_crs(fields: &Fields) -> bool {
    let Some(Value::Shorts(keys)) = fields.get(tag::GEO_KEYS) else { return false };
    // A local grid has neither one of these models nor a code.
    keys.as_chunks().0.iter().skip(1).any(|key| {
        matches!(key, [MODEL_TYPE, 0, _, MODEL_PROJECTED | MODEL_GEOGRAPHIC] | [gml::PROJECTED_CRS, 0, _, 1..32767])
    })
}
