//! What GDAL and ArcGIS note about an image in XML: in an `.aux.xml` file, or in the TIFF tag GDAL_METADATA.

use std::collections::BTreeMap;

use super::xml::{Element, unescaped};
use crate::{
    error::{Error, Result},
    geo::{Affine, ControlPoint, Crs, Transform},
};

const MAX_NOTE_LETTERS: usize = 200;
const MAX_COLOURS: usize = 1 << 16;

#[derive(Debug, Default)]
pub(crate) struct Aux {
    pub crs: Option<Result<Crs>>,
    pub transform: Option<Result<Transform>>,
    /// One value for each band, set apart by spaces. A pixel that has them all is empty.
    pub nodata_values: Option<String>,
    /// Counted from zero.
    pub bands: BTreeMap<usize, BandNotes>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct BandNotes {
    pub description: Option<String>,
    /// GDAL's colour interpretation, such as `Red`, `Alpha` or `NIR`.
    pub colour: Option<String>,
    pub nodata: Option<String>,
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    pub unit: Option<String>,
    pub palette: Option<Vec<[u8; 3]>>,
}

impl Aux {
    pub fn parse(text: &str) -> Result<Self> {
        let document = Element::parse(text).ok_or_else(|| Error::damaged("its XML is broken, or far too large"))?;
        // ArcGIS 9 wrote its part as the whole file.
        let (dataset, esri) = match (document.child("PAMDataset"), document.child("GeodataXform")) {
            (Some(dataset), _) => (dataset, dataset.children("Metadata").find_map(|part| part.child("GeodataXform"))),
            (None, Some(esri)) => (&document, Some(esri)),
            (None, None) => return Err(Error::damaged("it is not an .aux.xml file of GDAL or ArcGIS")),
        };
        let own_crs = esri.and_then(|esri| esri.child("SpatialReference")?.value("WKT")).or(dataset.value("SRS"));
        let points = dataset.child("GCPList").filter(|list| list.child("GCP").is_some());
        let (transform, crs) = match (dataset.value("GeoTransform").filter(|text| !is_unset(text)), points) {
            (Some(text), _) => (Some(geotransform(text)), own_crs),
            (None, Some(list)) => {
                (Some(control_points(list)), list.attribute("Projection").filter(|text| !text.is_empty()).or(own_crs))
            }
            (None, None) => (esri.and_then(esri_transform), own_crs),
        };

        let mut bands = BTreeMap::new();
        for band in dataset.children("PAMRasterBand") {
            if let Some(index) = band.attribute("band").and_then(|text| text.parse::<usize>().ok()?.checked_sub(1)) {
                bands.insert(index, BandNotes::parse(band)?);
            }
        }
        let nodata_values = metadata(dataset, "", "NODATA_VALUES").map(str::to_owned);
        Ok(Self { crs: crs.map(Crs::parse), transform, nodata_values, bands })
    }

    /// What cannot be read is left out, as GDAL leaves it out.
    pub fn from_gdal_metadata(text: &str) -> Self {
        let mut aux = Self::default();
        let document = Element::parse(text).unwrap_or_default();
        for item in document.children("GDALMetadata").flat_map(|root| root.children("Item")) {
            // GDAL escapes these values twice.
            let value = unescaped(item.text());
            let Some(sample) = item.attribute("sample") else {
                if has(item, "name", "NODATA_VALUES") && has(item, "domain", "") && !value.is_empty() {
                    aux.nodata_values = Some(value);
                }
                continue;
            };
            let (Ok(index), Some(role)) = (sample.parse(), item.attribute("role")) else { continue };
            let band = aux.bands.entry(index).or_default();
            match role.to_ascii_lowercase().as_str() {
                "description" => band.description = note(&value),
                "colorinterp" => band.colour = note(&value),
                "scale" => band.scale = number(&value),
                "offset" => band.offset = number(&value),
                "unittype" => band.unit = note(&value),
                _ => {}
            }
        }
        aux
    }
}

impl BandNotes {
    fn parse(band: &Element) -> Result<Self> {
        let factor = |name: &str| {
            let unreadable = || Error::damaged(format_args!("a band's {name} is not a number"));
            band.value(name).map(|text| number(text).ok_or_else(unreadable)).transpose()
        };
        Ok(Self {
            description: band.value("Description").or_else(|| metadata(band, "", "BandName")).and_then(note),
            colour: band.value("ColorInterp").and_then(note),
            nodata: band.child("NoDataValue").and_then(nodata),
            scale: factor("Scale")?,
            offset: factor("Offset")?,
            unit: band.value("UnitType").and_then(note),
            palette: band.child("ColorTable").map(palette).transpose()?.filter(|colours| !colours.is_empty()),
        })
    }
}

/// An absent attribute counts as empty.
fn has(element: &Element, attribute: &str, value: &str) -> bool {
    element.attribute(attribute).unwrap_or_default().eq_ignore_ascii_case(value)
}

fn metadata<'a>(parent: &'a Element, domain: &str, key: &str) -> Option<&'a str> {
    let parts = parent.children("Metadata").filter(|part| has(part, "domain", domain));
    let item = parts.flat_map(|part| part.children("MDI")).find(|item| has(item, "key", key))?;
    Some(item.text()).filter(|text| !text.is_empty())
}

fn note(text: &str) -> Option<String> {
    (!text.is_empty()).then(|| text.chars().take(MAX_NOTE_LETTERS).collect())
}

fn number(text: &str) -> Option<f64> {
    text.trim().replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

/// GDAL adds the exact bytes of a value that its fifteen digits do not give back.
fn nodata(element: &Element) -> Option<String> {
    let digits = element.attribute("le_hex_equiv").filter(|digits| digits.len() == 16);
    match digits.and_then(|digits| u64::from_str_radix(digits, 16).ok()) {
        Some(bits) => Some(format!("{:?}", f64::from_bits(bits.swap_bytes())).to_lowercase()),
        None => note(&element.text().replace(',', ".")),
    }
}

fn palette(table: &Element) -> Result<Vec<[u8; 3]>> {
    let colour = |entry: &Element| {
        let [red, green, blue] = ["c1", "c2", "c3"].map(|name| entry.attribute(name).unwrap_or("0").parse().ok());
        Some([red?, green?, blue?])
    };
    let colours: Option<_> = table.children("Entry").take(MAX_COLOURS).map(colour).collect();
    colours.ok_or_else(|| Error::damaged("a colour in its table is not three numbers from 0 to 255"))
}

fn numbers(list: &str) -> Option<Vec<f64>> {
    list.split(',').map(number).collect()
}

/// Whether this is what GDAL gives for an image with no position, and programs copy.
fn is_unset(geotransform: &str) -> bool {
    numbers(geotransform).is_some_and(|terms| terms == [0.0, 1.0, 0.0, 0.0, 0.0, 1.0])
}

fn geotransform(text: &str) -> Result<Transform> {
    match numbers(text).as_deref() {
        Some(&[c, a, b, f, d, e]) => Transform::from_affine(Affine([[a, b, c], [d, e, f]])),
        _ => Err(Error::damaged("its GeoTransform is not six numbers")),
    }
}

fn unreadable_points() -> Error {
    Error::damaged("one of its ground control points (GCPs) lacks a number")
}

fn control_points(list: &Element) -> Result<Transform> {
    let point = |point: &Element| {
        let [column, row, x, y] = ["Pixel", "Line", "X", "Y"].map(|name| point.attribute(name).and_then(number));
        Some(ControlPoint { pixel: [column?, row?], coordinates: [x?, y?] })
    };
    Transform::from_points(list.children("GCP").map(point).collect::<Option<_>>().ok_or_else(unreadable_points)?)
}

/// What ArcGIS's georeferencing leaves. Its rows count upwards from the top, and so are negative.
fn esri_transform(esri: &Element) -> Option<Result<Transform>> {
    let list = |name| {
        let values = esri.child(name).filter(|list| list.child("Double").is_some())?.children("Double");
        Some(values.map(|value| number(value.text())).collect::<Option<Vec<_>>>().unwrap_or_default())
    };
    if let (Some(sources), Some(targets)) = (list("SourceGCPs"), list("TargetGCPs")) {
        if sources.len() != targets.len() || sources.len() % 2 != 0 || sources.is_empty() {
            return Some(Err(unreadable_points()));
        }
        let pairs = sources.as_chunks().0.iter().zip(targets.as_chunks().0);
        let points: Vec<_> =
            pairs.map(|(&[x, y], &coordinates)| ControlPoint { pixel: [x, -y], coordinates }).collect();
        // They are then in inches of the scan, or in the coordinates that the image had before.
        if points.iter().any(|point| point.pixel[1] < -1.0) {
            let why = "ArcGIS's control points are not in pixels; export the raster from ArcGIS as a GeoTIFF";
            return Some(Err(Error::unplaceable(why)));
        }
        return Some(Transform::from_points(points));
    }
    Some(match (&list("CoeffX")?[..], &list("CoeffY")?[..]) {
        (&[c, a, b], &[f, d, e]) => Transform::from_affine(Affine([[a, -b, c], [d, -e, f]]).counted_from_corner()),
        _ => Err(Error::unsupported("an ArcGIS transformation that is not of the first order")),
    })
}
