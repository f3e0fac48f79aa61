//! The linear map between pixels and a file's coordinates.

use super::keys::{self, GeoKeys};
use crate::{
    error::{Error, Result},
    tiff::{Directory, tag},
};

/// Each row holds the factors of the two inputs, and a constant.
#[derive(Clone, Copy, Debug)]
pub struct Affine([[f64; 3]; 2]);

impl Affine {
    /// From pixels, counted from the outer corner of the first, to coordinates.
    pub fn parse(directory: &Directory, keys: &GeoKeys) -> Result<Self> {
        let [scale, ties, matrix] =
            [tag::PIXEL_SCALE, tag::TIE_POINTS, tag::TRANSFORMATION].map(|t| directory.reals(t));
        let mut affine = match (&scale[..], &ties[..], &matrix[..]) {
            // Writers that give a negative height mean north-up all the same; south-up files use the matrix.
            (&[width, height, ..], &[column, row, _, x, y, ..], _) if width != 0.0 && height != 0.0 => {
                Self([[width, 0.0, x - column * width], [0.0, -height.abs(), y + row * height.abs()]])
            }
            (_, _, &[a, b, _, c, d, e, _, f, ..]) => Self([[a, b, c], [d, e, f]]),
            (_, [_, ..], _) => {
                return Err(Error::unplaceable("it has only ground control points (GCPs); warp it to a CRS first"));
            }
            _ if directory.has(tag::RPC_COEFFICIENTS) => {
                return Err(Error::unplaceable("it has only a sensor model (RPCs); orthorectify it first"));
            }
            _ => return Err(Error::unplaceable("it has no georeferencing (no position in any CRS)")),
        };
        if keys.code(keys::RASTER_TYPE) == Some(keys::PIXEL_IS_POINT) {
            affine.0.iter_mut().for_each(|[a, b, constant]| *constant -= (*a + *b) / 2.0);
        }
        Ok(affine)
    }

    pub fn apply(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        self.0.map(|[a, b, constant]| a * x + b * y + constant)
    }

    pub fn inverse(&self) -> Option<Self> {
        let [[a, b, c], [d, e, f]] = self.0;
        let determinant = a * e - b * d;
        let inverse = [[e, -b, b * f - e * c], [-d, a, d * c - a * f]].map(|row| row.map(|term| term / determinant));
        (determinant.is_normal() && inverse.as_flattened().iter().all(|term| term.is_finite())).then_some(Self(inverse))
    }
}
