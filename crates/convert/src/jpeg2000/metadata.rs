//! What TIFF has no tag for, in the tags that GDAL made for it.

use super::{
    bands::{Bands, Role},
    xml,
};
use crate::tiff::{Colours, Fields, Layout, Value, tag};

/// `gdal_box` is the box in which GDAL keeps a dataset's items. What it knows of bands, it keeps in a side file.
pub fn describe(bands: &Bands, layout: &Layout, gdal_box: Option<&[u8]>, fields: &mut Fields) {
    let mut items = String::new();
    for element in gdal_box.and_then(xml::parse).iter().flat_map(|root| root.children("Metadata")) {
        for item in element.children("MDI").filter(|_| element.attribute("domain").is_none_or(str::is_empty)) {
            // The GeoKeys decide that one.
            if let Some(key) = item.attribute("key").filter(|key| *key != "AREA_OR_POINT" && !key.contains('"')) {
                // In a TIFF, GDAL escapes a value twice.
                items += &format!("<Item name=\"{key}\">{}</Item>", item.text.replace('&', "&amp;"));
            }
        }
    }
    for (band, role) in bands.roles.iter().enumerate() {
        let bits = bands.depth(band).bits;
        if bits != layout.bits {
            items += &format!("<Item name=\"NBITS\" sample=\"{band}\" domain=\"IMAGE_STRUCTURE\">{bits}</Item>");
        }
        let colour = match role {
            Role::Red => "Red",
            Role::Green => "Green",
            Role::Blue => "Blue",
            Role::Alpha { .. } => "Alpha",
            Role::Other => continue,
        };
        if !matches!(layout.colours, Colours::Rgb) {
            items += &format!("<Item name=\"COLORINTERP\" sample=\"{band}\" role=\"colorinterp\">{colour}</Item>");
        }
    }
    if !items.is_empty() {
        fields.set(tag::GDAL_METADATA, Value::Text(format!("<GDALMetadata>{items}</GDALMetadata>").into()));
    }
    if let Some(nodata) = bands.nodata {
        fields.set(tag::GDAL_NODATA, Value::Text(nodata.to_string().into()));
    }
}
