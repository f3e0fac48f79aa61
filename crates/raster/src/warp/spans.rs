//! Where each pixel of a tile falls in an image.
//!
//! Projecting every pixel would cost many times more than the rest of a tile. The tile is instead cut into cells, each
//! small enough for interpolation between its projected corners to be right to a small part of a pixel.

use std::{f64::consts::PI, ops::Range};

use super::{TILE_SIDE, TileId};
use crate::geo::{Extent, Placement};

/// The error allowed, in output pixels, of a cell that is then quartered, which leaves a quarter of it.
const TOLERANCE: f64 = 0.06;
/// In image pixels: below this lies the projections' own noise.
const MIN_TOLERANCE: f64 = 1e-3;
/// Over a wider cell than this, errors can cancel at the points that are tested.
const MAX_CELL_DEGREES: f64 = 12.0;
/// A cell this small, none of whose points can be projected, is taken to be off the map.
const OFF_MAP_CELL: usize = 8;

type Point = [f64; 2];

/// Consecutive pixels of one output row, along which the position in the image moves evenly.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub row: usize,
    pub column: usize,
    pub length: usize,
    pub start: Point,
    pub step: Point,
}

pub(crate) struct Warp {
    /// In reading order. Positions are in full-resolution pixels.
    pub spans: Vec<Span>,
    /// The typical number of image pixels across one output pixel.
    pub scale: f64,
}

impl Warp {
    /// Covers `tile` and `margin` pixels around it. `None` if the image is not there.
    pub fn of_tile(placement: &Placement, tile: TileId, margin: usize) -> Option<Self> {
        let frame = Frame::new(tile, margin);
        let side = TILE_SIDE + 2 * margin;
        let mut builder = Builder { placement, frame, spans: Vec::new(), scales: Vec::new() };
        if !builder.may_show(&(0..side), &(0..side)) {
            return None;
        }
        let corners = [[0, 0], [side, 0], [0, side], [side, side]].map(|[x, y]| builder.project(x, y));
        builder.refine(0..side, 0..side, corners);

        let Builder { mut spans, mut scales, .. } = builder;
        // This sort merges what is in order already, as each cell is.
        spans.sort_by_key(|span| (span.row, span.column));
        scales.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut remaining = scales.iter().map(|(_, area)| area).sum::<usize>() / 2;
        let median =
            scales.iter().find(|(_, area)| remaining.checked_sub(*area).map(|rest| remaining = rest).is_none());
        (!spans.is_empty()).then(|| Self { spans, scale: median.map_or(1.0, |(scale, _)| *scale) })
    }

    /// Spreads a tile's worth of pixels over the whole of `over`, as positions in the image of `placement`.
    pub fn of_whole_image(placement: &Placement, over: &Placement) -> Self {
        const LENGTH: usize = 8;
        let [width, height] = over.mapping.size.map(|side| side / TILE_SIDE as f64);
        let position = |column: usize, row: usize| {
            let pixel = [(column as f64 + 0.5) * width, (row as f64 + 0.5) * height];
            if std::ptr::eq(placement, over) {
                Some(pixel)
            } else {
                placement.mapping.pixel(over.mapping.locate(pixel)?)
            }
        };
        let span = |column, row| {
            let (start, end) = (position(column, row)?, position(column + LENGTH - 1, row)?);
            Some(Span { row, column, length: LENGTH, start, step: slope(start, end, LENGTH - 1) })
        };
        let starts = (0..TILE_SIDE).flat_map(|row| (0..TILE_SIDE).step_by(LENGTH).map(move |column| (column, row)));
        // Averaging narrows the range of values, so this asks for as fine a level as a tile's budget allows.
        Self { spans: starts.filter_map(|(column, row)| span(column, row)).collect(), scale: 1.0 }
    }
}

/// From output pixels to longitude and latitude.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    /// The centre of the first pixel, in pixels from the world's north-west corner.
    origin: Point,
    world_pixels: f64,
}

impl Frame {
    pub fn new(tile: TileId, margin: usize) -> Self {
        let origin = [tile.x, tile.y].map(|index| f64::from(index) * TILE_SIDE as f64 - margin as f64 + 0.5);
        Self { origin, world_pixels: TILE_SIDE as f64 * 2f64.powi(tile.z.into()) }
    }

    pub fn degrees_per_pixel(&self) -> f64 {
        360.0 / self.world_pixels
    }

    pub fn longitude(&self, column: usize) -> f64 {
        self.longitude_at(column as f64)
    }

    pub fn latitude(&self, row: usize) -> f64 {
        self.latitude_at(row as f64)
    }

    /// Of a frame with no margin. They lie a little within the tile, so that what only borders it is outside them.
    pub fn tile_bounds(&self) -> [f64; 4] {
        let [first, last] = [-0.49, TILE_SIDE as f64 - 0.51];
        [self.longitude_at(first), self.latitude_at(last), self.longitude_at(last), self.latitude_at(first)]
    }

    fn longitude_at(&self, column: f64) -> f64 {
        (self.origin[0] + column) * self.degrees_per_pixel() - 180.0
    }

    fn latitude_at(&self, row: f64) -> f64 {
        (PI * (1.0 - 2.0 * (self.origin[1] + row) / self.world_pixels)).sinh().atan().to_degrees()
    }
}

struct Builder<'a> {
    placement: &'a Placement,
    frame: Frame,
    spans: Vec<Span>,
    /// Each cell's scale and area.
    scales: Vec<(f64, usize)>,
}

impl Builder<'_> {
    fn project(&self, column: usize, row: usize) -> Option<Point> {
        self.placement.mapping.pixel([self.frame.longitude(column), self.frame.latitude(row)])
    }

    /// Besides saving work, this keeps out the nonsense that projections give for the far side of the world.
    fn may_show(&self, columns: &Range<usize>, rows: &Range<usize>) -> bool {
        let frame = &self.frame;
        self.placement.extent.touches(&Extent {
            west: frame.longitude(columns.start),
            south: frame.latitude(rows.end - 1),
            east: frame.longitude(columns.end - 1),
            north: frame.latitude(rows.start),
        })
    }

    /// `corners` are the positions of the cell's first pixel and of those just past its ends, in reading order.
    fn refine(&mut self, columns: Range<usize>, rows: Range<usize>, corners: [Option<Point>; 4]) {
        if columns.len() == 1 && rows.len() == 1 {
            if let Some(start) = corners[0] {
                self.spans.push(Span { row: rows.start, column: columns.start, length: 1, start, step: [0.0; 2] });
            }
            return;
        }
        let xs = [columns.start, columns.start + columns.len() / 2, columns.end];
        let ys = [rows.start, rows.start + rows.len() / 2, rows.end];
        let points: [Option<Point>; 9] = std::array::from_fn(|index| match (index % 3, index / 3) {
            (x @ (0 | 2), y @ (0 | 2)) => corners[x / 2 + y],
            (x, y) => self.project(xs[x], ys[y]),
        });
        if columns.len() <= OFF_MAP_CELL && points.iter().all(Option::is_none) {
            return;
        }
        let is_linear =
            columns.len() as f64 * self.frame.degrees_per_pixel() <= MAX_CELL_DEGREES && is_linear(&points, xs, ys);
        for (x, y) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
            let (columns, rows) = (xs[x]..xs[x + 1], ys[y]..ys[y + 1]);
            if columns.is_empty() || rows.is_empty() || !self.may_show(&columns, &rows) {
                continue;
            }
            match [0, 1, 3, 4].map(|offset| points[3 * y + x + offset]) {
                [Some(a), Some(b), Some(c), Some(d)] if is_linear => self.accept(columns, rows, [a, b, c, d]),
                corners => self.refine(columns, rows, corners),
            }
        }
    }

    fn accept(&mut self, columns: Range<usize>, rows: Range<usize>, corners: [Point; 4]) {
        let size = self.placement.mapping.size;
        let misses = |axis: usize| {
            corners.iter().all(|corner| corner[axis] < 0.0) || corners.iter().all(|corner| corner[axis] > size[axis])
        };
        if misses(0) || misses(1) {
            return;
        }
        self.scales.push((scale(corners, columns.len(), rows.len()), columns.len() * rows.len()));
        for row in rows.clone() {
            let down = (row - rows.start) as f64 / rows.len() as f64;
            let (start, end) = (mix(corners[0], corners[2], down), mix(corners[1], corners[3], down));
            let step = slope(start, end, columns.len());
            self.spans.push(Span { row, column: columns.start, length: columns.len(), start, step });
        }
    }
}

/// Whether interpolating between the outer four of a 3 × 3 grid of points gives the other five.
fn is_linear(points: &[Option<Point>; 9], xs: [usize; 3], ys: [usize; 3]) -> bool {
    let [Some(a), _, Some(b), _, _, _, Some(c), _, Some(d)] = *points else { return false };
    let (width, height) = (xs[2] - xs[0], ys[2] - ys[0]);
    let tolerance = (TOLERANCE * scale([a, b, c, d], width, height)).max(MIN_TOLERANCE);
    points.iter().enumerate().all(|(index, point)| {
        let across = (xs[index % 3] - xs[0]) as f64 / width as f64;
        let down = (ys[index / 3] - ys[0]) as f64 / height as f64;
        point.is_some_and(|point| distance(point, mix(mix(a, b, across), mix(c, d, across), down)) <= tolerance)
    })
}

/// Image pixels for each output pixel, along the axis that has fewer.
fn scale(corners: [Point; 4], width: usize, height: usize) -> f64 {
    (distance(corners[0], corners[1]) / width as f64).min(distance(corners[0], corners[2]) / height as f64)
}

fn mix(a: Point, b: Point, share: f64) -> Point {
    [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share]
}

fn slope(start: Point, end: Point, steps: usize) -> Point {
    [0, 1].map(|axis| (end[axis] - start[axis]) / steps as f64)
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}
