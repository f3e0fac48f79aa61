//! Where on Earth each pixel is.

mod affine;
mod crs;
mod epsg;
mod esri;
mod extent;
pub(crate) mod keys;
mod method;
mod projector;

pub(crate) use extent::Extent;

use self::{affine::Affine, crs::Crs, extent::wrap_longitude, keys::GeoKeys, projector::Projector};
use crate::{
    error::{Error, Result},
    tiff::{Directory, Layout},
};

/// The radius of Web Mercator's sphere, in metres.
pub(crate) const EARTH_RADIUS: f64 = 6_378_137.0;
/// The latitude at which Web Mercator's square ends.
const MERCATOR_LIMIT: f64 = 85.051_128_779_806_6;

pub(crate) fn is_geographic_code(code: u16) -> bool {
    epsg::geographic(code).is_some()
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
    pub fn parse(directory: &Directory, layout: &Layout) -> Result<Self> {
        let keys = GeoKeys::parse(directory);
        let affine = Affine::parse(directory, &keys)?;
        let crs = Crs::from_keys(&keys)?;
        let size = [layout.width as f64, layout.height as f64];
        let off_the_globe =
            || Error::unplaceable(format_args!("its coordinates are outside the range of {}", crs.name));

        // A datum has several shifts, each for a region, so the image is first placed roughly.
        let mut mapping = Mapping::new(Projector::new(&crs, None)?, affine, size)?;
        let (_, rough_center) = mapping.anchor().ok_or_else(off_the_globe)?;
        if let Some(shift) = crs.datum.shift.as_deref().or_else(|| epsg::shift(crs.datum.code?, rough_center)) {
            mapping = Mapping::new(Projector::new(&crs, Some(shift))?, affine, size)?;
        }

        let degrees = |pixel| affine.apply(pixel).map(|coordinate| (coordinate * crs.unit).to_degrees().abs());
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
            crs_name: crs.name,
            mapping,
            extent,
        })
    }
}

/// Between WGS 84 degrees and full-resolution pixels.
pub(crate) struct Mapping {
    projector: Projector,
    to_coordinates: Affine,
    to_pixels: Affine,
    /// The x of the image's middle and the map's period, where the map repeats sideways.
    repeat: Option<(f64, f64)>,
    pub size: [f64; 2],
}

impl Mapping {
    fn new(projector: Projector, to_coordinates: Affine, size: [f64; 2]) -> Result<Self> {
        let to_pixels = to_coordinates.inverse().ok_or_else(|| Error::unplaceable("its pixels have no size"))?;
        let [middle, _] = to_coordinates.apply(size.map(|side| side / 2.0));
        Ok(Self {
            repeat: projector.period().map(|period| (middle, period)),
            projector,
            to_coordinates,
            to_pixels,
            size,
        })
    }

    /// The column and row of a place, which may be outside the image.
    pub fn pixel(&self, place: [f64; 2]) -> Option<[f64; 2]> {
        let [mut x, y] = self.projector.forward(place)?;
        if let Some((middle, period)) = self.repeat {
            x -= ((x - middle) / period).round() * period;
        }
        Some(self.to_pixels.apply([x, y]))
    }

    /// The place of a column and row, if it is on the globe.
    pub fn locate(&self, pixel: [f64; 2]) -> Option<[f64; 2]> {
        let [longitude, latitude] = self.projector.inverse(self.to_coordinates.apply(pixel))?;
        let place = [wrap_longitude(longitude), latitude.clamp(-90.0, 90.0)];
        // Off the globe, many projections answer with some other place instead of failing.
        let back = self.pixel(place)?;
        let slack = 1.0 + self.size[0].max(self.size[1]) / 100.0;
        (self.repeat.is_some() || (back[0] - pixel[0]).hypot(back[1] - pixel[1]) <= slack).then_some(place)
    }

    /// The pixel nearest the middle that is on the globe, and its place.
    fn anchor(&self) -> Option<([f64; 2], [f64; 2])> {
        const OUTWARD: [f64; 7] = [0.5, 0.35, 0.65, 0.2, 0.8, 0.05, 0.95];
        let mut pixels = OUTWARD.iter().flat_map(|y| OUTWARD.map(|x| [x * self.size[0], y * self.size[1]]));
        pixels.find_map(|pixel| Some((pixel, self.locate(pixel)?)))
    }

    /// The shorter side of `pixel` on the ground, in metres.
    fn resolution(&self, pixel: [f64; 2]) -> Option<f64> {
        const STEP: f64 = 0.25;
        let on_sphere = |pixel| {
            let [longitude, latitude] = self.locate(pixel)?.map(f64::to_radians);
            Some([latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin(), latitude.sin()])
        };
        let here = on_sphere(pixel)?;
        let distance = |there: [f64; 3]| (0..3).map(|axis| (there[axis] - here[axis]).powi(2)).sum::<f64>().sqrt();
        let across = distance(on_sphere([pixel[0] + STEP, pixel[1]])?);
        let down = distance(on_sphere([pixel[0], pixel[1] + STEP])?);
        Some(across.min(down) / STEP * EARTH_RADIUS).filter(|metres| metres.is_normal())
    }
}
