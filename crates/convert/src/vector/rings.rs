//! Which rings of a shape are shells, and which are holes. The format says so by the way that they run, but writers
//! disagree about that, so what lies inside what decides.

use std::ops::Range;

use super::{
    collection::too_large,
    geometry::{Geometry, Position, Ring, signed_area},
};
use crate::error::{Error, Result};

/// Of comparisons for one shape. They take about a second.
const MOST_WORK: usize = 200_000_000;

type Point = [f64; 2];

struct Outline {
    ring: Ring,
    area: f64,
    is_clockwise: bool,
    least: Point,
    greatest: Point,
    /// A place well inside, which is never where the ring touches another.
    probe: Point,
}

impl Outline {
    fn new(mut ring: Ring) -> Self {
        if ring.first() != ring.last() {
            ring.push(ring[0].clone());
        }
        let along = |axis: usize| ring.iter().map(move |position| position[axis]);
        let least = [0, 1].map(|axis| along(axis).fold(f64::MAX, f64::min));
        let greatest = [0, 1].map(|axis| along(axis).fold(f64::MIN, f64::max));
        let probe = interior_point(&ring, least[1].midpoint(greatest[1]));
        let area = signed_area(&ring);
        Self { ring, area: area.abs(), is_clockwise: area < 0.0, least, greatest, probe }
    }

    fn spans(&self, point: Point) -> bool {
        (0..2).all(|axis| self.least[axis] <= point[axis] && point[axis] <= self.greatest[axis])
    }

    /// Two rings that run the same way and overlap in part are both shells.
    fn may_hold(&self, other: &Self) -> bool {
        let fits = self.spans(other.least) && self.spans(other.greatest);
        other.area < self.area && self.spans(other.probe) && (fits || self.is_clockwise != other.is_clockwise)
    }
}

/// The middle of the widest stretch inside a ring, on a level line near `middle` that meets none of its corners.
fn interior_point(ring: &Ring, middle: f64) -> Point {
    let levels = || ring.iter().map(|position| position[1]);
    let below = levels().filter(|y| *y <= middle).fold(f64::MIN, f64::max);
    let above = levels().filter(|y| *y > middle).fold(f64::MAX, f64::min);
    let y = below.midpoint(above);
    let crosses = |edge: &&[Position]| (edge[0][1] > y) != (edge[1][1] > y);
    let mut crossings = Vec::from_iter(ring.windows(2).filter(crosses).map(|edge| x_at(edge, y)));
    crossings.sort_by(f64::total_cmp);
    let widest = crossings.as_chunks::<2>().0.iter().max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    widest.map_or([ring[0][0], ring[0][1]], |[left, right]| [left.midpoint(*right), y])
}

fn x_at(edge: &[Position], y: f64) -> f64 {
    edge[0][0] + (y - edge[0][1]) / (edge[1][1] - edge[0][1]) * (edge[1][0] - edge[0][0])
}

struct Work(usize);

impl Work {
    fn spend(&mut self, comparisons: usize) -> Result<()> {
        self.0 = self.0.saturating_add(comparisons);
        if self.0 > MOST_WORK { Err(too_large("one of its shapes has too many rings")) } else { Ok(()) }
    }
}

/// `for_area` refuses rings that could be read as either a hole or more ground.
pub fn polygons(rings: impl Iterator<Item = Ring>, for_area: bool) -> Result<Vec<Geometry>> {
    let outlines = Vec::from_iter(rings.filter(|ring| !ring.is_empty()).map(Outline::new));
    let mut work = Work(0);
    let shell_of = shells_of_holes(&outlines, &mut work)?;
    if for_area {
        let shells = outlines.iter().zip(&shell_of).filter(|(_, shell)| shell.is_none()).map(|(outline, _)| outline);
        check_no_hole_sticks_out(shells, &mut work)?;
    }
    let mut polygons = vec![Vec::new(); outlines.len()];
    for (index, outline) in outlines.into_iter().enumerate() {
        match shell_of[index] {
            Some(shell) => polygons[shell].push(outline.ring),
            None => polygons[index].insert(0, outline.ring),
        }
    }
    Ok(polygons.into_iter().filter(|rings| !rings.is_empty()).map(Geometry::polygon).collect())
}

/// For each ring, the shell that it is a hole in. A ring in a hole is an island, and so a shell again.
fn shells_of_holes(outlines: &[Outline], work: &mut Work) -> Result<Vec<Option<usize>>> {
    let sorted_by = |key: &dyn Fn(&Outline) -> f64| {
        let mut indices = Vec::from_iter(0..outlines.len());
        indices.sort_by(|a, b| key(&outlines[*a]).total_cmp(&key(&outlines[*b])));
        indices
    };
    let by_axis = [0, 1].map(|axis| sorted_by(&|outline| outline.probe[axis]));
    let mut shell_of = vec![None; outlines.len()];
    // From the largest down, so the last word on a ring is that of the smallest one around it.
    for index in sorted_by(&|outline| -outline.area) {
        let outer = &outlines[index];
        let [in_columns, in_rows] = [0, 1].map(|axis| {
            let sorted = &by_axis[axis];
            &sorted[between(sorted, |other| outlines[other].probe[axis], outer.least[axis], outer.greatest[axis])]
        });
        let near = if in_columns.len() < in_rows.len() { in_columns } else { in_rows };
        work.spend(near.len())?;
        let candidates = near.iter().copied().filter(|other| outer.may_hold(&outlines[*other])).collect();
        for inner in enclosed(&outer.ring, candidates, outlines, work)? {
            shell_of[inner] = shell_of[index].is_none().then_some(index);
        }
    }
    Ok(shell_of)
}

/// The places in `sorted` whose keys are from `low` up to, but not including, `high`.
fn between(sorted: &[usize], key: impl Fn(usize) -> f64, low: f64, high: f64) -> Range<usize> {
    let start = sorted.partition_point(|index| key(*index) < low);
    start..start + sorted[start..].partition_point(|index| key(*index) < high)
}

/// Those of `candidates` that lie in the ring. Each edge is compared only with the probes that are level with it.
fn enclosed(ring: &Ring, mut candidates: Vec<usize>, outlines: &[Outline], work: &mut Work) -> Result<Vec<usize>> {
    let level = |index: usize| outlines[index].probe[1];
    candidates.sort_by(|a, b| level(*a).total_cmp(&level(*b)));
    let mut is_inside = vec![false; candidates.len()];
    for edge in ring.windows(2) {
        let places = between(&candidates, level, edge[0][1].min(edge[1][1]), edge[0][1].max(edge[1][1]));
        work.spend(places.len())?;
        for place in places {
            let [x, y] = outlines[candidates[place]].probe;
            is_inside[place] ^= x < x_at(edge, y);
        }
    }
    Ok(candidates.into_iter().zip(is_inside).filter_map(|(index, is_inside)| is_inside.then_some(index)).collect())
}

/// A ring that crosses a shell and runs the other way was meant as a hole, and as a shell it would add ground.
fn check_no_hole_sticks_out<'a>(shells: impl Iterator<Item = &'a Outline>, work: &mut Work) -> Result<()> {
    let (clockwise, anticlockwise): (Vec<_>, Vec<_>) = shells.partition(|outline| outline.is_clockwise);
    let side = |edge: &[Position], point: &Position| {
        (edge[1][0] - edge[0][0]) * (point[1] - edge[0][1]) - (edge[1][1] - edge[0][1]) * (point[0] - edge[0][0])
    };
    let parts = |edge: &[Position], other: &[Position]| side(edge, &other[0]) * side(edge, &other[1]) < 0.0;
    for edge in clockwise.iter().flat_map(|outline| outline.ring.windows(2)) {
        for outline in &anticlockwise {
            work.spend(outline.ring.len())?;
            if outline.ring.windows(2).any(|other| parts(edge, other) && parts(other, edge)) {
                return Err(Error::File("A hole crosses the outline of its shape. Repair the geometry.".into()));
            }
        }
    }
    Ok(())
}
