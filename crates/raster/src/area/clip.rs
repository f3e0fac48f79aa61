//! The parts of polygons, lines and boxes that lie inside an area.

use i_overlay::{
    core::{fill_rule::FillRule, overlay_rule::OverlayRule},
    float::single::SingleFloatOverlay,
};

use super::{Area, Polygon, Side, WORLD, turned};
use crate::ring::{self, Bounds, Point};

/// What a longitude that has run past the antimeridian may be off by.
const TURNS: [f64; 5] = [-720.0, -360.0, 0.0, 360.0, 720.0];

/// The parts of a box on each turn of the Earth, each with the degrees by which it was brought back.
fn on_the_world([west, south, east, north]: Bounds) -> impl Iterator<Item = (f64, Bounds)> {
    let part = move |turn: f64| (turn, [(west - turn).max(WORLD[0]), south, (east - turn).min(WORLD[2]), north]);
    TURNS.into_iter().map(part).filter(|(_, part)| part[0] <= part[2])
}

impl Area {
    pub fn clip_polygon(&self, mut polygon: Polygon) -> Vec<Polygon> {
        polygon.retain(|ring| ring.len() > 2);
        polygon.iter_mut().enumerate().for_each(|(index, ring)| ring::wind(ring, index == 0));
        let mut near = Vec::new();
        for (turn, window) in on_the_world(ring::bounds(polygon.iter().flatten())) {
            let rings = self.rings.iter().filter(|(bounds, _)| ring::overlap(*bounds, window));
            near.extend(rings.map(|(_, ring)| turned(&ring::clip(ring.clone(), window), turn)));
        }
        near.retain(|ring| ring.len() > 2);
        if near.is_empty() {
            return Vec::new();
        }
        let mut parts = polygon.overlay_as::<i64>(&near, OverlayRule::Intersect, FillRule::Positive);
        parts.iter_mut().flatten().for_each(|ring| ring.push(ring[0]));
        parts
    }

    /// As [`Self::side`], of a box whose longitudes may run past the antimeridian.
    pub(crate) fn side_round_the_world(&self, bounds: Bounds) -> Side {
        let sides = on_the_world(bounds).map(|(_, part)| self.side(part));
        sides.reduce(|one, other| if one == other { one } else { Side::Edge }).unwrap_or(Side::Edge)
    }

    /// The parts of the outline that lie in such a box.
    pub(crate) fn edges_within(&self, bounds: Bounds) -> impl Iterator<Item = [Point; 2]> {
        on_the_world(bounds).flat_map(move |(_, part)| {
            self.edges_between(part[1], part[3]).filter_map(move |edge| ring::clip_segment(edge, part))
        })
    }

    /// Whether clipping these rings would meet more than `most` crossings. Each costs time and memory.
    pub(crate) fn crosses_more_than(&self, rings: &[Vec<Point>], most: usize) -> bool {
        let mut count = 0;
        rings.iter().flat_map(|ring| ring::edges(ring)).any(|segment| {
            count += self.cuts(segment).count();
            count > most
        })
    }

    /// How far along a segment each of its crossings with the outline lies.
    fn cuts(&self, segment: [Point; 2]) -> impl Iterator<Item = f64> {
        on_the_world(ring::bounds(&segment)).flat_map(move |(turn, [_, south, _, north])| {
            let segment = segment.map(|[longitude, latitude]| [longitude - turn, latitude]);
            self.edges_between(south, north).filter_map(move |edge| {
                let ([a, b], [c, d]) =
                    (segment.map(|end| ring::side(edge, end)), edge.map(|end| ring::side(segment, end)));
                (a * b < 0.0 && c * d <= 0.0).then(|| a / (a - b))
            })
        })
    }

    pub fn clip_line(&self, line: &[Point]) -> Vec<Vec<Point>> {
        let (mut parts, mut goes_on) = (Vec::<Vec<Point>>::new(), false);
        for segment in ring::edges(line) {
            let mut cuts = Vec::from_iter(self.cuts(segment).chain([0.0, 1.0]));
            cuts.sort_by(f64::total_cmp);
            cuts.dedup();
            for piece in cuts.windows(2) {
                let is_inside = self.contains(ring::mix(segment, piece[0].midpoint(piece[1])));
                if is_inside && !goes_on {
                    parts.push(vec![ring::mix(segment, piece[0])]);
                }
                if let Some(part) = parts.last_mut().filter(|_| is_inside) {
                    part.push(ring::mix(segment, piece[1]));
                }
                goes_on = is_inside;
            }
        }
        parts
    }

    /// The bounds of each piece of a box that is inside.
    pub fn clip_bounds(&self, bounds: Bounds) -> Vec<Bounds> {
        let [west, south, east, north] = bounds;
        let kept = |[a, b, c, d]: Bounds| [a.max(west), b.max(south), c.min(east), d.min(north)];
        match self.side(bounds) {
            Side::Inside => vec![bounds],
            Side::Outside => Vec::new(),
            Side::Edge => {
                self.clip_polygon(vec![ring::rectangle(bounds)]).iter().map(|it| kept(ring::bounds(&it[0]))).collect()
            }
        }
    }

    /// The share of it that lies within a box.
    pub fn share_within(&self, bounds: Bounds) -> f64 {
        let size = |bounds| {
            let parts = self.clip_polygon(vec![ring::rectangle(bounds)]);
            parts.iter().flatten().map(|ring| ring::signed_area(ring)).sum::<f64>()
        };
        size(bounds) / size(WORLD)
    }

    /// The bounds of each of its pieces. They never wrap the antimeridian.
    pub fn pieces(&self) -> Vec<Bounds> {
        self.clip_bounds(WORLD)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame() -> Area {
        Area::new(&[vec![ring::rectangle([0.0, 0.0, 4.0, 4.0]), ring::rectangle([1.0, 1.0, 3.0, 3.0])]])
    }

    #[test]
    fn a_polygon_loses_what_is_outside_and_in_holes() {
        let ground = |bounds| {
            let parts = frame().clip_polygon(vec![ring::rectangle(bounds)]);
            (parts.iter().flatten().map(|ring| ring::signed_area(ring)).sum::<f64>() * 1e6).round() / 1e6
        };
        let boxes = [[-9.0, -9.0, 9.0, 9.0], [2.0, -1.0, 9.0, 9.0], [1.5, 1.5, 2.5, 2.5], [362.0, -1.0, 369.0, 9.0]];
        assert_eq!(boxes.map(ground), [12.0, 6.0, 0.0, 6.0]);
    }

    #[test]
    fn a_line_is_cut_where_it_leaves() {
        let parts = frame().clip_line(&[[-4.0, 2.0], [0.5, 2.0], [4.5, 2.0], [4.5, 9.0]]);
        assert_eq!(parts, [vec![[0.0, 2.0], [0.5, 2.0], [1.0, 2.0]], vec![[3.0, 2.0], [4.0, 2.0]]]);
    }
}
