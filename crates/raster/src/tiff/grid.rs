//! One image of a file as a grid of blocks: tiles, or strips as wide as the image.

use std::{
    ops::Range,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering},
    },
};

use super::{Directory, tag};
use crate::{
    error::{Error, Result},
    sample::{Nodata, Sample, SampleType, with_sample_type},
    source::ByteSource,
    tiff::{Compression, Encoding},
};

const MAX_SIDE: u64 = 1 << 22;
const MAX_BANDS: u64 = 2048;
const MAX_ROW_BYTES: usize = 16 << 20;
const MAX_BLOCKS: usize = 1 << 21;

/// The shape of decoded pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Layout {
    pub width: usize,
    pub height: usize,
    pub block_width: usize,
    pub block_height: usize,
    pub tiled: bool,
    pub bands: usize,
    /// Each band has blocks of its own.
    pub planar: bool,
    pub sample_type: SampleType,
}

impl Layout {
    pub fn blocks_across(&self) -> usize {
        self.width.div_ceil(self.block_width)
    }

    pub fn blocks_down(&self) -> usize {
        self.height.div_ceil(self.block_height)
    }

    pub fn planes(&self) -> usize {
        if self.planar { self.bands } else { 1 }
    }

    pub fn block_count(&self) -> usize {
        self.blocks_across() * self.blocks_down() * self.planes()
    }

    /// The samples in one pixel of a block.
    pub fn stride(&self) -> usize {
        if self.planar { 1 } else { self.bands }
    }

    /// The plane that holds `band`, and the band's place within a pixel of that plane.
    pub fn locate(&self, band: usize) -> (usize, usize) {
        if self.planar { (band, 0) } else { (0, band) }
    }

    pub fn pixel_bytes(&self) -> usize {
        self.stride() * self.sample_type.size()
    }

    pub fn row_bytes(&self) -> usize {
        self.block_width * self.pixel_bytes()
    }

    pub fn block_bytes(&self) -> usize {
        self.row_bytes() * self.block_height
    }

    pub fn block_index(&self, plane: usize, column: usize, row: usize) -> usize {
        (plane * self.blocks_down() + row) * self.blocks_across() + column
    }

    /// How many of a block's rows lie inside the image.
    pub fn used_rows(&self, index: usize) -> usize {
        let row = index / self.blocks_across() % self.blocks_down();
        self.block_height.min(self.height - row * self.block_height)
    }
}

/// Where each block of an image is, and how to decode it.
pub(crate) struct Grid {
    /// Tells this grid's blocks from all others in the cache.
    pub id: u64,
    pub source: Arc<dyn ByteSource>,
    pub layout: Layout,
    pub encoding: Encoding,
    /// Within the file. Empty for a block that a sparse file leaves out.
    pub blocks: Vec<Range<u64>>,
    /// What such a block is filled with.
    pub nodata: Option<Nodata>,
    /// Of a mask: the stored bytes of a block that was found to hide nothing. Writers store all such blocks alike.
    pub full_block: OnceLock<Box<[u8]>>,
}

impl Grid {
    pub fn new(
        source: Arc<dyn ByteSource>,
        layout: Layout,
        encoding: Encoding,
        blocks: Vec<Range<u64>>,
        nodata: Option<Nodata>,
    ) -> Self {
        Self { id: Self::new_id(), source, layout, encoding, blocks, nodata, full_block: OnceLock::new() }
    }

    pub fn new_id() -> u64 {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        NEXT_ID.fetch_add(1, Ordering::Relaxed)
    }

    pub fn parse(source: &Arc<dyn ByteSource>, directory: &Directory, nodata: Option<Nodata>) -> Result<Self> {
        let (encoding, sample_type) = Encoding::parse(directory)?;
        let layout = parse_layout(directory, sample_type)?;
        let (offsets, lengths) = if directory.has(tag::TILE_OFFSETS) {
            (tag::TILE_OFFSETS, tag::TILE_BYTE_COUNTS)
        } else {
            (tag::STRIP_OFFSETS, tag::STRIP_BYTE_COUNTS)
        };
        let mut lengths = directory.integers(lengths);
        let listed = directory.integers(offsets).map(|offset| match lengths.next() {
            stated if layout.tiled || layout.blocks_down() > 1 || offset == 0 => (offset, stated),
            stated => {
                (offset, Some(whole_strip_length(&layout, &encoding, stated, source.size().saturating_sub(offset))))
            }
        });
        if listed.len() != layout.block_count() {
            return Err(Error::damaged("its list of blocks does not fit its size"));
        }
        if listed.len() > MAX_BLOCKS {
            return Err(Error::unsupported(format_args!("more than {MAX_BLOCKS} blocks")));
        }
        let range = |(offset, length): (u64, Option<u64>)| match length.map(|length| offset.saturating_add(length)) {
            None => Err(Error::damaged("its list of blocks does not fit its size")),
            _ if length == Some(0) => Ok(0..0),
            Some(end) if offset > 0 && end <= source.size() => Ok(offset..end),
            _ => Err(Error::damaged("some of its pixels lie past its end, so it may have been cut short")),
        };
        let blocks = listed.map(range).collect::<Result<_>>()?;
        Ok(Self::new(source.clone(), layout, encoding, blocks, nodata))
    }

    /// The bytes to read in order to decode a block at once. No codec doubles its input, so the rest is padding.
    pub fn stored_range(&self, index: usize) -> Range<u64> {
        let Range { start, end } = self.blocks[index];
        start..end.min(start + 2 * self.layout.block_bytes() as u64 + (64 << 10))
    }

    /// `length` bytes of what an absent block holds.
    pub fn filler(&self, length: usize) -> Vec<u8> {
        with_sample_type!(self.layout.sample_type, T => {
            bytemuck::bytes_of(&T::fill(self.nodata)).repeat(length / size_of::<T>())
        })
    }
}

/// The bytes in a strip that holds a whole image or band. Some writers state none, or a wrong number.
fn whole_strip_length(layout: &Layout, encoding: &Encoding, stated: Option<u64>, rest: u64) -> u64 {
    if encoding.compression == Compression::NONE {
        return encoding.row_bytes(layout) as u64 * layout.height as u64;
    }
    // Never none, which would mean that a sparse file leaves the strip out.
    stated.filter(|length| *length > 0).unwrap_or(rest.max(1))
}

fn parse_layout(directory: &Directory, sample_type: SampleType) -> Result<Layout> {
    let side = |value: Option<u64>| match value {
        None | Some(0) => Err(Error::damaged("the size of its image or of its blocks is missing")),
        Some(side @ ..=MAX_SIDE) => Ok(side as usize),
        Some(_) => Err(Error::unsupported(format_args!("a side of more than {MAX_SIDE} pixels"))),
    };
    let (width, height) = (side(directory.integer(tag::WIDTH))?, side(directory.integer(tag::HEIGHT))?);
    let tiled = directory.has(tag::TILE_WIDTH);
    let (block_width, block_height) = if tiled {
        (side(directory.integer(tag::TILE_WIDTH))?, side(directory.integer(tag::TILE_HEIGHT))?)
    } else {
        (width, side(Some(directory.integer(tag::ROWS_PER_STRIP).unwrap_or(u64::MAX).min(height as u64)))?)
    };
    let bands = match directory.integer(tag::SAMPLES_PER_PIXEL).unwrap_or(1) {
        bands @ 1..=MAX_BANDS => bands as usize,
        bands => return Err(Error::unsupported(format_args!("{bands} bands"))),
    };
    let planar = bands > 1 && directory.integer(tag::PLANAR_CONFIGURATION) == Some(2);
    let layout = Layout { width, height, block_width, block_height, tiled, bands, planar, sample_type };
    if layout.row_bytes() > MAX_ROW_BYTES {
        return Err(Error::unsupported("rows of more than 16 MiB"));
    }
    Ok(layout)
}
