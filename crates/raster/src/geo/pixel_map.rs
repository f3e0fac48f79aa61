//! A transform made ready to run both ways over an image of known size.

use super::{affine::Affine, polynomial::Polynomial, transform::Transform};
use crate::error::{Error, Result};

const OUTLINE_STEPS: u8 = 16;

#[derive(Clone, Copy)]
pub struct PixelMap {
    to_coordinates: Affine,
    to_pixels: Affine,
    bend: Option<Bend>,
}

/// A polynomial and the box around the image in which it holds. Further out it would fold back and draw the image again.
#[derive(Clone, Copy)]
struct Bend {
    polynomial: Polynomial,
    least: [f64; 2],
    most: [f64; 2],
}

impl PixelMap {
    pub fn new(transform: &Transform, size: [f64; 2]) -> Result<Self> {
        let inverse = |affine: Affine| affine.inverse().ok_or_else(|| Error::unplaceable("its pixels have no size"));
        match *transform {
            Transform::Affine(affine) => Ok(Self { to_coordinates: affine, to_pixels: inverse(affine)?, bend: None }),
            Transform::Polynomial(polynomial) => {
                let bend = Bend::around(polynomial, size).ok_or_else(|| {
                    Error::unplaceable("its ground control points (GCPs) fold it over itself; one may be mistyped")
                })?;
                let to_pixels = polynomial.linear();
                Ok(Self { to_coordinates: inverse(to_pixels)?, to_pixels, bend: Some(bend) })
            }
        }
    }

    pub fn pixel(&self, coordinates: [f64; 2]) -> [f64; 2] {
        let straight = self.to_pixels.apply(coordinates);
        let Some(Bend { polynomial, least, most }) = &self.bend else { return straight };
        let nearest = [0, 1].map(|axis| coordinates[axis].max(least[axis]).min(most[axis]));
        let (bent, unbent) = (polynomial.pixel(nearest), self.to_pixels.apply(nearest));
        [0, 1].map(|axis| straight[axis] + bent[axis] - unbent[axis])
    }

    pub fn coordinates(&self, pixel: [f64; 2]) -> [f64; 2] {
        let bent = self.bend.as_ref().and_then(|bend| bend.polynomial.coordinates(pixel));
        bent.unwrap_or_else(|| self.to_coordinates.apply(pixel))
    }
}

impl Bend {
    fn around(polynomial: Polynomial, [width, height]: [f64; 2]) -> Option<Self> {
        let (mut least, mut most) = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
        let fractions = (0..=OUTLINE_STEPS).map(|step| f64::from(step) / f64::from(OUTLINE_STEPS));
        for [x, y] in fractions.flat_map(|t| [[t, 0.0], [t, 1.0], [0.0, t], [1.0, t]]) {
            let point = polynomial.coordinates([x * width, y * height])?;
            least = [0, 1].map(|axis| least[axis].min(point[axis]));
            most = [0, 1].map(|axis| most[axis].max(point[axis]));
        }
        let margin = [0, 1].map(|axis| (most[axis] - least[axis]) / 50.0);
        Some(Self {
            polynomial,
            least: [0, 1].map(|axis| least[axis] - margin[axis]),
            most: [0, 1].map(|axis| most[axis] + margin[axis]),
        })
    }
}
