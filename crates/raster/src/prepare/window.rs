//! Reads rectangles of a level.

use std::ops::Range;

use crate::{cache::BlockCache, error::Result, level::Level, sample::Sample, tiff::Grid};

const MAX_CACHE_BYTES: usize = 40 << 20;
/// With room to spare for those that are read at once.
const CACHED_WINDOWS: usize = 8;

/// Holds the blocks under the latest squares of `side` pixels, so that their bands are decoded once.
pub(super) fn window_cache(level: &Level, side: usize) -> BlockCache {
    let layout = &level.pixels.layout;
    // A block that straddles windows takes more than it covers.
    let is_aligned = |block: usize| side.max(block).is_multiple_of(side.min(block));
    let span = |block: usize| if is_aligned(block) { side.max(block) } else { side + 2 * block };
    // A mask adds a byte to each pixel.
    let bytes = span(layout.block_width) * span(layout.block_height) * (layout.pixel_bytes() + 1);
    BlockCache::new((CACHED_WINDOWS * bytes).min(MAX_CACHE_BYTES) as u64)
}

/// A rectangle of pixels within a level.
#[derive(Clone)]
pub(super) struct Window {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Window {
    /// The square at `column` and `row` of a grid of squares, cut to the level.
    pub fn square(level: &Level, side: usize, column: usize, row: usize) -> Self {
        let layout = &level.pixels.layout;
        Self {
            columns: column * side..layout.width.min((column + 1) * side),
            rows: row * side..layout.height.min((row + 1) * side),
        }
    }

    /// The column and row of each block that the window touches.
    fn blocks(&self, grid: &Grid) -> impl Iterator<Item = (usize, usize)> + use<> {
        let span = |pixels: &Range<usize>, side: usize| pixels.start / side..pixels.end.div_ceil(side);
        let columns = span(&self.columns, grid.layout.block_width);
        span(&self.rows, grid.layout.block_height).flat_map(move |row| columns.clone().map(move |column| (column, row)))
    }

    /// Whether the file leaves out every block under the window.
    pub fn is_absent(&self, grid: &Grid) -> bool {
        let is_absent =
            |plane| self.blocks(grid).all(|(x, y)| grid.blocks[grid.layout.block_index(plane, x, y)].is_empty());
        (0..grid.layout.planes()).all(is_absent)
    }

    /// A plane's pixels, row by row.
    pub fn read_plane(&self, grid: &Grid, plane: usize, cache: &BlockCache) -> Result<Vec<u8>> {
        let (layout, places) = (&grid.layout, Vec::from_iter(self.blocks(grid)));
        let wanted: Vec<_> = places.iter().map(|(x, y)| (grid, layout.block_index(plane, *x, *y))).collect();
        let blocks: Vec<_> = places.into_iter().zip(cache.fetch(&wanted)?).collect();
        let mut pixels = Vec::with_capacity(self.columns.len() * self.rows.len() * layout.pixel_bytes());
        for across in blocks.chunk_by(|((_, one), _), ((_, next), _)| one == next) {
            let top = across[0].0.1 * layout.block_height;
            for y in self.rows.start.max(top)..self.rows.end.min(top + layout.block_height) {
                for ((column, _), block) in across {
                    let (row, left) = (&block[(y - top) * layout.row_bytes()..], column * layout.block_width);
                    let [from, to] = [self.columns.start.max(left), self.columns.end.min(left + layout.block_width)]
                        .map(|x| (x - left) * layout.pixel_bytes());
                    pixels.extend_from_slice(&row[from..to]);
                }
            }
        }
        Ok(pixels)
    }

    /// One band's samples, row by row.
    pub fn read<T: Sample>(&self, grid: &Grid, band: usize, cache: &BlockCache) -> Result<Vec<T>> {
        let (plane, offset) = grid.layout.locate(band);
        let pixels = self.read_plane(grid, plane, cache)?;
        Ok(pixels.chunks_exact(grid.layout.pixel_bytes()).map(|pixel| T::load(pixel, offset)).collect())
    }

    /// Zero for each pixel that the level's mask or `alpha` band hides; `None` if it has neither.
    pub fn coverage<T: Sample>(
        &self,
        level: &Level,
        alpha: Option<usize>,
        cache: &BlockCache,
    ) -> Result<Option<Vec<u8>>> {
        let mask = level.mask.as_ref().map(|mask| self.read::<u8>(mask, 0, cache)).transpose()?;
        let Some(alpha) = alpha else { return Ok(mask) };
        let alpha = self.read::<T>(&level.pixels, alpha, cache)?;
        let mut coverage = mask.unwrap_or_else(|| vec![1; alpha.len()]);
        coverage.iter_mut().zip(alpha).for_each(|(covered, alpha)| *covered *= u8::from(alpha > T::zeroed()));
        Ok(Some(coverage))
    }
}
