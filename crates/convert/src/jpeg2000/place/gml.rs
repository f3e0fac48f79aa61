//! GMLJP2: a grid given by the centre of its first pixel and two steps, in the axis order of its CRS.

use super::{
    MODEL_GEOGRAPHIC, MODEL_PROJECTED, MODEL_TYPE,
    axes::{self, Axes},
};
use crate::{
    jpeg2000::xml::{self, Element},
    tiff::{Fields, Value, tag},
};

const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_AREA: u16 = 1;
const GEOGRAPHIC_CRS: u16 = 2048;
pub const PROJECTED_CRS: u16 = 3072;
/// The comment by which GDAL marks steps that are listed in the order of the axes too.
const SWAPPED_STEPS: &[u8] = b"GDAL_JP2K_ALT_OFFSETVECTOR_ORDER=TRUE";

pub fn fields(document: &[u8]) -> Option<Fields> {
    let root = xml::parse(document)?;
    let grid = root.find("RectifiedGrid")?;
    let point = grid.child("origin")?.child("Point")?;
    let mut origin = pair(point.child("pos").or(point.child("coordinates"))?)?;
    let mut steps = grid.children("offsetVector").map(pair);
    let (mut across, mut down) = (steps.next()??, steps.next()??);

    let envelope = root.child("boundedBy").and_then(|bounds| bounds.child("Envelope"));
    let name = [Some(point), envelope, Some(grid)].into_iter().flatten().find_map(|found| found.attribute("srsName"));
    let mut fields = Fields::default();
    if let Some((code, follows_epsg)) = name.and_then(epsg_code) {
        // The numbers mean nothing without the order of the axes.
        let code = u16::try_from(code).ok()?;
        let Axes { geographic, north_first } = axes::of(code)?;
        if north_first && follows_epsg && !names_east_first(grid) {
            [&mut origin, &mut across, &mut down].into_iter().for_each(|pair| pair.reverse());
            if document.windows(SWAPPED_STEPS.len()).any(|window| window == SWAPPED_STEPS) {
                (across, down) = (down, across);
            }
        }
        let (model, key) =
            if geographic { (MODEL_GEOGRAPHIC, GEOGRAPHIC_CRS) } else { (MODEL_PROJECTED, PROJECTED_CRS) };
        let keys = [[1, 1, 0, 3], [MODEL_TYPE, 0, 1, model], [RASTER_TYPE, 0, 1, PIXEL_IS_AREA], [key, 0, 1, code]];
        fields.set(tag::GEO_KEYS, Value::Shorts(keys.concat()));
    }
    let [x, y] =
        [0, 1].map(|axis| [across[axis], down[axis], 0.0, origin[axis] - across[axis] / 2.0 - down[axis] / 2.0]);
    fields.set(tag::TRANSFORMATION, Value::Doubles([x, y, [0.0; 4], [0.0, 0.0, 0.0, 1.0]].concat()));
    Some(fields)
}

fn pair(element: &Element) -> Option<[f64; 2]> {
    let words = element.text.split(|letter: char| letter == ',' || letter.is_whitespace());
    let mut numbers =
        words.filter(|word| !word.is_empty()).map(|word| word.parse().ok().filter(|n: &f64| n.is_finite()));
    Some([numbers.next()??, numbers.next()??])
}

/// The code in a CRS's name, and whether that spelling means EPSG's order of axes and not always east first.
fn epsg_code(name: &str) -> Option<(u32, bool)> {
    let name = name.trim().to_ascii_lowercase();
    if let Some(code) = name.strip_prefix("epsg:") {
        return Some((code.parse().ok()?, false));
    }
    let (_, path) = name.split_once(":def:crs:").or(name.split_once("/def/crs/"))?;
    let mut parts = path.split([':', '/']);
    match (parts.next()?, parts.next_back()?) {
        ("epsg", code) => Some((code.parse().ok()?, true)),
        ("ogc", "crs84") => Some((4326, false)),
        _ => None,
    }
}

/// Pléiades products overrule EPSG in this way.
fn names_east_first(grid: &Element) -> bool {
    let mut names = grid.children("axisName").map(|name| name.text.trim().to_ascii_lowercase());
    let mut is_next =
        |starts: [&str; 2]| names.next().is_some_and(|name| starts.iter().any(|start| name.starts_with(start)));
    is_next(["east", "long"]) && is_next(["north", "lat"])
}
