//! Which pixels lie inside an area: those of a tile, and those of the image that a blend would draw on.

use std::collections::HashMap;

use super::{Footprint, Frame, Row, Run};
use crate::{
    area::{Area, Side, crossing},
    ring::{self, Point},
};

/// Pixels of the image are judged in squares of this side, and one by one only where the outline passes.
const CELL: usize = 16;

/// Whether the centre of each pixel of a frame is inside, row by row.
pub(crate) fn inside(area: &Area, frame: Frame, side: usize) -> Vec<bool> {
    let latitudes: Vec<f64> = (0..side).map(|row| frame.latitude(row)).collect();
    let (west, step) = (frame.longitude(0), frame.degrees_per_pixel());
    // How much the winding rises from the pixel before.
    let mut rises = vec![0i32; side * side];
    for edge in area.edges_between(latitudes[side - 1], latitudes[0]) {
        let first = latitudes.partition_point(|latitude| *latitude >= edge[0][1].max(edge[1][1]));
        let crossings = latitudes[first..].iter().map_while(|latitude| crossing(edge, *latitude));
        for (row, (longitude, turns)) in (first..).zip(crossings) {
            let column = ((longitude - west) / step + 1.0) as usize;
            if column < side {
                rises[row * side + column] += turns;
            }
        }
    }
    let mut inside = vec![false; side * side];
    for (row, rises) in inside.chunks_exact_mut(side).zip(rises.chunks_exact(side)) {
        let mut winding = 0;
        for (is_inside, rise) in row.iter_mut().zip(rises) {
            winding += rise;
            *is_inside = winding > 0;
        }
    }
    inside
}

/// Tells for the pixels of one footprint whether their centres are inside.
pub(crate) struct Fence<'a> {
    area: &'a Area,
    cells: HashMap<[usize; 2], Side>,
    /// The cell that was last asked about, which is nearly always the next one too.
    latest: Option<([usize; 2], Side)>,
    pixels: HashMap<[usize; 2], bool>,
}

impl<'a> Fence<'a> {
    pub fn new(area: &'a Area) -> Self {
        Self { area, cells: HashMap::new(), latest: None, pixels: HashMap::new() }
    }

    /// Takes the weight from each pixel of `runs` that is outside.
    pub fn exclude(&mut self, footprint: &Footprint, runs: &[Run], weights: &mut Row<f32>) {
        for run in runs {
            for (weight, pixel) in weights[run.column..].iter_mut().zip(run.pixels(footprint.layout.block_width)) {
                if !self.admits(footprint, footprint.place(run.slot, pixel)) {
                    *weight = 0.0;
                }
            }
        }
    }

    /// `pixel` is a column and a row of the footprint's level.
    fn admits(&mut self, footprint: &Footprint, pixel: [usize; 2]) -> bool {
        let (area, cell) = (self.area, pixel.map(|index| index / CELL));
        let locate =
            |at: Point| footprint.raster.placement.mapping.locate([0, 1].map(|axis| at[axis] * footprint.scale[axis]));
        let judge = || {
            let corner = |[x, y]: [usize; 2]| locate([cell[0] + x, cell[1] + y].map(|index| (index * CELL) as f64));
            let corners: Option<Vec<_>> = [[0, 0], [1, 0], [0, 1], [1, 1]].into_iter().map(corner).collect();
            corners.map_or(Side::Edge, |corners| area.side(ring::bounds(&corners)))
        };
        let side = match self.latest {
            Some((latest, side)) if latest == cell => side,
            _ => self.latest.insert((cell, *self.cells.entry(cell).or_insert_with(judge))).1,
        };
        let is_inside = || locate(pixel.map(|index| index as f64 + 0.5)).is_some_and(|place| area.contains(place));
        side == Side::Inside || side == Side::Edge && *self.pixels.entry(pixel).or_insert_with(is_inside)
    }
}
