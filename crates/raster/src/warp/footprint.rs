//! The decoded blocks of one raster that lie under a tile.

use bytemuck::{Pod, pod_read_unaligned};
use bytes::Bytes;

use super::{
    MAX_ROW, Resampling, Row,
    plan::{Plan, Run, Tap},
    spans::Warp,
};
use crate::{
    cpu::prefetch, error::Result, file::ImageCache, level::Surfaces, sample::Sample, stack::Raster, tiff::Layout,
};

/// A level serves scales down to this much below its own, so that rounding does not send a tile to the finer one.
const LEVEL_SLACK: f64 = 1.05;
/// A tile that would need more than this of a level takes the next coarser one.
const MAX_BLOCKS: usize = 100;
const MAX_BYTES: usize = 96 << 20;
const CACHE_LINE_BYTES: usize = 64;
const PREFETCH_ROWS: usize = 4;

pub(crate) struct Footprint<'a> {
    pub raster: &'a Raster,
    pub layout: Layout,
    /// How many full-resolution pixels one of the level's is wide and high.
    pub scale: [f64; 2],
    /// The column and row of each block, by slot.
    places: Vec<[usize; 2]>,
    /// The pixel under each position, and for bilinear resampling the four around it, in reading order.
    pub taps: Vec<Tap>,
    whole_rows: Vec<Option<usize>>,
    planes: Vec<usize>,
    /// Each plane's blocks by slot, and then the mask's.
    blocks: Vec<Bytes>,
    slots: usize,
}

/// The number of the level that suits `scale` image pixels to each of a tile's.
pub(crate) fn level_for(levels: &Surfaces, scale: f64) -> usize {
    levels.iter().rposition(|level| level.scale()[0].max(level.scale()[1]) <= scale * LEVEL_SLACK).unwrap_or(0)
}

impl<'a> Footprint<'a> {
    /// Fetches what is needed to read `bands`. `None` if the warp misses the image.
    pub fn fetch(
        raster: &'a Raster,
        bands: impl Iterator<Item = usize>,
        warp: &Warp,
        resampling: Resampling,
        cache: &ImageCache,
    ) -> Result<Option<Self>> {
        let offsets: &[[i64; 2]] = match resampling {
            Resampling::Nearest => &[[0, 0]],
            Resampling::Bilinear => &[[0, 0], [-1, -1], [1, -1], [-1, 1], [1, 1]],
        };
        let bands: Vec<usize> = bands.chain(raster.bands.alpha()).collect();
        let levels = raster.surfaces(cache)?;
        for (number, level) in levels.iter().enumerate().skip(level_for(&levels, warp.scale)) {
            let layout = *level.layout();
            let mut planes: Vec<usize> = bands.iter().map(|band| layout.locate(*band).0).collect();
            planes.sort_unstable();
            planes.dedup();
            let affordable = (MAX_BYTES / (planes.len() * layout.block_bytes())).clamp(4, MAX_BLOCKS);
            let max_blocks = if number + 1 == levels.len() { usize::MAX } else { affordable };
            let Some(Plan { taps, blocks, whole_rows }) =
                Plan::new(warp, &**level, raster.placement.mapping.size, offsets, max_blocks)
            else {
                continue;
            };
            if blocks.is_empty() {
                break;
            }
            let (slots, places) = (blocks.len(), blocks);
            let blocks = level.fetch(&planes, &places, &cache.blocks)?;
            return Ok(Some(Self {
                raster,
                layout,
                scale: level.scale(),
                places,
                taps,
                whole_rows,
                planes,
                slots,
                blocks,
            }));
        }
        Ok(None)
    }

    /// Reads a band's samples for one run.
    #[inline(always)]
    pub fn gather<T: Sample>(&self, band: usize, run: &Run, out: &mut Row<T>) {
        let ((blocks, offset), stride) = (self.band(band), self.layout.stride());
        let block: &[u8] = &blocks[run.slot];
        for (out, pixel) in out[run.columns()].iter_mut().zip(run.pixels(self.layout.block_width)) {
            *out = T::load(block, pixel * stride + offset);
        }
    }

    /// Reads what begins with a band's sample in the four pixels around each of a row's positions: the sample, or
    /// several. Those off the image are left as anything.
    pub fn gather_corners<P: Pod>(&self, band: usize, row: usize, out: &mut [Row<P>; 4]) {
        let ((blocks, offset), width) = (self.band(band), self.layout.block_width);
        let block_of = |run: &Run| &blocks[run.slot][offset * self.layout.sample_type.size()..];
        let (first_runs, right, below) = (self.taps[1].row(row), self.layout.pixel_bytes(), self.layout.row_bytes());
        // Nearly always the other three lie beside the first, in its block.
        for run in first_runs {
            let block = block_of(run);
            // Of one length, so that one check of a place serves all four.
            let length = block.len().saturating_sub(below + right);
            let shifted = [0, right, below, below + right].map(|at| &block[at.min(block.len())..][..length]);
            let [first, second, third, fourth] = out.each_mut().map(|out| &mut out[run.columns()]);
            let outs = first.iter_mut().zip(second).zip(third.iter_mut().zip(fourth));
            for (((first, second), (third, fourth)), pixel) in outs.zip(run.pixels(width)) {
                let bytes = pixel * right..pixel * right + size_of::<P>();
                if shifted[0].get(bytes.clone()).is_some() {
                    [*first, *second, *third, *fourth] = shifted.map(|it| pod_read_unaligned(&it[bytes.clone()]));
                } else {
                    [*first, *second, *third, *fourth] =
                        [0, right, below, below + right].map(|at| load_padded(block, bytes.start + at));
                }
            }
        }
        for (tap, out) in self.taps[2..].iter().zip(&mut out[1..]) {
            for run in tap.row(row) {
                let shared =
                    first_runs.iter().filter(|first| first.slot == run.slot).map(|it| run.within(it.columns()));
                let done = shared.map(|part| part.columns()).find(|part| !part.is_empty()).unwrap_or(0..0);
                for rest in [0..done.start, done.end..MAX_ROW].map(|columns| run.within(columns)) {
                    for (out, pixel) in out[rest.columns()].iter_mut().zip(rest.pixels(width)) {
                        *out = load_padded(block_of(run), pixel * right);
                    }
                }
            }
        }
    }

    /// How many positions a row has, if a blend finds all four pixels around each, with no mask or alpha over them.
    pub fn whole_row(&self, row: usize) -> Option<usize> {
        self.whole_rows.get(row)?.filter(|_| self.mask().is_none() && self.raster.bands.alpha().is_none())
    }

    /// For each of a row's positions, how far across and down it lies between the centres of the four around it.
    #[inline(always)]
    pub fn fractions(&self, row: usize) -> [Row<f32>; 2] {
        let mut fractions = [[0.0; MAX_ROW]; 2];
        for run in self.taps[0].row(row) {
            run.fractions(&mut fractions);
        }
        fractions
    }

    /// What each of the four pixels around a position counts for in a blend, for a row's positions.
    #[inline(always)]
    pub fn weights(&self, row: usize, out: &mut [Row<f32>; 4]) {
        let fractions = self.fractions(row);
        for x in 0..MAX_ROW {
            let (right, down) = (fractions[0][x], fractions[1][x]);
            let (left, up) = (1.0 - right, 1.0 - down);
            (out[0][x], out[1][x], out[2][x], out[3][x]) = (left * up, right * up, left * down, right * down);
        }
    }

    /// The blocks, by slot, that hold a band that was fetched, and the band's place within their pixels.
    pub fn band(&self, band: usize) -> (&[Bytes], usize) {
        let (plane, offset) = self.layout.locate(band);
        (&self.blocks[self.planes.partition_point(|known| *known < plane) * self.slots..][..self.slots], offset)
    }

    /// The column and row in the level of the pixel at `index` in a block.
    pub fn place(&self, slot: usize, index: usize) -> [usize; 2] {
        let ([column, row], Layout { block_width, block_height, .. }) = (self.places[slot], self.layout);
        [column * block_width + index % block_width, row * block_height + index / block_width]
    }

    /// Asks the processor for the pixels of a row a little below `row`. A tile's blocks are seldom in its caches, and
    /// its own prefetcher does not follow short stretches of many rows.
    pub fn prefetch_ahead_of(&self, row: usize) {
        let (width, pixel_bytes) = (self.layout.block_width, self.layout.pixel_bytes());
        // Up to two pixels of the level pass for each one of the tile.
        let gap = (CACHE_LINE_BYTES / (2 * pixel_bytes)).max(1);
        // Of a blend, the rows above and below the position.
        let taps = if let [_, upper, _, lower, _] = &self.taps[..] { &[upper, lower][..] } else { &[&self.taps[0]] };
        for run in taps.iter().flat_map(|tap| tap.row(row + PREFETCH_ROWS)) {
            for block in self.blocks[run.slot..].iter().step_by(self.slots).take(self.planes.len()) {
                run.waypoints(width, gap).for_each(|pixel| prefetch(&block[pixel * pixel_bytes]));
            }
        }
    }

    pub fn mask(&self) -> Option<&[Bytes]> {
        Some(&self.blocks[self.planes.len() * self.slots..]).filter(|mask| !mask.is_empty())
    }
}

/// With zeros for what lies past the block's end.
fn load_padded<P: Pod>(block: &[u8], at: usize) -> P {
    let rest = block.get(at..).unwrap_or_default();
    rest.get(..size_of::<P>()).map(pod_read_unaligned).unwrap_or_else(|| {
        let mut value = P::zeroed();
        bytemuck::bytes_of_mut(&mut value)[..rest.len()].copy_from_slice(rest);
        value
    })
}
