//! The pyramid file: a tiled BigTIFF with the levels that the original lacks, finest first.

use std::{
    cell::RefCell,
    fs::File,
    io::{self, BufWriter},
    ops::Range,
    path::Path,
    sync::Arc,
};

use crate::{
    error::Result,
    parallel::with_workers,
    sample::Nodata,
    source::FileSource,
    tiff::{
        Encoding, Grid, Layout, Tags, Writer, difference,
        tag::{self, photometric, subfile},
    },
};

pub(crate) const TILE_SIDE: usize = 256;
/// With wider pixels, a tile would decode mostly bands that it does not show.
const MAX_INTERLEAVED_PIXEL_BYTES: usize = 16;
const ZSTD_TAG_VALUE: u16 = 50000;

/// The layout in which a level of `source`, at this size, is written.
pub(crate) fn layout_for(source: &Layout, width: usize, height: usize) -> Layout {
    let planar = source.planar || source.pixel_bytes() > MAX_INTERLEAVED_PIXEL_BYTES;
    Layout { width, height, block_width: TILE_SIDE, block_height: TILE_SIDE, tiled: true, planar, ..*source }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Content {
    Pixels,
    Mask,
}

/// Created by its first tile, and removed again unless it is kept.
pub(crate) struct Pyramid<'a> {
    pub path: &'a Path,
    nodata: Option<Nodata>,
    writer: Option<Writer<BufWriter<File>>>,
}

impl<'a> Pyramid<'a> {
    pub fn new(path: &'a Path, nodata: Option<Nodata>) -> Self {
        Self { path, nodata, writer: None }
    }

    fn writer(&mut self) -> io::Result<&mut Writer<BufWriter<File>>> {
        let writer = match self.writer.take() {
            Some(writer) => writer,
            None => Writer::big(BufWriter::with_capacity(1 << 20, File::create(self.path)?))?,
        };
        Ok(self.writer.insert(writer))
    }

    pub fn append(&mut self, tile: &[u8], layout: &Layout) -> Result<Range<u64>> {
        Ok(self.writer()?.append(&compress(tile, layout)?)?)
    }

    /// Writes a grid whose tiles are made on other threads. `order` passes its argument each tile's index, and what
    /// `make` makes the tile from.
    pub fn write_grid<J: Send>(
        &mut self,
        layout: Layout,
        content: Content,
        make: impl Fn(J) -> Result<Vec<u8>> + Sync,
        order: impl FnOnce(&mut dyn FnMut(usize, J) -> Result<()>) -> Result<()>,
    ) -> Result<Grid> {
        let mut blocks = vec![0..0; layout.block_count()];
        let mut write = |(index, stored): (usize, Vec<u8>)| {
            blocks[index] = self.writer()?.append(&stored)?;
            Ok(())
        };
        with_workers(
            |(index, job)| Ok((index, compress(&make(job)?, &layout)?)),
            |workers| {
                order(&mut |index, job| workers.exchange((index, job))?.map_or(Ok(()), &mut write))?;
                std::iter::from_fn(|| workers.pop().transpose()).try_for_each(|tile| write(tile?))
            },
        )?;
        self.finish_grid(layout, blocks, content)
    }

    /// Lists appended tiles as one grid, which can be read from then on.
    pub fn finish_grid(&mut self, layout: Layout, blocks: Vec<Range<u64>>, content: Content) -> Result<Grid> {
        let mut tags = Tags::default();
        tags.shorts(tag::COMPRESSION, &[ZSTD_TAG_VALUE]);
        tags.shorts(tag::PREDICTOR, &[2]);
        tags.shorts(tag::PHOTOMETRIC, &[photometric::BLACK_IS_ZERO as u16]);
        tags.long(tag::SUBFILE_TYPE, if content == Content::Mask { subfile::MASK as u32 } else { 0 });
        self.writer()?.directory(&layout, &blocks, tags)?;
        let nodata = self.nodata.filter(|_| content == Content::Pixels);
        Ok(Grid::new(
            Arc::new(FileSource::open(self.path)?),
            layout,
            Encoding::pyramid(layout.sample_type),
            blocks,
            nodata,
        ))
    }

    /// Leaves the file in place, and says whether there is one.
    pub fn keep(mut self) -> bool {
        self.writer.take().is_some()
    }
}

fn compress(tile: &[u8], layout: &Layout) -> io::Result<Vec<u8>> {
    thread_local!(static COMPRESSOR: RefCell<zstd::bulk::Compressor<'static>> = RefCell::default());
    COMPRESSOR.with_borrow_mut(|compressor| {
        compressor.set_compression_level(1)?;
        compressor.include_checksum(true)?;
        compressor.compress(&difference(tile, layout))
    })
}

impl Drop for Pyramid<'_> {
    fn drop(&mut self) {
        if self.writer.take().is_some() {
            // The error that led here matters more than one in tidying up.
            let _ = std::fs::remove_file(self.path);
        }
    }
}
