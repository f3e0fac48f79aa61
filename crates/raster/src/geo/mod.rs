//! Where on Earth each pixel is.

mod affine;
mod compare;
mod crs;
mod epsg;
mod extent;
pub(crate) mod keys;
mod mapping;
mod pixel_map;
mod polynomial;
mod projector;
mod read;
mod reprojection;
#[cfg(test)]
mod tests;
mod transform;
mod unit;

pub(crate) use affine::Affine;
pub(crate) use crs::Crs;
pub(crate) use extent::Extent;
pub(crate) use mapping::{EARTH_RADIUS, Mapping};
pub(crate) use polynomial::ControlPoint;
pub use reprojection::Reprojection;
pub(crate) use transform::Transform;
pub(crate) use unit::Unit;

use self::{pixel_map::PixelMap, projector::Projector};
use crate::error::{Error, Result};

/// The latitude at which Web Mercator's square ends.
const MERCATOR_LIMIT: f64 = 85.051_128_779_806_6;

pub(crate) fn is_geographic_code(code: u16) -> bool {
    epsg::geographic(code).is_some()
}

/// Whether `text`, an EPSG code or well-known text, gives a coordinate reference system that images can be placed by.
pub fn check_crs(text: &str) -> Result<(), Error> {
    Crs::parse(text).map(drop)
}

/// An image's place on Earth.
pub(crate) struct Placement {
    pub mapping: Mapping,
    pub crs_name: String,
    pub extent: Extent,
    /// Longitude and latitude of a point near the middle that a web map can show.
    pub center: [f64; 2],
    /// The size of a pixel near the middle, in metres on the ground.
    pub resolution: f64,
}

impl Placement {
    pub fn new(crs: &Crs, transform: &Transform, size: [f64; 2]) -> Result<Self> {
        let pixels = PixelMap::new(transform, size)?;
        let off_the_globe =
            || Error::unplaceable(format_args!("its coordinates are outside the range of {}", crs.name));

        // A datum has several shifts, each for a region, so the image is first placed roughly.
        let mut mapping = Mapping::new(Projector::new(crs, None)?, pixels, size);
        let (_, rough_center) = mapping.anchor().ok_or_else(off_the_globe)?;
        if let Some(shift) = crs.datum.shift_at(rough_center) {
            mapping = Mapping::new(Projector::new(crs, Some(shift))?, pixels, size);
        }

        let degrees = |pixel| pixels.coordinates(pixel).map(|coordinate| (coordinate * crs.unit).to_degrees().abs());
        let is_plausible = |[longitude, latitude]: [f64; 2]| longitude <= 540.0 && latitude <= 100.0;
        if crs.projection.is_none()
            && ![[0.5; 2], size.map(|side| side - 0.5)].map(degrees).into_iter().all(is_plausible)
        {
            return Err(off_the_globe());
        }
        let extent = Extent::measure(&mapping).ok_or_else(off_the_globe)?;
        if extent.south >= MERCATOR_LIMIT || extent.north <= -MERCATOR_LIMIT {
            return Err(Error::unplaceable("it lies wholly beyond 85° of latitude, where Web Mercator ends"));
        }
        let (pixel, [longitude, latitude]) = mapping.anchor().ok_or_else(off_the_globe)?;
        let [west, south, east, north] = extent.bounds();
        let resolution = mapping.resolution(pixel).filter(|_| west < east && south < north);
        let visible_middle = (south.max(-MERCATOR_LIMIT) + north.min(MERCATOR_LIMIT)) / 2.0;
        Ok(Self {
            center: [longitude, if latitude.abs() < MERCATOR_LIMIT { latitude } else { visible_middle }],
            resolution: resolution.ok_or_else(|| Error::unplaceable("its pixels have no size on the ground"))?,
            crs_name: crs.name.clone(),
            mapping,
            extent,
        })
    }
}
