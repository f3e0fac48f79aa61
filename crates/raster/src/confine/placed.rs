//! Where an area lies among the pixels of one image.
//!
//! Only the edges near a window are projected, and what is inside is always asked of the area itself. So this holds
//! across the antimeridian and at the seam of a world map, where a projected ring would not close.

use std::sync::Arc;

use crate::{
    area::{Area, Side},
    geo::{Extent, Placement},
    level::Surface,
    ring::{self, Bounds, Point},
};

/// How far a projected edge may be from its true curve, in full-resolution pixels.
const TOLERANCE: f64 = 0.01;
/// A piece of an edge that is still not straight after so many halvings spans a seam of the map.
const MOST_HALVINGS: u32 = 16;
/// Over more degrees than this, a few points do not tell where a window lies.
const WIDEST_WINDOW: f64 = 45.0;
/// The share of its size by which a window may bulge between those points.
const BULGE: f64 = 0.1;
/// In pixels of a window. If the outline passes between two neighbours, it is this near to one of them.
const NEAR: f64 = 0.6;

/// A rectangle of one level's pixels. They are counted row by row.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub corner: [usize; 2],
    pub size: [usize; 2],
    pub scale: [f64; 2],
}

impl Window {
    /// The cell at a column and row of a grid over `level`, as far as the level reaches.
    pub fn of_cell(level: &dyn Surface, cell: [usize; 2], cell_size: [usize; 2]) -> Self {
        let corner = [0, 1].map(|axis| cell[axis] * cell_size[axis]);
        let end = [level.layout().width, level.layout().height];
        let size = [0, 1].map(|axis| cell_size[axis].min(end[axis].saturating_sub(corner[axis])));
        Self { corner, size, scale: level.scale() }
    }

    pub fn pixel_count(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// The longer side of a pixel, in full-resolution pixels.
    pub fn pixel_size(&self) -> f64 {
        self.scale[0].max(self.scale[1])
    }

    /// In full-resolution pixels, with `margin` of its own around it.
    pub fn bounds(&self, margin: f64) -> Bounds {
        let margin = margin * self.pixel_size();
        let [left, top] = [0, 1].map(|axis| self.corner[axis] as f64 * self.scale[axis]);
        let [right, bottom] = [0, 1].map(|axis| (self.corner[axis] + self.size[axis]) as f64 * self.scale[axis]);
        [left - margin, top - margin, right + margin, bottom + margin]
    }

    fn centre(&self, pixel: [usize; 2]) -> Point {
        [0, 1].map(|axis| ((self.corner[axis] + pixel[axis]) as f64 + 0.5) * self.scale[axis])
    }

    /// The columns or rows that reach between two positions.
    fn between(&self, axis: usize, from: f64, to: f64) -> std::ops::Range<usize> {
        let own = |position: f64| position / self.scale[axis] - self.corner[axis] as f64;
        own(from) as usize..(own(to).ceil() as usize).min(self.size[axis])
    }

    fn index_at(&self, point: Point) -> Option<usize> {
        let [x, y] = [0, 1].map(|axis| point[axis] / self.scale[axis] - self.corner[axis] as f64);
        let is_within = (0.0..self.size[0] as f64).contains(&x) && (0.0..self.size[1] as f64).contains(&y);
        is_within.then(|| y as usize * self.size[0] + x as usize)
    }
}

/// What is known of the centre of each pixel of a window.
pub(crate) struct Centres {
    pub is_inside: Vec<bool>,
    /// From the outline, in full-resolution pixels. Infinite where it is further than was asked for.
    pub distances: Vec<f32>,
    /// How many had to be tested one by one, which is most of the cost.
    pub tested: usize,
}

/// Its points and bounds are in full-resolution pixels.
#[derive(Clone)]
pub(crate) struct PlacedArea {
    pub area: Arc<Area>,
    pub placement: Arc<Placement>,
}

impl PlacedArea {
    /// Of the part of a box that is on the image.
    pub fn side(&self, bounds: Bounds) -> Side {
        self.area.side_round_the_world(self.on_earth(bounds))
    }

    /// The centre of a window's pixel, or the nearest point of the image, past whose edge the last pixel may reach.
    pub fn centre(&self, window: &Window, index: usize) -> Point {
        let centre = window.centre([index % window.size[0], index / window.size[0]]);
        [0, 1].map(|axis| centre[axis].min(self.placement.mapping.size[axis] - TOLERANCE))
    }

    /// Distances are measured up to `reach` of the window's pixels.
    pub fn centres(&self, window: &Window, reach: f64) -> Centres {
        let reach = reach.max(NEAR);
        let mut distances = vec![f32::INFINITY; window.pixel_count()];
        let side = self.side(window.bounds(reach));
        let mut is_inside = vec![side == Side::Inside; window.pixel_count()];
        if side != Side::Edge {
            return Centres { is_inside, distances, tested: 0 };
        }
        self.each_segment(window.bounds(reach), |segment| note_distances(window, segment, reach, &mut distances));

        let width = window.size[0];
        let is_near = |index: usize| f64::from(distances[index]) <= NEAR * window.pixel_size();
        let mut is_known = vec![false; window.pixel_count()];
        let mut tested = 0;
        for index in 0..window.pixel_count() {
            // The pixel to the left, or for the first of a row the one above.
            let neighbour = index.checked_sub(if index % width == 0 { width } else { 1 });
            let answer = match neighbour.filter(|&other| is_known[other] && !is_near(other) && !is_near(index)) {
                Some(other) => Some(is_inside[other]),
                None => {
                    tested += 1;
                    self.contains(self.centre(window, index))
                }
            };
            is_known[index] = answer.is_some();
            is_inside[index] = answer == Some(true);
        }
        // A point on the outline itself may be the corner of a pixel that lies wholly outside.
        for (is_inside, distance) in is_inside.iter_mut().zip(&distances) {
            *is_inside &= f64::from(*distance) > TOLERANCE;
        }
        Centres { is_inside, distances, tested }
    }

    /// For each wanted pixel that the outline passes through, its index and a point in it that is just inside. These
    /// find the parts of an area that are too thin to hold a pixel's centre.
    pub fn points_on_outline(&self, window: &Window, is_wanted: impl Fn(usize) -> bool) -> Vec<(usize, Point)> {
        let mut points = Vec::new();
        let mut is_found = vec![false; window.pixel_count()];
        let [width, height] = self.placement.mapping.size;
        self.each_segment(window.bounds(0.0), |segment| {
            for point in points_beside(segment, window.pixel_size() / 2.0) {
                if let Some(index) = window.index_at(point).filter(|index| !is_found[*index] && is_wanted(*index))
                    && point[0] < width
                    && point[1] < height
                    && self.contains(point) == Some(true)
                {
                    is_found[index] = true;
                    points.push((index, point));
                }
            }
        });
        points.sort_unstable_by_key(|(index, _)| *index);
        points
    }

    /// `None` off the globe.
    fn contains(&self, point: Point) -> Option<bool> {
        self.placement.mapping.locate(point).map(|place| self.area.contains(place))
    }

    /// Degrees that hold all that a box has of the image. Their longitudes may run past the antimeridian.
    fn on_earth(&self, [left, top, right, bottom]: Bounds) -> Bounds {
        let mapping = &self.placement.mapping;
        let probes = |from: f64, to: f64, end: f64| {
            let [from, to] = [from, to].map(|position| position.clamp(0.0, end));
            [from, from.midpoint(to), to]
        };
        let columns = probes(left, right, mapping.size[0]);
        let rows = probes(top, bottom, mapping.size[1]);
        let probed = || {
            let [middle, _] = mapping.locate([columns[1], rows[1]])?;
            let unwrapped =
                |[longitude, latitude]: Point| [longitude - ((longitude - middle) / 360.0).round() * 360.0, latitude];
            let places = rows.iter().flat_map(|y| columns.map(|x| mapping.locate([x, *y]).map(unwrapped)));
            Some(ring::bounds(&places.collect::<Option<Vec<_>>>()?))
        };
        let is_modest = |[west, south, east, north]: &Bounds| (east - west).max(north - south) <= WIDEST_WINDOW;
        let Extent { west, south, east, north } = self.placement.extent;
        let [west, south, east, north] = probed().filter(is_modest).unwrap_or([west, south, east, north]);
        let across = (east - west) * BULGE;
        let up = (north - south) * BULGE;
        [west - across, (south - up).max(-90.0), east + across, (north + up).min(90.0)]
    }

    /// Goes through the straight pieces of the outline that lie in a box.
    fn each_segment(&self, bounds: Bounds, mut take: impl FnMut([Point; 2])) {
        let mut take_within = |segment| ring::clip_segment(segment, bounds).into_iter().for_each(&mut take);
        for edge in self.area.edges_within(self.on_earth(bounds)) {
            self.project(edge, edge.map(|place| self.placement.mapping.pixel(place)), 0, &mut take_within);
        }
    }

    /// An edge that is straight in degrees is bent in the image, so it is halved until its pieces are straight too.
    fn project(&self, edge: [Point; 2], ends: [Option<Point>; 2], halvings: u32, take: &mut impl FnMut([Point; 2])) {
        let pixel_at = |share: f64| self.placement.mapping.pixel(ring::mix(edge, share));
        let middle = pixel_at(0.5);
        if let [Some(from), Some(to)] = ends {
            let is_on_line = |point: Option<Point>, share: f64| {
                point.is_some_and(|point| ring::length([point, ring::mix([from, to], share)]) <= TOLERANCE)
            };
            // A curve like an S passes through the middle of its chord.
            if is_on_line(middle, 0.5) && is_on_line(pixel_at(0.25), 0.25) {
                return take([from, to]);
            }
        }
        if halvings < MOST_HALVINGS && ends[0].or(middle).or(ends[1]).is_some() {
            let place = ring::mix(edge, 0.5);
            self.project([edge[0], place], [ends[0], middle], halvings + 1, take);
            self.project([place, edge[1]], [middle, ends[1]], halvings + 1, take);
        }
    }
}

/// Lowers the distance of each centre that is within `reach` of the window's pixels from `segment`.
fn note_distances(window: &Window, segment: [Point; 2], reach: f64, distances: &mut [f32]) {
    let reach = reach * window.pixel_size();
    let [left, top, right, bottom] = ring::bounds(&segment);
    for row in window.between(1, top - reach, bottom + reach) {
        let [_, y] = window.centre([0, row]);
        let Some(part) = ring::clip_segment(segment, [left, y - reach, right, y + reach]) else { continue };
        let [from, _, to, _] = ring::bounds(&part);
        for column in window.between(0, from - reach, to + reach) {
            let known = &mut distances[row * window.size[0] + column];
            *known = known.min(ring::distance(segment, window.centre([column, row])) as f32);
        }
    }
}

/// Points a little to either side of a segment, at most `gap` apart along it.
fn points_beside(segment @ [from, to]: [Point; 2], gap: f64) -> impl Iterator<Item = Point> {
    let length = ring::length(segment);
    let steps = (length / gap).ceil();
    let normal = [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
    // The larger clears the error of a long edge, and the smaller stays within a sliver.
    let larger = (5.0 * TOLERANCE).min(length / 10.0);
    let offsets = [larger, -larger, larger / 100.0, -larger / 100.0];
    (0..steps as usize).flat_map(move |step| {
        let [x, y] = ring::mix(segment, (step as f64 + 0.5) / steps);
        offsets.map(|offset| [x + normal[0] * offset, y + normal[1] * offset])
    })
}
