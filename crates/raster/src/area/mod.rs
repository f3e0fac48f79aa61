//! A part of the Earth, as polygons whose edges are straight in longitude and latitude, as GeoJSON's are.

mod check;
mod clip;

use crate::ring::{self, Bounds, Point};

/// A shell and its holes, in degrees. Each ends where it starts.
pub type Polygon = Vec<Vec<Point>>;

const WORLD: Bounds = [-180.0, -90.0, 180.0, 90.0];
/// How many strips an edge may be listed in, on average.
const STRIPS_AN_EDGE: f64 = 8.0;
const MOST_STRIPS: f64 = 4096.0;

/// Where something lies, with respect to an area.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Inside,
    Outside,
    /// The outline may pass through it.
    Edge,
}

/// All that any of its polygons covers.
pub struct Area {
    /// Shells run anticlockwise and holes clockwise, so a place is inside if they wind round it more than 0 times. A
    /// polygon that crosses the antimeridian is here twice, once for each side.
    rings: Vec<(Bounds, Vec<Point>)>,
    bounds: Bounds,
    edges: Vec<[Point; 2]>,
    /// The edges that reach into each of some equal bands of latitude.
    strips: Vec<Vec<u32>>,
}

impl Area {
    /// For polygons that have passed [`Self::check`].
    pub fn new(polygons: &[Polygon]) -> Self {
        let mut rings = Vec::new();
        for polygon in polygons.iter().map(check::tidy) {
            let crosses = ring::bounds(polygon.iter().flatten())[2] > 180.0;
            for turn in [0.0].into_iter().chain(crosses.then_some(-360.0)) {
                rings.extend(polygon.iter().map(|ring| turned(ring, turn)).map(|ring| (ring::bounds(&ring), ring)));
            }
        }
        let edges: Vec<_> = rings.iter().flat_map(|(_, ring)| ring::edges(ring)).collect();
        let bounds = ring::bounds(edges.iter().flatten());
        let climbed: f64 = edges.iter().map(|[from, to]| (to[1] - from[1]).abs()).sum();
        let count = STRIPS_AN_EDGE * edges.len() as f64 * (bounds[3] - bounds[1]) / climbed;
        let strips = vec![Vec::new(); (count.min(MOST_STRIPS) as usize).max(1)];
        let mut area = Self { rings, bounds, edges, strips };
        for (number, edge) in area.edges.iter().enumerate() {
            let [_, south, _, north] = ring::bounds(edge);
            for strip in area.strip_of(south)..=area.strip_of(north) {
                area.strips[strip].push(number as u32);
            }
        }
        area
    }

    /// Roughly how many bytes this holds.
    pub fn memory(&self) -> usize {
        let strips = self.strips.iter().map(|strip| size_of_val(strip) + strip.capacity() * size_of::<u32>());
        self.edges.len() * 3 * size_of::<Point>() + strips.sum::<usize>()
    }

    fn strip_of(&self, latitude: f64) -> usize {
        let share = (latitude - self.bounds[1]) / (self.bounds[3] - self.bounds[1]);
        ((share * self.strips.len() as f64) as usize).min(self.strips.len() - 1)
    }

    /// Those that reach between two latitudes, each once, and a few beside them.
    pub(crate) fn edges_between(&self, south: f64, north: f64) -> impl Iterator<Item = [Point; 2]> {
        let first = self.strip_of(south);
        (first..=self.strip_of(north)).flat_map(move |strip| {
            let edges = self.strips[strip].iter().map(|number| self.edges[*number as usize]);
            edges.filter(move |[from, to]| strip == first || self.strip_of(from[1].min(to[1])) == strip)
        })
    }

    pub fn contains(&self, [longitude, latitude]: Point) -> bool {
        let longitude = longitude - ((longitude + 180.0) / 360.0).floor() * 360.0;
        let passed = self.edges_between(latitude, latitude).filter_map(|edge| crossing(edge, latitude));
        passed.filter(|(at, _)| *at < longitude).map(|(_, turns)| turns).sum::<i32>() > 0
    }

    /// Of a box from west and south to east and north.
    pub fn side(&self, bounds: Bounds) -> Side {
        let [west, south, east, north] = bounds;
        let corners = [[west, south], [east, south], [east, north], [west, north]];
        let passes = |edge: [Point; 2]| {
            let sides = || corners.iter().map(move |corner| ring::side(edge, *corner));
            ring::overlap(ring::bounds(&edge), bounds) && !sides().all(|it| it > 0.0) && !sides().all(|it| it < 0.0)
        };
        if west < -180.0 || east > 180.0 || self.edges_between(south, north).any(passes) {
            Side::Edge
        } else if self.contains([west.midpoint(east), south.midpoint(north)]) {
            Side::Inside
        } else {
            Side::Outside
        }
    }
}

/// The longitude at which an edge crosses a latitude, and what it adds to the winding of all that lies to its east.
pub(crate) fn crossing([from, to]: [Point; 2], latitude: f64) -> Option<(f64, i32)> {
    ((from[1] > latitude) != (to[1] > latitude)).then(|| {
        let longitude = from[0] + (latitude - from[1]) / (to[1] - from[1]) * (to[0] - from[0]);
        (longitude, if to[1] < from[1] { 1 } else { -1 })
    })
}

fn turned(points: &[Point], degrees: f64) -> Vec<Point> {
    points.iter().map(|[longitude, latitude]| [longitude + degrees, *latitude]).collect()
}
