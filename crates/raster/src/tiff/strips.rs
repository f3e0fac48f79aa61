//! Uncompressed strips, read in place as if they were tiles.

use std::{io, ops::Range, sync::Arc};

use bytes::Bytes;

use super::{Compression, Grid, Layout};
use crate::source::{ByteSource, read_fully};

/// Each row of a tile is a read of its own, so tiles are low, and about as wide as a page of the disk.
const TILE_HEIGHT: usize = 128;
const PAGE_BYTES: usize = 4096;
const TILE_WIDTHS: [usize; 2] = [128, 1024];
/// Of all bands together, since a point's values take a tile of each.
const MAX_PIXEL_BYTES: usize = 16;
/// How much of the file one round of reads may span, since a bucket also fetches what lies between them.
const ROUND_BYTES: u64 = 8 << 20;

/// Whether a new file's strips should be left in place. Stored ones are read whatever this says.
pub(crate) fn has_few_bands(layout: &Layout) -> bool {
    layout.bands * layout.sample_type.size() <= MAX_PIXEL_BYTES
}

/// `None` unless every row of `grid` lies in its file uncompressed.
pub(crate) fn strips_as_tiles(grid: &Grid) -> Option<Grid> {
    let (strips, encoding) = (grid.layout, &grid.encoding);
    let row_bytes = encoding.row_bytes(&strips) as u64;
    let is_whole =
        |(index, strip): (usize, &Range<u64>)| strip.end - strip.start >= strips.used_rows(index) as u64 * row_bytes;
    if strips.tiled || encoding.compression != Compression::NONE || !grid.blocks.iter().enumerate().all(is_whole) {
        return None;
    }
    // A multiple of 8, so that a tile begins with a whole byte, whatever a sample's bits.
    let wanted = (PAGE_BYTES / strips.pixel_bytes().next_power_of_two()).min(strips.width.next_multiple_of(8));
    let block_width = wanted.clamp(TILE_WIDTHS[0], TILE_WIDTHS[1]);
    let tiles = Layout { block_width, block_height: TILE_HEIGHT, tiled: true, ..strips };
    let tile_row_bytes = encoding.row_bytes(&tiles) as u64;
    let tile_bytes = tile_row_bytes * TILE_HEIGHT as u64;
    let blocks = (0..tiles.block_count() as u64).map(|index| index * tile_bytes..(index + 1) * tile_bytes).collect();
    let starts = grid.blocks.iter().map(|strip| strip.start).collect();
    let source = Tiled { file: grid.source.clone(), strips, starts, row_bytes, tiles, tile_row_bytes };
    Some(Grid::new(Arc::new(source), tiles, encoding.clone(), blocks, grid.nodata))
}

/// The bytes that the tiles would have, one tile after the other. What lies beyond the image is zero.
struct Tiled {
    file: Arc<dyn ByteSource>,
    strips: Layout,
    starts: Vec<u64>,
    row_bytes: u64,
    tiles: Layout,
    tile_row_bytes: u64,
}

/// Part of a row of the file, and where in which answer it goes.
struct Stretch {
    from: Range<u64>,
    answer: usize,
    at: usize,
}

impl Tiled {
    /// Where the file has a row of a tile, counted through all tiles. `None` below the image.
    fn row(&self, number: u64) -> Option<Range<u64>> {
        let Self { strips, tiles, .. } = self;
        let index = number as usize / TILE_HEIGHT;
        let (column, tile_row) = (index % tiles.blocks_across(), index / tiles.blocks_across());
        let plane = tile_row / tiles.blocks_down();
        let y = tile_row % tiles.blocks_down() * TILE_HEIGHT + number as usize % TILE_HEIGHT;
        (y < strips.height).then(|| {
            let strip = self.starts[strips.block_index(plane, 0, y / strips.block_height)];
            let row = strip + (y % strips.block_height) as u64 * self.row_bytes;
            let start = row + column as u64 * self.tile_row_bytes;
            start..(start + self.tile_row_bytes).min(row + self.row_bytes)
        })
    }

    fn stretches(&self, answer: usize, range: &Range<u64>) -> impl Iterator<Item = Stretch> {
        (range.start / self.tile_row_bytes..range.end.div_ceil(self.tile_row_bytes)).filter_map(move |number| {
            let (row, own) = (self.row(number)?, number * self.tile_row_bytes);
            let from = row.start + range.start.saturating_sub(own)..row.end.min(row.start + range.end - own);
            (!from.is_empty()).then(|| Stretch { from, answer, at: own.saturating_sub(range.start) as usize })
        })
    }
}

impl ByteSource for Tiled {
    fn size(&self) -> u64 {
        (self.tiles.block_count() * TILE_HEIGHT) as u64 * self.tile_row_bytes
    }

    fn read_ranges(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        if ranges.iter().any(|range| range.start > range.end || range.end > self.size()) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut answers: Vec<_> = ranges.iter().map(|range| vec![0; (range.end - range.start) as usize]).collect();
        let mut stretches: Vec<_> = (0..).zip(ranges).flat_map(|(answer, it)| self.stretches(answer, it)).collect();
        stretches.sort_by_key(|stretch| stretch.from.start);
        for round in stretches.chunk_by(|one, next| one.from.start / ROUND_BYTES == next.from.start / ROUND_BYTES) {
            // Tiles that lie side by side share their reads.
            let runs = round.chunk_by(|one, next| one.from.end == next.from.start);
            let reads: Vec<_> = runs.clone().map(|run| run[0].from.start..run[run.len() - 1].from.end).collect();
            for (run, bytes) in runs.zip(read_fully(&*self.file, &reads)?) {
                let mut rest = &bytes[..];
                for Stretch { from, answer, at } in run {
                    let own;
                    (own, rest) = rest.split_at((from.end - from.start) as usize);
                    answers[*answer][*at..][..own.len()].copy_from_slice(own);
                }
            }
        }
        Ok(answers.into_iter().map(Bytes::from).collect())
    }

    fn memory(&self) -> usize {
        size_of_val(&*self.starts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        random::scramble,
        sample::SampleType::{self, Float32, Uint8, Uint16},
        source::ReadAhead,
        tiff::{Encoding, codec::Predictor, decode_block, for_each_row},
    };

    /// Noise in strips of 7 rows, which lie in the file last to first, with gaps.
    fn strips(width: usize, bands: usize, planar: bool, sample_type: SampleType, bits: usize) -> Grid {
        let layout = Layout {
            width,
            height: 150,
            block_width: width,
            block_height: 7,
            tiled: false,
            bands,
            planar,
            sample_type,
        };
        let (compression, predictor) = (Compression::NONE, Predictor::None);
        let encoding = Encoding { compression, predictor, bits, big_endian: true };
        let (count, row_bytes) = (layout.block_count(), encoding.row_bytes(&layout));
        let start = |index: usize| ((count - index) * (7 * row_bytes + 3)) as u64;
        let blocks = (0..count).map(|it| start(it)..start(it) + (layout.used_rows(it) * row_bytes) as u64).collect();
        let file = Bytes::from_iter((0..start(0) + 7 * row_bytes as u64).map(|place| scramble(place) as u8));
        Grid::new(Arc::new(file), layout, encoding, blocks, None)
    }

    #[test]
    fn tiles_have_the_pixels_of_the_strips() {
        for grid in [
            strips(2100, 3, false, Uint8, 8),
            strips(1025, 1, false, Uint8, 1),
            strips(700, 3, false, Uint16, 12),
            strips(1100, 2, true, Uint16, 16),
            strips(300, 4, false, Float32, 32),
            strips(1, 1, false, Float32, 16),
        ] {
            let (tiled, mut rows) = (strips_as_tiles(&grid).unwrap(), Vec::new());
            for index in 0..grid.blocks.len() {
                let mut file = ReadAhead::new(grid.source.clone(), 0);
                for_each_row(&grid, index, &mut file, |row| Ok(row.to_vec()).map(|row| rows.push(row))).unwrap();
            }
            let (layout, all) = (tiled.layout, tiled.source.read_ranges(&tiled.blocks).unwrap());
            let tiles = Vec::from_iter((0..).zip(&all).map(|(index, it)| decode_block(&tiled, index, it).unwrap()));
            for (number, row) in rows.iter().enumerate() {
                let (plane, y) = (number / layout.height, number % layout.height);
                for (column, wanted) in row.chunks(layout.row_bytes()).enumerate() {
                    let tile = &tiles[layout.block_index(plane, column, y / TILE_HEIGHT)];
                    assert!(tile[y % TILE_HEIGHT * layout.row_bytes()..].starts_with(wanted), "{layout:?} {number}");
                }
            }
            let (whole, size) = (all.concat(), tiled.source.size());
            for seed in 0..20 {
                let [one, other] = [seed, seed + 100].map(|seed| scramble(seed) % size);
                let range = one.min(other)..one.max(other);
                let read = tiled.source.read_ranges(&[range.clone(), range.clone()]).unwrap();
                assert!(read.iter().all(|read| *read == whole[range.start as usize..range.end as usize]));
            }
        }
    }

    #[test]
    fn strips_that_are_short_absent_or_compressed_are_not_read_in_place() {
        let changes: [fn(&mut Grid); 3] =
            [|it| it.blocks[3].end -= 1, |it| it.blocks[0] = 0..0, |it| it.encoding = Encoding::pyramid(Uint8)];
        for change in changes {
            let mut grid = strips(300, 3, false, Uint8, 8);
            change(&mut grid);
            assert!(strips_as_tiles(&grid).is_none());
        }
    }

    #[test]
    fn bands_count_together_however_they_are_interleaved() {
        for planar in [false, true] {
            assert!(has_few_bands(&strips(30, 4, planar, Float32, 32).layout));
            assert!(!has_few_bands(&strips(30, 5, planar, Float32, 32).layout));
        }
    }
}
