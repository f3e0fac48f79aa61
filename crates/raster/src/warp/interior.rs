//! Reads the pixels inside an area in bounded time, for statistics.

use super::{Reading, Sampler, Samples, Span, TILE_SIDE, Warp};
use crate::{
    area::Side,
    confine::{PlacedArea, Window},
    error::Result,
    geo::Placement,
    level::{Surface, Surfaces},
    random::scramble,
    stack::{Raster, Stack},
};

/// An outline that passes by more pixels than this is intricate, and only some of its squares are read.
const MOST_TESTED_PIXELS: usize = 500_000;
/// The blocks of so many squares are asked for together, since a bucket is slow to answer.
const SQUARES_AT_ONCE: usize = 16;
const BYTES_AT_ONCE: usize = 16 << 20;
/// Over so many pixels, one raster's grid is taken to run evenly through another's.
const EVEN_LENGTH: usize = 8;
/// About as many as the first view of a map reads.
const FEW_SQUARES: usize = 24;

/// How many squares of a tile's size may be read.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub at_full_resolution: usize,
    /// Of an area that needs more than that.
    pub of_an_overview: usize,
}

/// How far a reading got.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outcome {
    Complete,
    /// The caller had seen enough, or the outline was too intricate.
    Partial,
}

/// Which pixels of the area are read.
#[derive(Clone, Copy)]
pub(crate) enum Choice {
    CentreInside,
    /// For an area that holds no visible pixel's centre.
    OnOutline,
}

/// The squares of one raster that an area reaches into, at the finest level that can be afforded.
pub(crate) struct Interior<'a> {
    image: &'a Stack,
    raster: &'a Raster,
    area: &'a PlacedArea,
    levels: Surfaces,
    level: usize,
    /// In no order, so that any part of them is spread over the area.
    squares: Vec<Window>,
}

impl<'a> Interior<'a> {
    /// `None` for a raster that is not confined to an area.
    pub fn of(image: &'a Stack, raster: &'a Raster, effort: Effort) -> Result<Option<Self>> {
        let Some(area) = raster.confinement.as_ref().map(|confinement| &confinement.area) else { return Ok(None) };
        let levels = raster.surfaces(&image.cache)?;
        let within = |level: usize, most: usize| Some((level, squares_of(area, &*levels[level], most)?));
        let coarsest = levels.len() - 1;
        let found = within(0, effort.at_full_resolution)
            .or_else(|| (1..=coarsest).rev().map_while(|level| within(level, effort.of_an_overview)).last())
            .or_else(|| within(coarsest, usize::MAX));
        let (level, mut squares) = found.unwrap_or_default();
        squares.sort_by_key(|square| scramble((square.corner[0] as u64) << 32 | square.corner[1] as u64));
        Ok(Some(Self { image, raster, area, levels, level, squares }))
    }

    pub fn is_at_full_resolution(&self) -> bool {
        self.level == 0
    }

    /// Hands `take` the number of a reading, a row of its samples, and the columns of that row that are inside. Each
    /// reading sees every pixel, until `take` returns false.
    pub fn read(
        &self,
        readings: &[Reading],
        choice: Choice,
        mut take: impl FnMut(usize, &Samples, &[usize]) -> bool,
    ) -> Result<Outcome> {
        let mut tested = 0;
        let mut columns = Vec::new();
        for (place, square) in self.squares.iter().enumerate() {
            if tested > MOST_TESTED_PIXELS {
                return Ok(Outcome::Partial);
            }
            // Not from the first, which is often all that the caller needs.
            if place % SQUARES_AT_ONCE == 1 {
                self.fetch_ahead(&self.squares[place..self.squares.len().min(place + SQUARES_AT_ONCE)])?;
            }
            let spans = self.spans(square, choice, &mut tested);
            for (number, reading) in readings.iter().enumerate() {
                let warp = |placement: &Placement| Some(self.warp(&spans, square, placement));
                let Some(mut sampler) = Sampler::new(self.image, reading, warp)? else { continue };
                for row in spans.chunk_by(|a, b| a.row == b.row) {
                    columns.clear();
                    row.iter().for_each(|span| columns.extend(span.column..span.column + span.length));
                    if !take(number, sampler.row(row[0].row), &columns) {
                        return Ok(Outcome::Partial);
                    }
                }
            }
        }
        Ok(Outcome::Complete)
    }

    fn fetch_ahead(&self, squares: &[Window]) -> Result<()> {
        let level = &self.levels[self.level];
        let layout = level.layout();
        let block = |square: &Window| [square.corner[0] / layout.block_width, square.corner[1] / layout.block_height];
        let mut blocks: Vec<_> = squares.iter().map(block).collect();
        blocks.sort_unstable();
        blocks.dedup();
        if blocks.len() * layout.planes() * layout.block_bytes() <= BYTES_AT_ONCE {
            level.fetch(&Vec::from_iter(0..layout.planes()), &blocks, &self.image.cache.blocks)?;
        }
        Ok(())
    }

    /// Adds to `tested` the pixels that had to be tested one by one.
    fn spans(&self, square: &Window, choice: Choice, tested: &mut usize) -> Vec<Span> {
        let width = square.size[0];
        let step = [square.scale[0], 0.0];
        let span =
            |index: usize, length, start| Span { row: index / width, column: index % width, length, start, step };
        match choice {
            Choice::OnOutline => {
                let points = self.area.points_on_outline(square, |_| true);
                *tested += points.len();
                points.into_iter().map(|(index, point)| span(index, 1, point)).collect()
            }
            Choice::CentreInside => {
                let centres = self.area.centres(square, 0.0);
                *tested += centres.tested;
                let mut spans = Vec::new();
                let mut index = 0;
                for run in centres.is_inside.chunks(width).flat_map(|row| row.chunk_by(|a, b| a == b)) {
                    spans.extend(run[0].then(|| span(index, run.len(), self.area.centre(square, index))));
                    index += run.len();
                }
                spans
            }
        }
    }

    /// The same places in the image of `placement`, which may be another raster of the stack.
    fn warp(&self, spans: &[Span], square: &Window, placement: &Placement) -> Warp {
        let own = &*self.raster.placement;
        if std::ptr::eq(placement, own) {
            return Warp { spans: spans.into(), scale: square.pixel_size() };
        }
        let piece = |span: &Span, first: usize| {
            let length = EVEN_LENGTH.min(span.length - first);
            let position = |index: usize| {
                let place = own.mapping.locate([span.start[0] + index as f64 * span.step[0], span.start[1]])?;
                placement.mapping.pixel(place)
            };
            let start = position(first)?;
            let end = position(first + length - 1)?;
            let step = [0, 1].map(|axis| (end[axis] - start[axis]) / (length - 1).max(1) as f64);
            Some(Span { row: span.row, column: span.column + first, length, start, step })
        };
        let pieces = spans
            .iter()
            .flat_map(|span| (0..span.length).step_by(EVEN_LENGTH).filter_map(move |first| piece(span, first)));
        Warp { spans: pieces.collect(), scale: square.pixel_size() * own.resolution / placement.resolution }
    }
}

/// The squares of a level that the area may reach into. `None` if there are more than `most`.
fn squares_of(area: &PlacedArea, level: &dyn Surface, most: usize) -> Option<Vec<Window>> {
    let longest_side = level.layout().width.max(level.layout().height);
    let mut pending = vec![([0, 0], longest_side.next_power_of_two().max(TILE_SIDE), Side::Edge)];
    let mut squares = Vec::new();
    while let Some(([column, row], length, side_of_parent)) = pending.pop() {
        let window = Window::of_cell(level, [column, row], [length; 2]);
        if window.pixel_count() == 0 {
            continue;
        }
        match if side_of_parent == Side::Edge { area.side(window.bounds(0.0)) } else { side_of_parent } {
            Side::Outside => {}
            _ if length == TILE_SIDE && squares.len() == most => return None,
            _ if length == TILE_SIDE => squares.push(window),
            side => {
                let quarter = |[x, y]: [usize; 2]| ([2 * column + x, 2 * row + y], length / 2, side);
                pending.extend([[0, 0], [1, 0], [0, 1], [1, 1]].map(quarter));
            }
        }
    }
    Some(squares)
}

impl Effort {
    /// For the range of a formula, which is found anew for each style.
    pub fn for_formula() -> Self {
        Self { at_full_resolution: FEW_SQUARES, of_an_overview: FEW_SQUARES }
    }

    /// For the statistics of a raster's values.
    pub fn for_statistics(raster: &Raster) -> Self {
        const BYTES: usize = 32 << 20;
        let sample_bytes = raster.info.data_type.size();
        let affordable = (BYTES / (TILE_SIDE * TILE_SIDE * raster.info.band_count() * sample_bytes)).max(4);
        let few = affordable.min(FEW_SQUARES);
        // 8-bit colour is nearly always shown as it is stored, so its statistics are worth little waiting.
        if sample_bytes == 1 && raster.bands.data().count() >= 3 {
            return Self { at_full_resolution: few, of_an_overview: 4 };
        }
        Self { at_full_resolution: affordable, of_an_overview: few }
    }
}
