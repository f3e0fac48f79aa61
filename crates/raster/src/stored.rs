//! Tiles that a file holds ready, as a COG on the web tile grid does.

use std::{ops::Range, task::Poll};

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
        format_of(&*levels[0]).filter(|_| style.changes_nothing)?;
        let (level, [column, row]) = aligned_block(&raster.placement, levels, tile)?;
        let index = level.layout().block_index(0, column, row);
        let found = Self { level: level.stored()?, index, format: format_of(level)? };
        (!found.ranges().iter().any(Range::is_empty)).then_some(found)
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
        let is_unmasked = self.is_unmasked(&parts).map_or_else(|| self.decode_mask(&parts[1]), Ok)?;
        Ok(is_unmasked.then(|| as_picture(&self.level.pixels, &parts[0])).flatten())
    }

    /// As [`Self::read`], unless that would wait for storage or decode anything.
    pub fn read_at_once(&self) -> Poll<Option<Vec<u8>>> {
        let Some(parts) = self.level.pixels.source.read_at_once(&self.ranges()) else { return Poll::Pending };
        let picture = |is_unmasked: bool| is_unmasked.then(|| as_picture(&self.level.pixels, &parts[0])).flatten();
        self.is_unmasked(&parts).map_or(Poll::Pending, |it| Poll::Ready(picture(it)))
    }

    /// Of the pixels, and then of the mask.
    fn ranges(&self) -> Vec<Range<u64>> {
        [&self.level.pixels].into_iter().chain(&self.level.mask).map(|grid| grid.stored_range(self.index)).collect()
    }

    /// `None` until a full block of the mask has been seen. One that is stored otherwise is taken to hide something.
    fn is_unmasked(&self, parts: &[Bytes]) -> Option<bool> {
        self.level.mask.as_ref().map_or(Some(true), |mask| Some(**mask.full_block.get()? == *parts[1]))
    }

    /// Whether the block's mask is full.
    fn decode_mask(&self, stored: &[u8]) -> Result<bool> {
        let Some(mask) = &self.level.mask else { return Ok(true) };
        let is_full = !decode_block(mask, self.index, stored)?.contains(&0);
        if is_full && stored.len() <= LONGEST_REMEMBERED_MASK {
            mask.full_block.get_or_init(|| stored.into());
        }
        Ok(is_full)
    }
}
