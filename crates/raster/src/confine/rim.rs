//! The blocks of an overview that an area's outline passes through.
//!
//! An overview's pixel near the outline is a mean that takes in ground outside. Each such pixel is replaced by one of a
//! finer level that is clear of the outline, or by a full-resolution pixel inside. Which one depends on geometry alone.

use std::{cmp::Reverse, collections::BTreeMap};

use bytes::Bytes;

use super::{Confinement, Window};
use crate::{
    area::Side,
    cache::BlockCache,
    error::Result,
    level::{Surface, Surfaces},
    ring::{self, Point},
    tiff::Layout,
};

/// How far from any point of an overview's pixel the ground may lie that it was made from, in its own pixels. The
/// widest filter in use is Lanczos applied to each level in turn, which reaches 6 along each axis.
pub(crate) const OVERVIEW_REACH: f64 = 9.0;
/// A level that is finer by more than this is read only where no neighbour can stand in, since it takes many blocks.
const CHEAP_STEP: f64 = 8.5;
/// How many pixels away such a neighbour may be.
const BORROWING_ROUNDS: usize = 2;
/// A pixel whose centre is further from the outline than this share of its side has no part on the other side.
const HALF_DIAGONAL: f64 = 0.8;
/// What may be decoded for one block. The pixels that would need more stay hidden.
const MOST_BYTES: usize = 64 << 20;
const LEAST_BLOCKS: usize = 32;
const BYTES_AT_ONCE: usize = 8 << 20;
const SHOWN: u8 = 255;

pub(super) struct ConfinedLevel {
    pub confinement: Confinement,
    /// Those of the whole image.
    pub levels: Surfaces,
    pub number: usize,
}

/// The pixel of the whole image that one of a block is copied from.
#[derive(Clone, Copy)]
struct Source {
    level: u32,
    pixel: [u32; 2],
}

/// For one block that is read: the index of each pixel to copy from it, and that pixel's index in the new block.
type Copies = Vec<[u32; 2]>;

impl Surface for ConfinedLevel {
    fn layout(&self) -> &Layout {
        self.whole().layout()
    }

    fn scale(&self) -> [f64; 2] {
        self.whole().scale()
    }

    fn fetch(&self, planes: &[usize], blocks: &[[usize; 2]], cache: &BlockCache) -> Result<Vec<Bytes>> {
        if self.number == 0 || self.are_clear(blocks) {
            return self.whole().fetch(planes, blocks, cache);
        }
        let (clear, on_rim): (Vec<[usize; 2]>, Vec<_>) = blocks.iter().partition(|block| self.are_clear(&[**block]));
        let stored = if clear.is_empty() { Vec::new() } else { self.whole().fetch(planes, &clear, cache)? };
        if on_rim.is_empty() {
            return Ok(stored);
        }
        let layout = self.layout();
        let unmasked = Bytes::from(vec![SHOWN; layout.block_width * layout.block_height]);
        let mut fetched = Vec::new();
        let mut masks = Vec::new();
        for (place, &plane) in planes.iter().enumerate() {
            masks.clear();
            for &block in blocks {
                if let Some(slot) = clear.iter().position(|other| *other == block) {
                    fetched.push(stored[place * clear.len() + slot].clone());
                    masks.push(stored.get(planes.len() * clear.len() + slot).unwrap_or(&unmasked).clone());
                } else {
                    let index = layout.block_index(plane, block[0], block[1]) * self.levels.len() + self.number;
                    let make = || Ok(self.make(plane, block, cache)?.into());
                    let mut made = cache.get_or_make((self.confinement.id, index), make)?;
                    masks.push(made.split_off(layout.block_bytes()));
                    fetched.push(made);
                }
            }
        }
        fetched.append(&mut masks);
        Ok(fetched)
    }
}

impl ConfinedLevel {
    fn whole(&self) -> &dyn Surface {
        &*self.levels[self.number]
    }

    fn window(&self, block: [usize; 2]) -> Window {
        Window::of_cell(self.whole(), block, [self.layout().block_width, self.layout().block_height])
    }

    /// Whether these blocks can be shown as they are stored.
    fn are_clear(&self, blocks: &[[usize; 2]]) -> bool {
        let corners = |block: &[usize; 2]| {
            let [left, top, right, bottom] = self.window(*block).bounds(OVERVIEW_REACH);
            [[left, top], [right, bottom]]
        };
        let bounds = ring::bounds(&Vec::from_iter(blocks.iter().flat_map(corners)));
        self.confinement.uses_overviews && self.confinement.area.side(bounds) == Side::Inside
    }

    fn pixel_size(&self, level: usize) -> f64 {
        let [width, height] = self.levels[level].scale();
        width.max(height)
    }

    /// The coarsest level whose pixels take in nothing from outside, at a point inside that is so far from the outline.
    fn level_clear_at(&self, distance: f32) -> usize {
        let is_clear = |level: &usize| f64::from(distance) >= OVERVIEW_REACH * self.pixel_size(*level);
        (1..=self.number).rfind(is_clear).filter(|_| self.confinement.uses_overviews).unwrap_or(0)
    }

    fn source(&self, level: usize, point: Point) -> Source {
        let surface = &self.levels[level];
        let size = [surface.layout().width, surface.layout().height];
        let pixel = [0, 1].map(|axis| ((point[axis] / surface.scale()[axis]) as usize).min(size[axis] - 1) as u32);
        Source { level: level as u32, pixel }
    }

    /// One for each pixel of the window that has a part inside.
    fn sources(&self, window: &Window) -> Vec<Option<Source>> {
        let area = &self.confinement.area;
        let centres = area.centres(window, OVERVIEW_REACH);
        let at_centre = |index: usize| {
            let level = self.level_clear_at(centres.distances[index]);
            centres.is_inside[index].then(|| self.source(level, area.centre(window, index)))
        };
        let is_cheap = |source: &Source| {
            !self.confinement.uses_overviews
                || self.pixel_size(source.level as usize) * CHEAP_STEP >= window.pixel_size()
        };
        let mut sources = Vec::from_iter((0..window.pixel_count()).map(|index| at_centre(index).filter(is_cheap)));

        let reaches_inside = |index: usize| {
            centres.is_inside[index] || f64::from(centres.distances[index]) <= HALF_DIAGONAL * window.pixel_size()
        };
        let mut lacking: Vec<_> =
            (0..sources.len()).filter(|index| sources[*index].is_none() && reaches_inside(*index)).collect();
        for _ in 0..BORROWING_ROUNDS {
            let borrow = |index: &usize| neighbours(window, *index).find_map(|other| sources[other]);
            let borrowed: Vec<_> = lacking.iter().map(borrow).collect();
            lacking.iter().zip(borrowed).for_each(|(index, source)| sources[*index] = source);
            lacking.retain(|index| sources[*index].is_none());
        }

        // What is left are the parts that are thin at this level: a small field, or a road.
        lacking.iter().for_each(|index| sources[*index] = at_centre(*index));
        if lacking.iter().any(|index| sources[*index].is_none()) {
            for (index, point) in area.points_on_outline(window, |index| sources[index].is_none()) {
                sources[index] = Some(self.source(0, point));
            }
        }
        sources
    }

    /// By level, coarsest first, and then by the block that is read.
    fn copies(&self, window: &Window) -> BTreeMap<Reverse<usize>, BTreeMap<[usize; 2], Copies>> {
        let mut copies = BTreeMap::<_, BTreeMap<_, Copies>>::new();
        for (index, source) in self.sources(window).into_iter().enumerate() {
            let Some(Source { level, pixel }) = source else { continue };
            let Layout { block_width, block_height, .. } = *self.levels[level as usize].layout();
            let [x, y] = pixel.map(|it| it as usize);
            let from = y % block_height * block_width + x % block_width;
            let to = index / window.size[0] * self.layout().block_width + index % window.size[0];
            let of_level = copies.entry(Reverse(level as usize)).or_default();
            of_level.entry([x / block_width, y / block_height]).or_default().push([from as u32, to as u32]);
        }
        copies
    }

    /// The block's samples, and then its mask.
    fn make(&self, plane: usize, block: [usize; 2], cache: &BlockCache) -> Result<Vec<u8>> {
        let own = self.layout();
        let mut bytes = vec![0; own.block_bytes() + own.block_width * own.block_height];
        let (samples, mask) = bytes.split_at_mut(own.block_bytes());
        let sample_bytes = own.sample_type.size();
        let mut blocks_read = 0;
        let mut bytes_read = 0;
        for (Reverse(level), copies) in self.copies(&self.window(block)) {
            let surface = &self.levels[level];
            let layout = surface.layout();
            // A pyramid may interleave the bands that the original keeps apart.
            let bands: Vec<_> = (plane..plane + own.stride()).map(|band| layout.locate(band)).collect();
            let mut planes: Vec<_> = bands.iter().map(|(plane, _)| *plane).collect();
            planes.dedup();
            let block_bytes = planes.len() * layout.block_bytes();
            let copies = Vec::from_iter(copies);
            for batch in copies.chunks((BYTES_AT_ONCE / block_bytes).clamp(1, LEAST_BLOCKS)) {
                if bytes_read >= MOST_BYTES && blocks_read >= LEAST_BLOCKS {
                    break;
                }
                blocks_read += batch.len();
                bytes_read += batch.len() * block_bytes;
                let fetched = surface.fetch(&planes, &Vec::from_iter(batch.iter().map(|(block, _)| *block)), cache)?;
                for (slot, (_, pixels)) in batch.iter().enumerate() {
                    let pixels = pixels.iter().map(|pair| pair.map(|index| index as usize));
                    for (band, (plane, offset)) in bands.iter().enumerate() {
                        let source: &[u8] = &fetched[(plane - planes[0]) * batch.len() + slot];
                        for [from, to] in pixels.clone() {
                            let sample = &source[(from * layout.stride() + offset) * sample_bytes..][..sample_bytes];
                            samples[(to * own.stride() + band) * sample_bytes..][..sample_bytes]
                                .copy_from_slice(sample);
                        }
                    }
                    let its_mask = fetched.get(planes.len() * batch.len() + slot);
                    pixels.for_each(|[from, to]| mask[to] = its_mask.map_or(SHOWN, |its_mask| its_mask[from]));
                }
            }
        }
        Ok(bytes)
    }
}

/// The indexes of the pixels around one, the nearer first.
fn neighbours(window: &Window, index: usize) -> impl Iterator<Item = usize> {
    let [width, height] = window.size;
    let steps = [[-1, 0], [1, 0], [0, -1], [0, 1], [-1, -1], [1, -1], [-1, 1], [1, 1]];
    steps.into_iter().filter_map(move |[right, down]| {
        let column = (index % width).checked_add_signed(right).filter(|column| *column < width)?;
        let row = (index / width).checked_add_signed(down).filter(|row| *row < height)?;
        Some(row * width + column)
    })
}
