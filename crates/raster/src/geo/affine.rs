//! A linear map of the plane.

use serde::{Deserialize, Serialize};

/// Each row holds the factors of the two inputs, and a constant.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Affine(pub [[f64; 3]; 2]);

impl Affine {
    pub fn apply(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        self.0.map(|[a, b, constant]| a * x + b * y + constant)
    }

    pub fn inverse(&self) -> Option<Self> {
        let [[a, b, c], [d, e, f]] = self.0;
        let determinant = a * e - b * d;
        let inverse = [[e, -b, b * f - e * c], [-d, a, d * c - a * f]].map(|row| row.map(|term| term / determinant));
        (determinant.is_normal() && inverse.as_flattened().iter().all(|term| term.is_finite())).then_some(Self(inverse))
    }

    /// For a map that counts pixels from the centre of the first, the same map counting from its outer corner.
    pub fn counted_from_corner(self) -> Self {
        Self(self.0.map(|[a, b, constant]| [a, b, constant - (a + b) / 2.0]))
    }
}
