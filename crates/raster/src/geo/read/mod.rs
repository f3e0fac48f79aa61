//! The spellings of a coordinate reference system.

mod angles;
mod arcinfo;
mod geokeys;
mod method;
mod wkt;
mod wkt_projection;
mod wkt_tree;

use super::{
    crs::{Crs, height_unit, unknown_code},
    keys::GeoKeys,
    projector::Projector,
};
use crate::{
    error::{Error, Result},
    tiff::Directory,
};

const EARTH_RADII: std::ops::Range<f64> = 6.3e6..6.4e6;

impl Crs {
    pub fn from_tiff(directory: &Directory) -> Result<Self> {
        geokeys::parse(&GeoKeys::parse(directory))?.checked()
    }

    /// From an EPSG code, well-known text in any dialect, or ArcInfo's keywords.
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.trim_matches(|letter: char| letter.is_whitespace() || letter == '\u{feff}');
        let unreadable = || Err(Error::unplaceable("its CRS is neither an EPSG code nor well-known text (WKT)"));
        from_codes(text)
            .or_else(|| arcinfo::parse(text))
            .or_else(|| wkt::parse(text))
            .unwrap_or_else(unreadable)?
            .checked()
    }

    fn checked(self) -> Result<Self> {
        if !self.datum.ellipsoid.iter().all(|radius| EARTH_RADII.contains(radius)) {
            let radius = self.datum.ellipsoid[0] / 1000.0;
            return Err(Error::unplaceable(format_args!("its CRS is not of the Earth (its radius is {radius:.0} km)")));
        }
        if !(self.unit.is_normal() && self.unit > 0.0) {
            return Err(Error::unplaceable("the unit of its coordinates has no size"));
        }
        Projector::new(&self, self.datum.shift.as_deref())?;
        Ok(self)
    }
}

/// `None` unless the text is one code, or two that are joined by a plus.
fn from_codes(text: &str) -> Option<Result<Crs>> {
    let code = |text: &str| {
        let text = text.trim().to_ascii_lowercase();
        let authorities = ["epsg:", "esri:", "urn:ogc:def:crs:epsg::"];
        authorities.iter().find_map(|prefix| text.strip_prefix(prefix)).unwrap_or(&text).trim().parse::<u32>().ok()
    };
    let Some((horizontal, vertical)) = text.split_once('+') else { return Some(Crs::registered(code(text)?)) };
    let (horizontal, vertical) = (code(horizontal)?, code(vertical)?);
    let unit = u16::try_from(vertical).ok().and_then(height_unit).ok_or_else(|| unknown_code(vertical));
    Some(Crs::registered(horizontal).and_then(|crs| Ok(Crs { height_unit: Some(unit?), ..crs })))
}
