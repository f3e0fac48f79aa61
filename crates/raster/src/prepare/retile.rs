//! Copies full-resolution pixels from strips, or from awkward tiles, into the pyramid's tiles.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    path::Path,
};

use super::pyramid::{Content, Pyramid, TILE_SIDE, layout_for};
use crate::{
    error::{Error, Result},
    level::Level,
    source::ReadAhead,
    tiff::{Grid, Layout, for_each_row},
};

const READ_AHEAD: u64 = 4 << 20;
const MAX_SPOOL_MEMORY: usize = 48 << 20;
const MAX_SPOOL_FILE: u64 = 4 << 30;
/// How many bands are cut out of interleaved rows in one pass.
const BANDS_PER_PASS: usize = 32;

pub(super) fn retile(base: &Level, pyramid: &mut Pyramid, progress: &dyn Fn(usize, usize)) -> Result<Level> {
    let pixels = retile_grid(&base.pixels, Content::Pixels, pyramid, progress)?;
    let mask = base.mask.as_ref().map(|mask| retile_grid(mask, Content::Mask, pyramid, &|_, _| ())).transpose()?;
    Ok(Level { pixels, mask, scale: base.scale })
}

pub(super) fn retile_grid(
    grid: &Grid,
    content: Content,
    pyramid: &mut Pyramid,
    progress: &dyn Fn(usize, usize),
) -> Result<Grid> {
    let from = grid.layout;
    let to = layout_for(&from, from.width, from.height);
    // A row is whole only once the last block across has been read.
    let waiting_rows = if from.blocks_across() > 1 { from.block_height } else { 0 };
    let spool = Spool::new(from.width * from.pixel_bytes(), from.height.min(TILE_SIDE + waiting_rows), pyramid.path)?;
    let mut cutter = Cutter { from, to, spool, filler: grid.filler(to.block_bytes()) };
    let mut file = ReadAhead::new(grid.source.clone(), READ_AHEAD);

    pyramid.write_grid(to, content, Ok, |write| {
        for index in 0..from.block_count() {
            let (column, block_row) = (index % from.blocks_across(), index / from.blocks_across());
            let (plane, mut y) = (block_row / from.blocks_down(), block_row % from.blocks_down() * from.block_height);
            let left = column * from.block_width;
            let used_bytes = from.block_width.min(from.width - left) * from.pixel_bytes();
            for_each_row(grid, index, &mut file, |row| {
                cutter.spool.write(y, left * from.pixel_bytes(), &row[..used_bytes])?;
                y += 1;
                if column + 1 == from.blocks_across() && (y % TILE_SIDE == 0 || y == from.height) {
                    cutter.cut_row_of_tiles(plane, (y - 1) / TILE_SIDE, write)?;
                    progress(plane * from.height + y, from.planes() * from.height);
                }
                Ok(())
            })?;
        }
        Ok(())
    })
}

struct Cutter {
    from: Layout,
    to: Layout,
    spool: Spool,
    /// A tile equal to this is left out.
    filler: Vec<u8>,
}

impl Cutter {
    fn cut_row_of_tiles(
        &mut self,
        plane: usize,
        tile_row: usize,
        write: &mut dyn FnMut(usize, Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let Self { from, to, .. } = *self;
        let rows = tile_row * TILE_SIDE..from.height.min((tile_row + 1) * TILE_SIDE);
        // One source plane becomes one plane, or one for each of its bands.
        let (parts, part_bytes) = (from.stride() / to.stride(), to.pixel_bytes());
        for column in 0..to.blocks_across() {
            let mut segment = vec![0; TILE_SIDE.min(from.width - column * TILE_SIDE) * from.pixel_bytes()];
            for first in (0..parts).step_by(BANDS_PER_PASS) {
                let mut tiles = vec![self.filler.clone(); BANDS_PER_PASS.min(parts - first)];
                for y in rows.clone() {
                    self.spool.read(y, column * TILE_SIDE * from.pixel_bytes(), &mut segment)?;
                    for (part, tile) in (first..).zip(&mut tiles) {
                        let row = &mut tile[(y - rows.start) * to.row_bytes()..];
                        if parts == 1 {
                            row[..segment.len()].copy_from_slice(&segment);
                            continue;
                        }
                        for (sample, pixel) in
                            row.chunks_exact_mut(part_bytes).zip(segment.chunks_exact(from.pixel_bytes()))
                        {
                            sample.copy_from_slice(&pixel[part * part_bytes..][..part_bytes]);
                        }
                    }
                }
                for (part, tile) in (first..).zip(tiles).filter(|(_, tile)| *tile != self.filler) {
                    write(to.block_index(plane + part, column, tile_row), tile)?;
                }
            }
        }
        Ok(())
    }
}

/// The latest rows of the image, in memory if they fit and otherwise in a nameless file beside the pyramid.
struct Spool {
    store: Box<dyn Store>,
    row_bytes: usize,
    rows: usize,
}

trait Store: Read + Write + Seek {}
impl<T: Read + Write + Seek> Store for T {}

impl Spool {
    fn new(row_bytes: usize, rows: usize, pyramid_path: &Path) -> Result<Self> {
        if (row_bytes as u64).saturating_mul(rows as u64) > MAX_SPOOL_FILE {
            return Err(Error::unsupported("a row of tiles of more than 4 GiB"));
        }
        let store: Box<dyn Store> = if row_bytes * rows <= MAX_SPOOL_MEMORY {
            Box::new(io::Cursor::new(Vec::with_capacity(row_bytes * rows)))
        } else {
            let path = pyramid_path.with_added_extension("rows");
            let file = File::options().read(true).write(true).create(true).truncate(true).open(&path)?;
            std::fs::remove_file(path)?;
            Box::new(file)
        };
        Ok(Self { store, row_bytes, rows })
    }

    fn seek(&mut self, row: usize, offset: usize) -> io::Result<&mut dyn Store> {
        self.store.seek(SeekFrom::Start((row % self.rows * self.row_bytes + offset) as u64))?;
        Ok(&mut *self.store)
    }

    fn write(&mut self, row: usize, offset: usize, bytes: &[u8]) -> io::Result<()> {
        self.seek(row, offset)?.write_all(bytes)
    }

    fn read(&mut self, row: usize, offset: usize, bytes: &mut [u8]) -> io::Result<()> {
        self.seek(row, offset)?.read_exact(bytes)
    }
}
