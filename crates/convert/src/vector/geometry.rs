//! GeoJSON's geometries.

use serde::{Deserialize, Serialize};

/// x, y and perhaps a height.
pub type Position = Vec<f64>;
pub type Ring = Vec<Position>;

#[derive(Serialize, Deserialize)]
#[serde(tag = "type")]
pub enum Geometry {
    Point {
        coordinates: Position,
    },
    MultiPoint {
        coordinates: Vec<Position>,
    },
    LineString {
        coordinates: Vec<Position>,
    },
    MultiLineString {
        coordinates: Vec<Vec<Position>>,
    },
    Polygon {
        coordinates: Vec<Ring>,
    },
    MultiPolygon {
        coordinates: Vec<Vec<Ring>>,
    },
    #[serde(rename = "GeometryCollection")]
    Collection {
        geometries: Vec<Geometry>,
    },
}

impl Geometry {
    pub fn positions(&mut self) -> Box<dyn Iterator<Item = &mut Position> + '_> {
        match self {
            Self::Point { coordinates } => Box::new(Some(coordinates).filter(|it| !it.is_empty()).into_iter()),
            Self::MultiPoint { coordinates } | Self::LineString { coordinates } => Box::new(coordinates.iter_mut()),
            Self::MultiLineString { coordinates } | Self::Polygon { coordinates } => {
                Box::new(coordinates.iter_mut().flatten())
            }
            Self::MultiPolygon { coordinates } => Box::new(coordinates.iter_mut().flatten().flatten()),
            Self::Collection { geometries } => Box::new(geometries.iter_mut().flat_map(Self::positions)),
        }
    }

    pub fn polygons(&mut self) -> Vec<&mut Vec<Ring>> {
        match self {
            Self::Polygon { coordinates } => vec![coordinates],
            Self::MultiPolygon { coordinates } => coordinates.iter_mut().collect(),
            Self::Collection { geometries } => geometries.iter_mut().flat_map(Self::polygons).collect(),
            _ => Vec::new(),
        }
    }

    /// The bounds that hold both these and itself. Each position must have two numbers.
    pub fn widen(&mut self, bounds: [f64; 4]) -> [f64; 4] {
        self.positions().fold(bounds, |[west, south, east, north], position| {
            [west.min(position[0]), south.min(position[1]), east.max(position[0]), north.max(position[1])]
        })
    }

    /// One geometry of them all, of the plainest type that holds them.
    pub fn joined(mut parts: Vec<Self>) -> Self {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        if parts.iter().any(|part| std::mem::discriminant(part) != std::mem::discriminant(&parts[0])) {
            return Self::Collection { geometries: parts };
        }
        let (mut points, mut lines, mut polygons, mut others) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for part in parts {
            match part {
                Self::Point { coordinates } => points.push(coordinates),
                Self::LineString { coordinates } => lines.push(coordinates),
                Self::Polygon { coordinates } => polygons.push(coordinates),
                other => others.push(other),
            }
        }
        match (points.len(), lines.len(), polygons.len()) {
            (1.., _, _) => Self::MultiPoint { coordinates: points },
            (_, 1.., _) => Self::MultiLineString { coordinates: lines },
            (_, _, 1..) => Self::MultiPolygon { coordinates: polygons },
            _ => Self::Collection { geometries: others },
        }
    }

    /// The first ring is the shell. Rings are closed and wound as RFC 7946 asks.
    pub fn polygon(mut rings: Vec<Ring>) -> Self {
        for (index, ring) in rings.iter_mut().enumerate() {
            if ring.first() != ring.last() {
                ring.push(ring[0].clone());
            }
            if (signed_area(ring) > 0.0) != (index == 0) {
                ring.reverse();
            }
        }
        Self::Polygon { coordinates: rings }
    }
}

/// Positive for a closed ring that runs anticlockwise.
pub fn signed_area(ring: &Ring) -> f64 {
    ring.windows(2).map(|edge| (edge[0][0] - edge[1][0]) * (edge[0][1] + edge[1][1] - 2.0 * ring[0][1])).sum::<f64>()
        / 2.0
}
