//! How a file ties its pixels to the coordinates of its CRS.

use serde::{Deserialize, Serialize};

use super::{
    affine::Affine,
    keys::{self, GeoKeys},
    polynomial::{ControlPoint, LINEAR_TERMS, Polynomial, QUADRATIC_TERMS},
};
use crate::{
    error::{Error, Result},
    tiff::{Directory, tag},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Transform {
    /// From pixels, counted from the outer corner of the first, to coordinates.
    Affine(Affine),
    /// From coordinates to pixels, for control points that no affine map meets.
    Polynomial(Polynomial),
}

impl Transform {
    pub fn as_affine(&self) -> Option<Affine> {
        match self {
            Self::Affine(affine) => Some(*affine),
            Self::Polynomial(_) => None,
        }
    }

    pub fn from_tiff(directory: &Directory) -> Result<Self> {
        let [scale, ties, matrix] =
            [tag::PIXEL_SCALE, tag::TIE_POINTS, tag::TRANSFORMATION].map(|t| directory.reals(t));
        let counts_from_centre = GeoKeys::parse(directory).code(keys::RASTER_TYPE) == Some(keys::PIXEL_IS_POINT);
        let affine = match (&scale[..], &ties[..], &matrix[..]) {
            // Writers that give a negative height mean north-up all the same; south-up files use the matrix.
            (&[width, height, ..], &[column, row, _, x, y, ..], _) if width != 0.0 && height != 0.0 => {
                Affine([[width, 0.0, x - column * width], [0.0, -height.abs(), y + row * height.abs()]])
            }
            (_, _, &[a, b, _, c, d, e, _, f, ..]) => Affine([[a, b, c], [d, e, f]]),
            (_, [_, ..], _) => {
                let half = if counts_from_centre { 0.5 } else { 0.0 };
                let point = |&[column, row, _, x, y, _]: &[f64; 6]| ControlPoint {
                    pixel: [column + half, row + half],
                    coordinates: [x, y],
                };
                return Self::from_points(ties.as_chunks().0.iter().map(point).collect());
            }
            _ if directory.has(tag::RPC_COEFFICIENTS) => {
                return Err(Error::unplaceable("it has only a sensor model (RPCs); orthorectify it first"));
            }
            _ => return Err(Error::unplaceable("it has no georeferencing (no position in any CRS)")),
        };
        Self::from_affine(if counts_from_centre { affine.counted_from_corner() } else { affine })
    }

    /// Refuses a map that has no way back, or a term that is not a number.
    pub fn from_affine(affine: Affine) -> Result<Self> {
        if !affine.0.as_flattened().iter().all(|term| term.is_finite()) {
            return Err(Error::unplaceable("its position or pixel size is not a number"));
        }
        affine.inverse().map(|_| Self::Affine(affine)).ok_or_else(|| Error::unplaceable("its pixels have no size"))
    }

    /// As GDAL fits them: of the first order for up to five points, and of the second for more.
    pub fn from_points(mut points: Vec<ControlPoint>) -> Result<Self> {
        if let [first, second] = points[..] {
            // Two points are opposite corners of a north-up rectangle.
            points.push(ControlPoint {
                pixel: [second.pixel[0], first.pixel[1]],
                coordinates: [second.coordinates[0], first.coordinates[1]],
            });
        }
        let points = across_the_antimeridian(&points).unwrap_or(points);
        let linear = Polynomial::fit(&points, LINEAR_TERMS);
        let Some((linear, affine)) = linear.and_then(|linear| Some((linear, linear.linear().inverse()?))) else {
            return Err(Error::unplaceable("its ground control points (GCPs) are too few, or lie on one line"));
        };
        match Polynomial::fit(&points, QUADRATIC_TERMS) {
            Some(bent) if worst_miss(&linear, &points) > 1e-4 => Ok(Self::Polynomial(bent)),
            _ => Self::from_affine(affine),
        }
    }
}

/// In pixels.
fn worst_miss(fitted: &Polynomial, points: &[ControlPoint]) -> f64 {
    let miss = |point: &ControlPoint| {
        let [column, row] = fitted.pixel(point.coordinates);
        (column - point.pixel[0]).hypot(row - point.pixel[1])
    };
    points.iter().map(miss).fold(0.0, f64::max)
}

/// The points with longitudes that run on past 180°, if they are longitudes that fit far better so.
fn across_the_antimeridian(points: &[ControlPoint]) -> Option<Vec<ControlPoint>> {
    let turned = |point: &ControlPoint| {
        let [x, y] = point.coordinates;
        let is_near = (90.0..=180.0).contains(&x.abs()) && y.abs() <= 90.0;
        is_near.then(|| ControlPoint { coordinates: [x.rem_euclid(360.0), y], ..*point })
    };
    let turned: Vec<_> = points.iter().map(turned).collect::<Option<_>>()?;
    let miss = |points: &[ControlPoint]| Some(worst_miss(&Polynomial::fit(points, LINEAR_TERMS)?, points));
    let straddles = [1.0, -1.0].iter().all(|side| points.iter().any(|point| point.coordinates[0] * side > 0.0));
    (straddles && miss(&turned)? <= miss(points)? / 2.0 + 1e-6).then_some(turned)
}
