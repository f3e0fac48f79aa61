//! The box of longitudes and latitudes that an image covers.

use super::mapping::{Mapping, wrap_longitude};

const EDGE_STEPS: usize = 128;
const INTERIOR_STEPS: usize = 16;

/// In degrees. `east` exceeds 180 for a box across the antimeridian.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Extent {
    pub west: f64,
    pub south: f64,
    pub east: f64,
    pub north: f64,
}

impl Extent {
    /// `None` if no part of the image is on the globe.
    pub(super) fn measure(mapping: &Mapping) -> Option<Self> {
        let [width, height] = mapping.size;
        let fractions = |steps: usize| (0..=steps).map(move |step| step as f64 / steps as f64);
        let edges = fractions(EDGE_STEPS).flat_map(|t| [[t, 0.0], [t, 1.0], [0.0, t], [1.0, t]]);
        let interior = fractions(INTERIOR_STEPS).flat_map(|x| fractions(INTERIOR_STEPS).map(move |y| [x, y]));
        let probes: Vec<_> = edges.chain(interior).map(|[x, y]| mapping.locate([x * width, y * height])).collect();
        let mut places: Vec<[f64; 2]> = probes.iter().flatten().copied().collect();
        let shows = |place: [f64; 2]| {
            mapping.pixel(place).is_some_and(|[x, y]| (0.0..=width).contains(&x) && (0.0..=height).contains(&y))
        };

        // Where the image's corners are off the globe, its outline is the map's own, and is found from the other side.
        let mut margin = 0.0;
        if places.len() < probes.len() && !places.is_empty() {
            let globe = (-90..90).flat_map(|x| (-45..=45).map(move |y| [f64::from(2 * x), f64::from(2 * y)]));
            places.extend(globe.filter(|place| shows(*place)));
            margin = 2.0;
        }
        let Self { west, south, east, north } = Self::around(&places)?;
        let mut extent = Self {
            west: west - margin,
            south: (south - margin).max(-90.0),
            east: east + margin,
            north: (north + margin).min(90.0),
        };
        let circles = |latitude: f64| [-120.0, 0.0, 120.0].into_iter().all(|longitude| shows([longitude, latitude]));
        if circles(89.999_999) {
            extent = Self { west: -180.0, east: 180.0, north: 90.0, ..extent };
        }
        if circles(-89.999_999) {
            extent = Self { west: -180.0, east: 180.0, south: -90.0, ..extent };
        }
        // The probes of an image that goes all the way round leave small gaps, which it covers nonetheless.
        let gap = 360.0 - (extent.east - extent.west);
        let in_gap =
            |t: f64| [wrap_longitude(extent.east + gap / 2.0), extent.south + t * (extent.north - extent.south)];
        if gap <= 1e-6 || (gap < 30.0 && fractions(EDGE_STEPS).map(in_gap).any(shows)) {
            (extent.west, extent.east) = (-180.0, 180.0);
        }
        Some(extent)
    }

    /// The narrowest box around `places`, which is the one that leaves out the widest gap in longitude.
    fn around(places: &[[f64; 2]]) -> Option<Self> {
        let mut longitudes: Vec<f64> = places.iter().map(|[longitude, _]| *longitude).collect();
        longitudes.sort_by(f64::total_cmp);
        let (mut west, mut east) = (*longitudes.first()?, *longitudes.last()?);
        for pair in longitudes.windows(2) {
            if pair[0] + 360.0 - pair[1] < east - west {
                (west, east) = (pair[1], pair[0] + 360.0);
            }
        }
        let latitudes = places.iter().map(|[_, latitude]| *latitude);
        Some(Self { west, east, south: latitudes.clone().fold(90.0, f64::min), north: latitudes.fold(-90.0, f64::max) })
    }

    /// West, south, east and north, widened to all longitudes rather than wrapping.
    pub fn bounds(&self) -> [f64; 4] {
        const ROUNDING: f64 = 1e-7;
        let turn = if self.west > 180.0 - ROUNDING { 360.0 } else { 0.0 };
        let (west, east) = (self.west - turn, self.east - turn);
        let wraps = west < -180.0 - ROUNDING || east > 180.0 + ROUNDING;
        let (west, east) = if wraps { (-180.0, 180.0) } else { (west.max(-180.0), east.min(180.0)) };
        [west, self.south, east, self.north]
    }

    /// Whether the boxes meet, with a margin for the outline's bulge between probes.
    pub fn touches(&self, other: &Self) -> bool {
        let (across, down) = ((self.east - self.west) / 100.0, (self.north - self.south) / 100.0);
        let meets_at = |turn: f64| other.west + turn <= self.east + across && other.east + turn >= self.west - across;
        other.south <= self.north + down
            && other.north >= self.south - down
            && [0.0, 360.0, -360.0].into_iter().any(meets_at)
    }
}
