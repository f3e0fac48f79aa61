//! The whole way between a place on Earth and a pixel.

use super::{pixel_map::PixelMap, projector::Projector};

/// The radius of Web Mercator's sphere, in metres.
pub(crate) const EARTH_RADIUS: f64 = 6_378_137.0;

/// Between WGS 84 degrees and full-resolution pixels.
pub(crate) struct Mapping {
    projector: Projector,
    pixels: PixelMap,
    /// The x of the image's middle and the map's period, where the map repeats sideways.
    repeat: Option<(f64, f64)>,
    pub size: [f64; 2],
}

impl Mapping {
    pub(super) fn new(projector: Projector, pixels: PixelMap, size: [f64; 2]) -> Self {
        let [middle, _] = pixels.coordinates(size.map(|side| side / 2.0));
        Self { repeat: projector.period().map(|period| (middle, period)), projector, pixels, size }
    }

    /// The column and row of a place, which may be outside the image.
    pub fn pixel(&self, place: [f64; 2]) -> Option<[f64; 2]> {
        let [mut x, y] = self.projector.forward(place)?;
        if let Some((middle, period)) = self.repeat {
            x -= ((x - middle) / period).round() * period;
        }
        Some(self.pixels.pixel([x, y]))
    }

    /// The place of a column and row, if it is on the globe.
    pub fn locate(&self, pixel: [f64; 2]) -> Option<[f64; 2]> {
        let [longitude, latitude] = self.projector.inverse(self.pixels.coordinates(pixel))?;
        let place = [wrap_longitude(longitude), latitude.clamp(-90.0, 90.0)];
        // Off the globe, many projections answer with some other place instead of failing.
        let back = self.pixel(place)?;
        let slack = 1.0 + self.size[0].max(self.size[1]) / 100.0;
        (self.repeat.is_some() || (back[0] - pixel[0]).hypot(back[1] - pixel[1]) <= slack).then_some(place)
    }

    /// The pixel nearest the middle that is on the globe, and its place.
    pub(super) fn anchor(&self) -> Option<([f64; 2], [f64; 2])> {
        const OUTWARD: [f64; 7] = [0.5, 0.35, 0.65, 0.2, 0.8, 0.05, 0.95];
        let mut pixels = OUTWARD.iter().flat_map(|y| OUTWARD.map(|x| [x * self.size[0], y * self.size[1]]));
        pixels.find_map(|pixel| Some((pixel, self.locate(pixel)?)))
    }

    /// The shorter side of `pixel` on the ground, in metres.
    pub(super) fn resolution(&self, pixel: [f64; 2]) -> Option<f64> {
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

/// The same meridian, from -180 up to 180.
pub(super) fn wrap_longitude(longitude: f64) -> f64 {
    if (-180.0..180.0).contains(&longitude) { longitude } else { (longitude + 180.0).rem_euclid(360.0) - 180.0 }
}
