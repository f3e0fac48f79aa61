//! Makes a level from the one that is twice as fine.

use super::{
    pyramid::{Content, Pyramid, TILE_SIDE, layout_for},
    window::{Window, window_cache},
};
use crate::{
    bands::Bands,
    cache::BlockCache,
    error::Result,
    level::Level,
    sample::{Hidden, NodataTest, Sample, with_sample_type},
    tiff::{Grid, Layout},
};

pub(crate) fn halve(
    finer: &Level,
    bands: &Bands,
    pyramid: &mut Pyramid,
    progress: &dyn Fn(usize, usize),
) -> Result<Level> {
    let halver = Halver { finer, bands, cache: window_cache(finer, 2 * TILE_SIDE) };
    let pixels = halver.grid(&finer.pixels, Content::Pixels, pyramid, progress)?;
    let mask = finer.mask.as_ref().map(|mask| halver.grid(mask, Content::Mask, pyramid, &|_, _| ())).transpose()?;
    Ok(Level { pixels, mask, scale: finer.scale.map(|scale| scale * 2.0) })
}

struct Halver<'a> {
    finer: &'a Level,
    bands: &'a Bands,
    cache: BlockCache,
}

impl Halver<'_> {
    fn grid(
        &self,
        grid: &Grid,
        content: Content,
        pyramid: &mut Pyramid,
        progress: &dyn Fn(usize, usize),
    ) -> Result<Grid> {
        let to = layout_for(&grid.layout, grid.layout.width.div_ceil(2), grid.layout.height.div_ceil(2));
        let make = |(window, plane)| with_sample_type!(to.sample_type, T => self.tile::<T>(grid, content, &to, &window, plane));
        pyramid.write_grid(to, content, make, |write| {
            let tiles = to.blocks_across() * to.blocks_down();
            for index in 0..tiles {
                progress(index, tiles);
                let (column, row) = (index % to.blocks_across(), index / to.blocks_across());
                let window = Window::square(self.finer, 2 * TILE_SIDE, column, row);
                if !window.is_absent(grid) {
                    (0..to.planes())
                        .try_for_each(|plane| write(to.block_index(plane, column, row), (window.clone(), plane)))?;
                }
            }
            Ok(())
        })
    }

    fn tile<T: Sample>(
        &self,
        grid: &Grid,
        content: Content,
        to: &Layout,
        window: &Window,
        plane: usize,
    ) -> Result<Vec<u8>> {
        let (hidden, alpha) = match content {
            Content::Pixels => (self.bands.hidden(), self.bands.alpha()),
            Content::Mask => (Hidden::default(), None),
        };
        let coverage = match content {
            Content::Pixels => window.coverage::<T>(self.finer, alpha, &self.cache)?,
            Content::Mask => None,
        };
        let mut tile = grid.filler(to.block_bytes());
        for offset in 0..to.stride() {
            let band = plane + offset;
            let (samples, is_alpha) = (window.read::<T>(grid, band, &self.cache)?, alpha == Some(band));
            let quads = Quads {
                samples: &samples,
                coverage: coverage.as_deref().filter(|_| !is_alpha),
                width: window.columns.len(),
                nodata: NodataTest::new(if is_alpha { Hidden::default() } else { hidden }),
            };
            let keeps_values = content == Content::Mask || (self.bands.has_classes() && !is_alpha);
            let mut row = vec![T::zeroed(); quads.width.div_ceil(2)];
            for (y, out) in tile.chunks_exact_mut(to.row_bytes()).take(window.rows.len().div_ceil(2)).enumerate() {
                if keeps_values {
                    quads.reduce(y, commonest, &mut row);
                } else {
                    quads.reduce(y, |values| mean(values, quads.nodata), &mut row);
                }
                out.chunks_exact_mut(to.pixel_bytes()).zip(&row).for_each(|(pixel, value)| value.store(pixel, offset));
            }
        }
        Ok(tile)
    }
}

/// One band of a window, seen as squares of four pixels.
struct Quads<'a, T> {
    samples: &'a [T],
    coverage: Option<&'a [u8]>,
    width: usize,
    nodata: NodataTest<T>,
}

impl<T: Sample> Quads<'_, T> {
    /// What `combine` makes of the visible samples of each square in row `y`. One that is mostly nodata stays nodata.
    fn reduce(&self, y: usize, combine: impl Fn(&[T]) -> T, out: &mut [T]) {
        let [top, bottom] = [2 * y * self.width, ((2 * y + 1) * self.width).min(self.samples.len() - self.width)];
        let both = top..bottom + self.width;
        // Most rows have nothing hidden. These loops have no branches, and so run on whole vectors.
        let is_whole = self.samples[both.clone()].iter().fold(true, |all, value| all & self.nodata.is_measured(*value))
            && self.coverage.is_none_or(|coverage| !coverage[both].contains(&0));
        let done = if is_whole { self.width / 2 } else { 0 };
        let [upper, lower] = [top, bottom].map(|start| self.samples[start..][..2 * done].as_chunks::<2>().0);
        for ((out, upper), lower) in out.iter_mut().zip(upper).zip(lower) {
            *out = combine(&[upper[0], upper[1], lower[0], lower[1]]);
        }

        for (x, out) in out.iter_mut().enumerate().skip(done) {
            let (left, right) = (2 * x, (2 * x + 1).min(self.width - 1));
            let places = [top + left, top + right, bottom + left, bottom + right];
            let values = places.map(|place| self.samples[place]);
            let counts = |corner: usize| {
                self.nodata.is_measured(values[corner])
                    & self.coverage.is_none_or(|coverage| coverage[places[corner]] != 0)
            };
            if counts(0) & counts(1) & counts(2) & counts(3) {
                *out = combine(&values);
                continue;
            }
            let (mut kept, mut count) = (values, 0);
            for corner in (0..4).filter(|corner| counts(*corner)) {
                kept[count] = values[corner];
                count += 1;
            }
            // A tie goes with the first corner, so that holes neither close nor grow from level to level.
            let holes = values.iter().filter(|value| !self.nodata.is_measured(**value));
            let is_hole = holes.clone().count() + usize::from(!self.nodata.is_measured(values[0])) > 2;
            let hole = holes.copied().next().filter(|_| is_hole);
            *out = hole.unwrap_or_else(|| if count == 0 { values[0] } else { combine(&kept[..count]) });
        }
    }
}

#[inline(always)]
fn mean<T: Sample>(values: &[T], nodata: NodataTest<T>) -> T {
    let mean = T::mean(values);
    // Real values must not average to a hole.
    if nodata.matches(mean) { values[0] } else { mean }
}

/// The value that occurs most often, and the first of those that tie.
fn commonest<T: Sample>(values: &[T]) -> T {
    let count = |value: &&T| values.iter().filter(|other| other == value).count();
    *values.iter().rev().max_by_key(count).unwrap_or(&values[0])
}
