//! Tiles that a file holds ready, as a COG on the web tile grid does.

use std::ops::Range;

use bytes::Bytes;

use crate::{
    error::Result,
    level::{Level, Surface, Surfaces},
    source::read_fully,
    stack::Raster,
    style::Style,
    tiff::{StoredFormat, as_picture, decode_block},
    warp::{TileId, aligned_block},
};

/// Compressed, a full block of a mask has a few dozen bytes.
const LONGEST_REMEMBERED_MASK: usize = 256;

/// A block that has the pixels that rendering would give a tile, unless its mask hides some.
pub(crate) struct StoredTile<'a> {
    level: &'a Level,
    index: usize,
    pub format: StoredFormat,
}

impl<'a> StoredTile<'a> {
    /// It reads nothing.
    pub fn find(raster: &Raster, levels: &'a Surfaces, style: &Style, tile: TileId) -> Option<Self> {
        let format_of = |level: &dyn Surface| StoredFormat::of(&level.stored()?.pixels);
        format_of(&*levels[0])?;
        let (level, [column, row]) = aligned_block(&raster.placement, levels, tile)?;
        let index = level.layout().block_index(0, column, row);
        let found = Self { level: level.stored()?, index, format: format_of(level)? };
        (style.changes_nothing(raster, level.layout()) && !found.ranges().iter().any(Range::is_empty)).then_some(found)
    }

    /// The mean length of the blocks of its level.
    pub fn usual_bytes(&self) -> u64 {
        let lengths = self.level.pixels.blocks.iter().map(|block| block.end - block.start).filter(|length| *length > 0);
        let (sum, count) = lengths.fold((0, 0), |(sum, count), length| (sum + length, count + 1));
        sum / count.max(1)
    }

    /// The block as a picture file. `None` if it must be rendered after all.
    pub fn read(&self) -> Result<Option<Vec<u8>>> {
        let parts = read_fully(&*self.level.pixels.source, &self.ranges())?;
        if let Some(mask) = self.level.mask.as_ref().filter(|_| !self.is_known_to_show(&parts)) {
            if decode_block(mask, self.index, &parts[1])?.contains(&0) {
                return Ok(None);
            }
            if parts[1].len() <= LONGEST_REMEMBERED_MASK {
                mask.full_block.get_or_init(|| parts[1][..].into());
            }
        }
        Ok(as_picture(&self.level.pixels, &parts[0]))
    }

    /// As [`Self::read`], but also `None` if that would wait for storage or decode anything.
    pub fn read_at_once(&self) -> Option<Vec<u8>> {
        let parts = self.level.pixels.source.read_at_once(&self.ranges())?;
        self.is_known_to_show(&parts).then(|| as_picture(&self.level.pixels, &parts[0]))?
    }

    /// Of the pixels, and then of the mask.
    fn ranges(&self) -> Vec<Range<u64>> {
        [&self.level.pixels].into_iter().chain(&self.level.mask).map(|grid| grid.stored_range(self.index)).collect()
    }

    fn is_known_to_show(&self, parts: &[Bytes]) -> bool {
        self.level.mask.as_ref().is_none_or(|mask| mask.full_block.get().is_some_and(|full| **full == *parts[1]))
    }
}
