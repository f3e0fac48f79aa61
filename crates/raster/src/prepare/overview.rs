//! Makes a level from the one that is twice as fine.

use super::{
    pyramid::{Content, Pyramid, TILE_SIDE, layout_for},
    window::{Window, window_cache},
};
use crate::{
    bands::Bands,
    cache::BlockCache,
    cpu::vectorised,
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
        let (pixels, mut tile) = (window.read_plane(grid, plane, &self.cache)?, grid.filler(to.block_bytes()));
        let has_classes = content == Content::Mask || self.bands.has_classes();
        let (width, nodata) = (window.columns.len(), NodataTest::<T>::new(hidden));
        let quads = Quads { pixels: &pixels, stride: to.stride(), coverage: coverage.as_deref(), width, nodata };
        let of_alpha = Quads { coverage: None, nodata: NodataTest::new(Hidden::default()), ..quads };
        for (y, out) in tile.chunks_exact_mut(to.row_bytes()).take(window.rows.len().div_ceil(2)).enumerate() {
            // Most rows have nothing hidden.
            let done = match (has_classes, alpha) {
                (true, Some(_)) => 0,
                (true, None) => quads.reduce_whole(y, commonest, out),
                (false, _) => vectorised(
                    #[inline(always)]
                    || quads.reduce_whole(y, |values| mean(values, nodata), out),
                ),
            };
            for offset in 0..to.stride() {
                if alpha == Some(plane + offset) {
                    of_alpha.reduce(y, offset, done, |values| mean(values, of_alpha.nodata), out);
                } else if has_classes {
                    quads.reduce(y, offset, done, commonest, out);
                } else {
                    quads.reduce(y, offset, done, |values| mean(values, nodata), out);
                }
            }
        }
        Ok(tile)
    }
}

/// One plane of a window, seen as squares of four pixels.
#[derive(Clone, Copy)]
struct Quads<'a, T> {
    pixels: &'a [u8],
    stride: usize,
    coverage: Option<&'a [u8]>,
    width: usize,
    nodata: NodataTest<T>,
}

impl<T: Sample> Quads<'_, T> {
    /// The first pixels of the upper and the lower half of row `y` of the squares.
    fn halves(&self, y: usize) -> [usize; 2] {
        let last = self.pixels.len() / size_of::<T>() / self.stride - self.width;
        [2 * y * self.width, ((2 * y + 1) * self.width).min(last)]
    }

    /// As [`Self::reduce`], for all bands and with no branches, if row `y` has nothing hidden. Returns how many squares
    /// it has done.
    #[inline(always)]
    fn reduce_whole(&self, y: usize, combine: impl Fn(&[T]) -> T, out: &mut [u8]) -> usize {
        let ([top, bottom], pixel_bytes) = (self.halves(y), self.stride * size_of::<T>());
        let both = &self.pixels[top * pixel_bytes..(bottom + self.width) * pixel_bytes];
        let samples = both.chunks_exact(size_of::<T>()).map(|sample| T::load(sample, 0));
        if !samples.fold(true, |all, value| all & self.nodata.is_measured(value))
            || self.coverage.is_some_and(|coverage| coverage[top..bottom + self.width].contains(&0))
        {
            return 0;
        }
        let halves = [top, bottom].map(|start| &self.pixels[start * pixel_bytes..][..self.width * pixel_bytes]);
        // A stride that is known lets the loop run on whole vectors.
        match self.stride {
            1 => combine_squares(halves, 1, combine, out),
            3 => combine_squares(halves, 3, combine, out),
            4 => combine_squares(halves, 4, combine, out),
            stride => combine_squares(halves, stride, combine, out),
        }
        self.width / 2
    }

    /// What `combine` makes of the visible samples at `offset` of each square in row `y`, past those that are `done`.
    /// One that is mostly nodata stays nodata.
    fn reduce(&self, y: usize, offset: usize, done: usize, combine: impl Fn(&[T]) -> T, out: &mut [u8]) {
        let [top, bottom] = self.halves(y);
        for x in done..self.width.div_ceil(2) {
            let (left, right, at) = (2 * x, (2 * x + 1).min(self.width - 1), x * self.stride + offset);
            let places = [top + left, top + right, bottom + left, bottom + right];
            let values = places.map(|place| T::load(self.pixels, place * self.stride + offset));
            let counts = |corner: usize| {
                self.nodata.is_measured(values[corner])
                    & self.coverage.is_none_or(|coverage| coverage[places[corner]] != 0)
            };
            if counts(0) & counts(1) & counts(2) & counts(3) {
                combine(&values).store(out, at);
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
            hole.unwrap_or_else(|| if count == 0 { values[0] } else { combine(&kept[..count]) }).store(out, at);
        }
    }
}

#[inline(always)]
fn combine_squares<T: Sample>(halves: [&[u8]; 2], stride: usize, combine: impl Fn(&[T]) -> T, out: &mut [u8]) {
    let [upper, lower] = halves.map(|half| half.chunks_exact(2 * stride * size_of::<T>()));
    for ((out, upper), lower) in out.chunks_exact_mut(stride * size_of::<T>()).zip(upper).zip(lower) {
        for left in 0..stride {
            let right = left + stride;
            combine(&[T::load(upper, left), T::load(upper, right), T::load(lower, left), T::load(lower, right)])
                .store(out, left);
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
