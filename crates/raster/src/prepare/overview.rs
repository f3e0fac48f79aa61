//! Makes a level from the one that is twice as fine.

use super::{
    pyramid::{Content, Pyramid, TILE_SIDE, layout_for},
    window::{WINDOW_CACHE_BYTES, Window},
};
use crate::{
    bands::Bands,
    cache::BlockCache,
    error::Result,
    level::Level,
    sample::{Hidden, NodataTest, Sample, with_sample_type},
    tiff::Grid,
};

pub(crate) fn halve(
    finer: &Level,
    bands: &Bands,
    pyramid: &mut Pyramid,
    progress: &dyn Fn(usize, usize),
) -> Result<Level> {
    let mut halver = Halver { finer, bands, pyramid, cache: &BlockCache::new(WINDOW_CACHE_BYTES) };
    let pixels = with_sample_type!(finer.pixels.layout.sample_type, T => halver.grid::<T>(&finer.pixels, Content::Pixels, progress))?;
    let mask = finer.mask.as_ref().map(|mask| halver.grid::<u8>(mask, Content::Mask, &|_, _| ())).transpose()?;
    Ok(Level { pixels, mask, scale: finer.scale.map(|scale| scale * 2.0) })
}

struct Halver<'a, 'p> {
    finer: &'a Level,
    bands: &'a Bands,
    pyramid: &'a mut Pyramid<'p>,
    cache: &'a BlockCache,
}

impl Halver<'_, '_> {
    fn grid<T: Sample>(&mut self, grid: &Grid, content: Content, progress: &dyn Fn(usize, usize)) -> Result<Grid> {
        let to = layout_for(&grid.layout, grid.layout.width.div_ceil(2), grid.layout.height.div_ceil(2));
        let hidden = if content == Content::Pixels { self.bands.hidden() } else { Hidden::default() };
        let (nodata, alpha) = (NodataTest::<T>::new(hidden), self.bands.alpha());
        let mut blocks = vec![0..0; to.block_count()];
        let tiles = to.blocks_across() * to.blocks_down();
        for index in 0..tiles {
            progress(index, tiles);
            let (column, row) = (index % to.blocks_across(), index / to.blocks_across());
            let window = Window::square(self.finer, 2 * TILE_SIDE, column, row);
            if window.is_absent(grid) {
                continue;
            }
            let coverage = match content {
                Content::Pixels => window.coverage::<T>(self.finer, alpha, self.cache)?,
                Content::Mask => None,
            };
            for plane in 0..to.planes() {
                let mut tile = grid.filler(to.block_bytes());
                for offset in 0..to.stride() {
                    let band = plane + offset;
                    let samples = window.read::<T>(grid, band, self.cache)?;
                    let is_alpha = alpha == Some(band);
                    let quads = Quads {
                        samples: &samples,
                        coverage: coverage.as_deref().filter(|_| !is_alpha),
                        width: window.columns.len(),
                        nodata: if is_alpha { NodataTest::new(Hidden::default()) } else { nodata },
                    };
                    let store = |x: usize, y: usize, value: T| {
                        value.store(&mut tile, (y * TILE_SIDE + x) * to.stride() + offset)
                    };
                    if content == Content::Mask || (self.bands.has_classes() && !is_alpha) {
                        quads.reduce(commonest, store);
                    } else {
                        quads.reduce(|values| mean(values, quads.nodata), store);
                    }
                }
                blocks[to.block_index(plane, column, row)] = self.pyramid.append(&tile, &to)?;
            }
        }
        self.pyramid.finish_grid(to, blocks, content)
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
    /// Stores, for each square, what `combine` makes of its visible samples. One that is mostly nodata stays nodata.
    fn reduce(&self, combine: impl Fn(&[T]) -> T, mut store: impl FnMut(usize, usize, T)) {
        let height = self.samples.len() / self.width;
        for y in 0..height.div_ceil(2) {
            let (top, bottom) = (2 * y * self.width, (2 * y + 1).min(height - 1) * self.width);
            for x in 0..self.width.div_ceil(2) {
                let (left, right) = (2 * x, (2 * x + 1).min(self.width - 1));
                let places = [top + left, top + right, bottom + left, bottom + right];
                let values = places.map(|place| self.samples[place]);
                let counts = |corner: usize| {
                    self.nodata.is_measured(values[corner])
                        & self.coverage.is_none_or(|coverage| coverage[places[corner]] != 0)
                };
                if counts(0) & counts(1) & counts(2) & counts(3) {
                    store(x, y, combine(&values));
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
                store(x, y, hole.unwrap_or_else(|| if count == 0 { values[0] } else { combine(&kept[..count]) }));
            }
        }
    }
}

#[inline(always)]
fn mean<T: Sample>(values: &[T], nodata: NodataTest<T>) -> T {
    let share = 1.0 / values.len() as f64;
    let mean = T::from_f64(values.iter().map(|value| value.to_f64() * share).sum());
    // Real values must not average to a hole.
    if nodata.matches(mean) { values[0] } else { mean }
}

/// The value that occurs most often, and the first of those that tie.
fn commonest<T: Sample>(values: &[T]) -> T {
    let count = |value: &&T| values.iter().filter(|other| other == value).count();
    *values.iter().rev().max_by_key(count).unwrap_or(&values[0])
}
