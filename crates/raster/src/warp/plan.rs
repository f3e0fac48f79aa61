//! Cuts a warp's spans into runs that each stay within one block of a level.

use std::ops::Range;

use super::{
    MAX_ROW, Row,
    spans::{Span, Warp},
};
use crate::level::Surface;

/// Positions are fixed-point numbers with this many bits of fraction.
const FRACTION_BITS: u32 = 32;
const ONE: i64 = 1 << FRACTION_BITS;
/// Far outside any image, yet a row of steps this long cannot overflow.
const FAR: f64 = (1u64 << 53) as f64;

/// Consecutive output pixels that fall in one block.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub column: usize,
    pub length: usize,
    /// The block's place in [`Plan::blocks`].
    pub slot: usize,
    /// From the block's corner.
    start: [i64; 2],
    step: [i64; 2],
}

impl Run {
    #[inline(always)]
    fn positions(&self) -> impl Iterator<Item = [i64; 2]> + use<> {
        let Self { start: [x, y], step: [dx, dy], .. } = *self;
        (0..self.length as i64).map(move |index| [x + index * dx, y + index * dy])
    }

    /// The index within the block of each pixel.
    #[inline(always)]
    pub fn pixels(&self, block_width: usize) -> impl Iterator<Item = usize> + use<> {
        self.positions().map(move |[x, y]| (y >> FRACTION_BITS) as usize * block_width + (x >> FRACTION_BITS) as usize)
    }

    /// The index within the block of every `gap`th pixel, and of the last.
    pub fn waypoints(&self, block_width: usize, gap: usize) -> impl Iterator<Item = usize> + use<> {
        let Self { start: [x, y], step: [dx, dy], length, .. } = *self;
        (0..length + gap - 1).step_by(gap).map(move |index| {
            let index = index.min(length - 1) as i64;
            ((y + index * dy) >> FRACTION_BITS) as usize * block_width + ((x + index * dx) >> FRACTION_BITS) as usize
        })
    }

    /// For each pixel, how far across and down it lies between the centres of the four around it.
    #[inline(always)]
    pub fn fractions(&self, out: &mut [Row<f32>; 2]) {
        for (axis, out) in out.iter_mut().enumerate() {
            let (mut fraction, step) = ((self.start[axis] - ONE / 2) as u32, self.step[axis] as u32);
            for out in &mut out[self.columns()] {
                *out = (fraction >> 8) as i32 as f32 / (1 << 24) as f32;
                fraction = fraction.wrapping_add(step);
            }
        }
    }

    /// The indexes of its pixels, if they follow one another in one row of the block.
    pub fn stretch(&self, block_width: usize) -> Option<Range<usize>> {
        let pixel =
            |index: usize| [0, 1].map(|axis| (self.start[axis] + index as i64 * self.step[axis]) >> FRACTION_BITS);
        let [x, y] = pixel(0);
        let first = y as usize * block_width + x as usize;
        (pixel(self.length - 1) == [x + self.length as i64 - 1, y]).then_some(first..first + self.length)
    }

    pub fn columns(&self) -> Range<usize> {
        self.column..self.column + self.length
    }

    /// What it has of `columns`, which may be nothing.
    pub fn within(&self, columns: Range<usize>) -> Self {
        let [column, end] = [columns.start, columns.end].map(|at| at.clamp(self.column, self.column + self.length));
        let start = [0, 1].map(|axis| self.start[axis] + (column - self.column) as i64 * self.step[axis]);
        Self { column, length: end.saturating_sub(column), start, ..*self }
    }
}

/// The runs of every output row, for one way of picking a pixel near each position.
#[derive(Default)]
pub(crate) struct Tap {
    runs: Vec<Run>,
    row_starts: Vec<usize>,
}

impl Tap {
    pub fn row(&self, row: usize) -> &[Run] {
        let start = |row: usize| self.row_starts.get(row).copied().unwrap_or(self.runs.len());
        &self.runs[start(row)..start(row + 1)]
    }
}

pub(crate) struct Plan {
    pub taps: Vec<Tap>,
    /// The column and row of each block that is read.
    pub blocks: Vec<[usize; 2]>,
    /// For each row, how many positions it has, if every tap finds a pixel at each.
    pub whole_rows: Vec<Option<usize>>,
}

impl Plan {
    /// Makes one tap for each offset, given in half pixels. `None` if that takes more than `max_blocks`.
    pub fn new(
        warp: &Warp,
        level: &dyn Surface,
        full_size: [f64; 2],
        offsets: &[[i64; 2]],
        max_blocks: usize,
    ) -> Option<Self> {
        let (layout, scale) = (level.layout(), level.scale());
        let fixed = |point: [f64; 2]| {
            [0, 1].map(|axis| (point[axis] / scale[axis] * ONE as f64).clamp(-FAR * 4.0, FAR * 4.0) as i64)
        };
        // The last pixel of a halved level may reach past the image's edge.
        let (edge, size) = (fixed(full_size), [layout.width, layout.height]);
        let limit = [0, 1].map(|axis| edge[axis].min(size[axis] as i64 * ONE));
        let block = [layout.block_width, layout.block_height].map(|side| side as i64 * ONE);
        let mut cutter = Cutter { limit, block, blocks: Vec::new(), current: Bounds::default() };

        let line = |span: &Span| (fixed(span.start), fixed(span.step).map(|step| step.clamp(-FAR as i64, FAR as i64)));
        let (lines, mut taps) = (Vec::from_iter(warp.spans.iter().map(line)), Vec::new());
        let width = warp.spans.iter().map(|span| span.column + span.length).max().unwrap_or(0);
        let mut found = vec![0; warp.spans.last().map_or(0, |span| span.row + 1)];
        for offset in offsets {
            let mut tap =
                Tap { runs: Vec::with_capacity(2 * warp.spans.len()), row_starts: Vec::with_capacity(MAX_ROW) };
            for (span, &(start, step)) in warp.spans.iter().zip(&lines) {
                tap.row_starts.resize(span.row + 1, tap.runs.len());
                found[span.row] +=
                    cutter.cut(span, [0, 1].map(|axis| start[axis] + offset[axis] * ONE / 2), step, &mut tap.runs);
                if cutter.blocks.len() > max_blocks {
                    return None;
                }
            }
            taps.push(tap);
        }
        let whole_rows = found.iter().map(|found| (*found == width * taps.len()).then_some(width)).collect();
        Some(Self { taps, blocks: cutter.blocks, whole_rows })
    }
}

/// The part of a block that is inside the image.
#[derive(Clone, Copy, Default)]
struct Bounds {
    slot: usize,
    low: [i64; 2],
    high: [i64; 2],
}

struct Cutter {
    limit: [i64; 2],
    block: [i64; 2],
    blocks: Vec<[usize; 2]>,
    current: Bounds,
}

impl Cutter {
    /// Returns how many of the span's positions are on the image.
    #[inline(always)]
    fn cut(&mut self, span: &Span, start: [i64; 2], step: [i64; 2], runs: &mut Vec<Run>) -> usize {
        let (mut done, mut found) = (0, 0);
        while done < span.length {
            let at = |index: usize| [0, 1].map(|axis| start[axis] + index as i64 * step[axis]);
            let within = |point: [i64; 2], low: [i64; 2], high: [i64; 2]| {
                (0..2).all(|axis| (low[axis]..high[axis]).contains(&point[axis]))
            };
            let here = at(done);
            if !within(here, self.current.low, self.current.high) {
                if !within(here, [0; 2], self.limit) {
                    done += 1;
                    continue;
                }
                self.enter(here);
            }
            let Bounds { slot, low, high } = self.current;
            let mut length = span.length - done;
            if !within(at(span.length - 1), low, high) {
                for axis in (0..2).filter(|axis| step[*axis] != 0) {
                    let room = if step[axis] > 0 { high[axis] - 1 - here[axis] } else { here[axis] - low[axis] };
                    length = length.min((room / step[axis].abs()) as usize + 1);
                }
            }
            runs.push(Run {
                column: span.column + done,
                length,
                slot,
                start: [here[0] - low[0], here[1] - low[1]],
                step,
            });
            (done, found) = (done + length, found + length);
        }
        found
    }

    fn enter(&mut self, position: [i64; 2]) {
        let block = [0, 1].map(|axis| (position[axis] / self.block[axis]) as usize);
        let slot = self.blocks.iter().position(|known| *known == block).unwrap_or_else(|| {
            self.blocks.push(block);
            self.blocks.len() - 1
        });
        let low = [0, 1].map(|axis| block[axis] as i64 * self.block[axis]);
        self.current =
            Bounds { slot, low, high: [0, 1].map(|axis| self.limit[axis].min(low[axis] + self.block[axis])) };
    }
}
