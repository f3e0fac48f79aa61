//! Which polygons make an area, and how those at the antimeridian are read.

use super::{Area, Polygon, turned};
use crate::ring::{self, Point};

/// Without the one that closes each ring.
const MOST_POINTS: usize = 10_000;
/// Polygons may overlap, but each crossing costs time whenever something is cut to the area.
const MOST_CROSSINGS: usize = 10_000;
/// In degrees. A ring of this height is a piece of the globe, and not a field whose longitudes jump.
const TALL: f64 = 90.0;

impl Area {
    /// The error says what is wrong, and where.
    pub fn check(polygons: &[Polygon]) -> Result<(), String> {
        let count: usize = polygons.iter().flatten().map(|ring| ring.len().saturating_sub(1)).sum();
        if count > MOST_POINTS {
            return Err(format!("Must have at most 10,000 points, and has {count}. Simplify it"));
        }
        if polygons.is_empty() {
            return Err("Must hold a polygon".into());
        }
        let mut rings = Vec::new();
        for (number, polygon) in (1..).zip(polygons) {
            let named = |fault| if polygons.len() > 1 { format!("Polygon {number}: {fault}") } else { fault };
            rings.extend(checked(polygon).map_err(named)?);
        }
        match ring::nth_crossing(&rings, MOST_CROSSINGS) {
            Some(_) => Err("Its polygons cross each other more than 10,000 times. Merge them".into()),
            None => Ok(()),
        }
    }
}

fn checked(polygon: &Polygon) -> Result<Polygon, String> {
    if polygon.is_empty() || polygon.iter().any(|ring| ring.len() < 4 || ring.first() != ring.last()) {
        return Err("Each ring must have at least four points, and end where it starts".into());
    }
    if let Some([x, y]) = polygon.iter().flatten().find(|[x, y]| !(x.abs() <= 360.0 && y.abs() <= 90.0)) {
        return Err(format!("{x:?}, {y:?} is not a longitude and a latitude in degrees"));
    }
    let rings = tidy(polygon);
    let no_ground = || Err("Each ring must enclose some ground".into());
    if rings.iter().any(|ring| ring.len() < 4) {
        return no_ground();
    }
    if let Some([longitude, latitude]) = ring::first_crossing(&rings) {
        let longitude = if longitude > 180.0 { longitude - 360.0 } else { longitude };
        return Err(format!("The outline crosses itself at longitude {longitude:.6}, latitude {latitude:.6}"));
    }
    if rings.iter().any(|ring| ring::signed_area(ring) == 0.0) {
        return no_ground();
    }
    if let Some(index) = ring::stray_hole(&rings) {
        return Err(format!("Ring {} is not a hole in the first. Separate parts need a MultiPolygon", index + 1));
    }
    let [west, _, east, _] = ring::bounds(&rings[0]);
    if east - west > 360.0 { Err("Must not go round the Earth more than once".into()) } else { Ok(rings) }
}

/// Wound, with no point twice in a row and no jump in longitude. Its western end lies from -180 up to 180.
pub(super) fn tidy(polygon: &Polygon) -> Polygon {
    let (mut rings, mut middle) = (Vec::new(), None);
    for ring in polygon {
        let mut ring = the_short_way(ring).unwrap_or_else(|| ring.clone());
        ring.dedup();
        ring::wind(&mut ring, middle.is_none());
        let [west, _, east, _] = ring::bounds(&ring);
        let turns = match middle {
            None => ((west + 180.0) / 360.0).floor(),
            Some(middle) => f64::round((west.midpoint(east) - middle) / 360.0),
        };
        middle.get_or_insert(west.midpoint(east) - turns * 360.0);
        rings.push(turned(&ring, -turns * 360.0));
    }
    rings
}

/// With each edge of over 180 degrees going across the antimeridian. None where that cannot be what is meant, as for
/// a band round the Earth.
fn the_short_way(ring: &[Point]) -> Option<Vec<Point>> {
    let mut points = ring.to_vec();
    for index in 1..points.len() {
        let step = points[index][0] - points[index - 1][0];
        if step.abs() > 180.0 {
            points[index][0] -= (step / 360.0).round() * 360.0;
        }
    }
    let [west, south, east, north] = ring::bounds(&points);
    (points.first() == points.last() && west < east && north - south < TALL).then_some(points)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square(west: f64, east: f64) -> Vec<Point> {
        ring::rectangle([west, -1.0, east, 1.0])
    }

    #[test]
    fn each_way_of_writing_the_antimeridian_gives_the_same_area() {
        let by_its_points = [179.0, 180.0, -180.0, -179.0].map(|longitude| [longitude, -1.0]);
        for polygons in [
            vec![vec![square(179.0, -179.0)]],
            vec![vec![square(179.0, 181.0)]],
            vec![vec![square(-181.0, -179.0)]],
            vec![vec![square(179.0, 180.0)], vec![square(-180.0, -179.0)]],
            vec![vec![[&by_its_points[..], &[[-179.0, 1.0], [179.0, 1.0], [179.0, -1.0]]].concat()]],
        ] {
            Area::check(&polygons).unwrap();
            let inside = [0.0, 178.9, 179.1, -179.1, 180.5, -178.9].map(|at| Area::new(&polygons).contains([at, 0.0]));
            assert_eq!(inside, [false, false, true, true, true, false], "{polygons:?}");
        }
        for wide in [square(-180.0, 180.0), ring::rectangle([-179.0, -80.0, 179.0, 80.0])] {
            assert!(Area::new(&[vec![wide]]).contains([0.0, 0.0]));
        }
    }

    #[test]
    fn polygons_that_overlap_add_up_and_fill_holes() {
        let hole = ring::rectangle([1.0, -0.5, 3.0, 0.5]);
        let polygons = [vec![square(0.0, 4.0), hole], vec![square(2.0, 5.0)]];
        Area::check(&polygons).unwrap();
        let inside = [0.5, 1.5, 2.5, 3.5, 4.5, 5.5].map(|at| Area::new(&polygons).contains([at, 0.0]));
        assert_eq!(inside, [true, false, true, true, true, false]);
    }

    #[test]
    fn each_fault_is_named() {
        let bow = vec![[0.0, 0.0], [2.0, 2.0], [2.0, 0.0], [0.0, 2.0], [0.0, 0.0]];
        let bars = |flip: bool| {
            let bar = move |at: f64| if flip { [at, 0.0, at + 0.1, 70.0] } else { [0.0, at, 70.0, at + 0.1] };
            (1..60).map(move |at| vec![ring::rectangle(bar(at.into()))])
        };
        for (polygons, fault) in [
            (vec![], "Must hold a polygon"),
            (vec![vec![]], "at least four points"),
            (vec![vec![square(5.0, 6.0)], vec![bow]], "Polygon 2: The outline crosses itself at longitude 1.000000"),
            (vec![vec![square(0.0, 1.0)[..4].to_vec()]], "end where it starts"),
            (vec![vec![vec![[1.0, 1.0]; 4]]], "enclose some ground"),
            (vec![vec![vec![[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [0.0, 0.0]]]], "enclose some ground"),
            (vec![vec![square(500_000.0, 500_100.0)]], "500000.0, -1.0 is not a longitude"),
            (vec![vec![square(0.0, 1.0), square(2.0, 3.0)]], "Ring 2 is not a hole"),
            (vec![vec![square(0.0, 1.0)]; 2501], "has 10004"),
            (bars(false).chain(bars(true)).collect(), "cross each other"),
        ] {
            let found = Area::check(&polygons).unwrap_err();
            assert!(found.contains(fault), "{found}");
        }
    }
}
