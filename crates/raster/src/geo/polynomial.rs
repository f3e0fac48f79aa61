//! A map from coordinates to pixels that is fitted to control points by least squares.

use serde::{Deserialize, Serialize};

use super::affine::Affine;

pub const LINEAR_TERMS: usize = 3;
pub const QUADRATIC_TERMS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ControlPoint {
    /// Column and row, from the outer corner of the first pixel.
    pub pixel: [f64; 2],
    pub coordinates: [f64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Polynomial {
    /// Coordinates count from here in steps of `spread`, or their squares would drown the other terms.
    middle: [f64; 2],
    spread: f64,
    /// For the column and the row, the factors of 1, x, y, x², xy and y².
    factors: [[f64; QUADRATIC_TERMS]; 2],
}

impl Polynomial {
    /// Uses the first `count` terms. `None` if the points do not settle them all, as when they lie on a line.
    pub(super) fn fit(points: &[ControlPoint], count: usize) -> Option<Self> {
        let middle = [0, 1].map(|axis| points.iter().map(|p| p.coordinates[axis]).sum::<f64>() / points.len() as f64);
        let distance =
            |point: &ControlPoint| (point.coordinates[0] - middle[0]).hypot(point.coordinates[1] - middle[1]);
        let spread = points.iter().map(distance).fold(0.0, f64::max);
        let mut fitted = Self { middle, spread, factors: Default::default() };

        // Gram-Schmidt on one column for each term, which leaves a triangle of weights to solve.
        let column = |term: usize| points.iter().map(|p| fitted.terms(p.coordinates)[term]).collect();
        let targets = [0, 1].map(|axis| points.iter().map(|point| point.pixel[axis]).collect());
        let mut columns: Vec<Vec<f64>> = (0..count).map(column).chain(targets).collect();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut weights = [[0.0; QUADRATIC_TERMS + 2]; QUADRATIC_TERMS];
        for term in 0..count {
            let own = std::mem::take(&mut columns[term]);
            let square = Some(dot(&own, &own)).filter(|square| *square > 1e-14 * points.len() as f64)?;
            for (later, values) in columns.iter_mut().enumerate().skip(term + 1) {
                let weight = dot(&own, values) / square;
                values.iter_mut().zip(&own).for_each(|(value, own)| *value -= weight * own);
                weights[term][later] = weight;
            }
        }
        for (axis, factors) in fitted.factors.iter_mut().enumerate() {
            for term in (0..count).rev() {
                factors[term] = weights[term][count + axis] - dot(&weights[term][..count], factors);
            }
        }
        (spread.is_normal() && fitted.factors.as_flattened().iter().all(|factor| factor.is_finite())).then_some(fitted)
    }

    fn terms(&self, coordinates: [f64; 2]) -> [f64; QUADRATIC_TERMS] {
        let [x, y] = [0, 1].map(|axis| (coordinates[axis] - self.middle[axis]) / self.spread);
        [1.0, x, y, x * x, x * y, y * y]
    }

    pub(super) fn pixel(&self, coordinates: [f64; 2]) -> [f64; 2] {
        let terms = self.terms(coordinates);
        self.factors.map(|factors| factors.iter().zip(terms).map(|(factor, term)| factor * term).sum())
    }

    /// The linear map that agrees with this one at `coordinates`, in value and slope.
    fn tangent(&self, coordinates: [f64; 2]) -> Affine {
        let ([_, x, y, ..], pixel) = (self.terms(coordinates), self.pixel(coordinates));
        Affine([0, 1].map(|axis| {
            let [_, by_x, by_y, by_xx, by_xy, by_yy] = self.factors[axis];
            let a = (by_x + 2.0 * by_xx * x + by_xy * y) / self.spread;
            let b = (by_y + 2.0 * by_yy * y + by_xy * x) / self.spread;
            [a, b, pixel[axis] - a * coordinates[0] - b * coordinates[1]]
        }))
    }

    /// The map without its bend.
    pub(super) fn linear(&self) -> Affine {
        self.tangent(self.middle)
    }

    /// The way back, by Newton's method. `None` beyond a fold.
    pub(super) fn coordinates(&self, pixel: [f64; 2]) -> Option<[f64; 2]> {
        let mut guess = self.middle;
        for _ in 0..20 {
            guess = self.tangent(guess).inverse()?.apply(pixel);
            let [column, row] = self.pixel(guess);
            if (column - pixel[0]).hypot(row - pixel[1]) < 1e-5 {
                return Some(guess);
            }
        }
        None
    }
}
