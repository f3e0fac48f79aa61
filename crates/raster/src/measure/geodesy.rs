//! Lines and outlines on the WGS 84 ellipsoid. Their edges are geodesics.

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic, PolygonArea, Winding};

use crate::{
    area::Area,
    ring::{self, Point},
};

/// Longitude and latitude in degrees.
pub type Place = [f64; 2];

const MOST_POINTS: usize = 10_000;
const MOST_CROSSINGS: usize = 50_000;
/// About how many points are added along the edges of a ring, so that straight lines between them are good enough.
const ADDED_POINTS: f64 = 2048.0;

#[derive(Clone)]
struct Leg {
    start: Place,
    azimuth: f64,
    /// From the line's start to its own.
    distance: f64,
    length: f64,
}

#[derive(Clone)]
pub struct Line(Vec<Leg>);

fn check(places: &[Place]) -> Result<(), String> {
    if places.len() > MOST_POINTS {
        return Err("Must have at most 10,000 points".into());
    }
    match places.iter().position(|[longitude, latitude]| !(longitude.abs() <= 360.0 && latitude.abs() <= 90.0)) {
        Some(index) => Err(format!("Point {} is not a longitude and a latitude in degrees", index + 1)),
        None => Ok(()),
    }
}

impl Line {
    /// The error says what is wrong with the places.
    pub fn new(places: &[Place]) -> Result<Self, String> {
        check(places)?;
        if places.len() < 2 {
            return Err("A line must have at least two points".into());
        }
        let (earth, mut end) = (Geodesic::wgs84(), 0.0);
        let leg = |ends: &[Place]| {
            let (length, azimuth, _, _): (f64, f64, f64, f64) =
                earth.inverse(ends[0][1], ends[0][0], ends[1][1], ends[1][0]);
            let distance = end;
            end += length;
            Leg { start: ends[0], azimuth, distance, length }
        };
        Ok(Self(places.windows(2).map(leg).collect()))
    }

    /// In metres.
    pub fn length(&self) -> f64 {
        self.0.last().map_or(0.0, |leg| leg.distance + leg.length)
    }

    /// The places at these distances from its start.
    pub(super) fn places_at(&self, distances: impl Iterator<Item = f64>) -> Vec<Place> {
        let earth = Geodesic::wgs84();
        let place = |distance: f64| {
            let leg = &self.0[self.0.partition_point(|leg| leg.distance <= distance).saturating_sub(1)];
            let (latitude, longitude) = earth.direct(leg.start[1], leg.start[0], leg.azimuth, distance - leg.distance);
            [longitude, latitude]
        };
        distances.map(place).collect()
    }

    /// Its own points and more between them, with longitudes that do not jump at the antimeridian.
    fn traced(&self) -> Vec<Point> {
        let step = (self.length() / ADDED_POINTS).max(100.0);
        let (mut points, earth) = (Vec::new(), Geodesic::wgs84());
        for leg in &self.0 {
            points.push(leg.start);
            let pieces = (leg.length / step).ceil();
            for piece in 1..pieces as usize {
                let distance = leg.length * piece as f64 / pieces;
                let (latitude, longitude) = earth.direct(leg.start[1], leg.start[0], leg.azimuth, distance);
                points.push([longitude, latitude]);
            }
        }
        points.push(self.0[0].start);
        for index in 1..points.len() {
            points[index][0] -= ((points[index][0] - points[index - 1][0]) / 360.0).round() * 360.0;
        }
        points
    }
}

/// A polygon whose rings cross nowhere.
pub struct Outline {
    pub(super) shell: Line,
    /// Closed, in degrees, and near enough to straight between their points. The shell comes first.
    pub(super) rings: Vec<Vec<Point>>,
    area: f64,
}

impl Outline {
    /// The shell, and then the holes. The error says what is wrong with them.
    pub fn new(rings: &[Vec<Place>]) -> Result<Self, String> {
        check(&rings.concat())?;
        if rings.is_empty() || rings.iter().any(|ring| ring.len() < 4 || ring.first() != ring.last()) {
            return Err("Each ring must have at least four points, and end where it starts".into());
        }
        let lines = rings.iter().map(|ring| Line::new(ring)).collect::<Result<Vec<_>, _>>()?;
        let mut traced: Vec<Vec<Point>> = Vec::new();
        for line in &lines {
            let mut points = line.traced();
            points.dedup();
            if points.len() < 4 {
                return Err("Each ring must have at least three different points".into());
            }
            if (points[0][0] - points[points.len() - 1][0]).abs() > 180.0 {
                return Err("Must not go round a pole".into());
            }
            let [west, _, east, _] = ring::bounds(traced.first().unwrap_or(&points));
            let turns = ((points[0][0] - (west + east) / 2.0) / 360.0).round();
            points.iter_mut().for_each(|point| point[0] -= turns * 360.0);
            traced.push(points);
            if traced.iter().map(Vec::len).sum::<usize>() > 5 * MOST_POINTS {
                return Err("Has too many long rings".into());
            }
        }
        if let Some([longitude, latitude]) = ring::first_crossing(&traced) {
            return Err(format!("The outline crosses itself at {longitude:.6}, {latitude:.6}"));
        }
        if let Some(index) = ring::stray_hole(&traced) {
            return Err(format!("Ring {} is not a hole in the first", index + 1));
        }
        let earth = Geodesic::wgs84();
        let area_of = |ring: &Vec<Place>| {
            let mut polygon = PolygonArea::new(&earth, Winding::CounterClockwise);
            ring[1..].iter().for_each(|[longitude, latitude]| polygon.add_point(*latitude, *longitude));
            polygon.compute(true).1
        };
        // The geodesic library takes the smaller side of a ring for its inside.
        let (shell, in_degrees) = (area_of(&rings[0]), ring::signed_area(&traced[0]));
        if shell * in_degrees < 0.0 && in_degrees.abs() > 1.0 {
            return Err("Must hold less than half of the Earth".into());
        }
        let area = (shell.abs() - rings[1..].iter().map(|hole| area_of(hole).abs()).sum::<f64>()).max(0.0);
        Ok(Self { shell: lines[0].clone(), rings: traced, area })
    }

    /// For one that is to be measured within an area.
    pub fn check_within(self, area: Option<&Area>) -> Result<Self, String> {
        match area.is_some_and(|area| area.crosses_more_than(&self.rings, MOST_CROSSINGS)) {
            true => Err("Crosses the edge of the link's area more than 50,000 times".into()),
            false => Ok(self),
        }
    }

    /// In square metres, without the holes.
    pub fn area(&self) -> f64 {
        self.area
    }

    /// Of the shell, in metres.
    pub fn perimeter(&self) -> f64 {
        self.shell.length()
    }
}

/// The area of the small parallelogram that has one corner at the first place and its neighbours at the others.
pub(super) fn parallelogram_area(places: [Place; 3]) -> f64 {
    const RADIUS: f64 = 6_378_137.0;
    const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_141_3e-3;
    let [origin, a, b] = places.map(|place| {
        let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = place.map(|degrees| degrees.to_radians().sin_cos());
        let normal = RADIUS / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt();
        [normal * cos_lat * cos_lon, normal * cos_lat * sin_lon, normal * (1.0 - ECCENTRICITY_SQUARED) * sin_lat]
    });
    let [a, b] = [a, b].map(|end| [0, 1, 2].map(|axis| end[axis] - origin[axis]));
    [(1, 2), (2, 0), (0, 1)].iter().map(|&(i, j)| (a[i] * b[j] - a[j] * b[i]).powi(2)).sum::<f64>().sqrt()
}
