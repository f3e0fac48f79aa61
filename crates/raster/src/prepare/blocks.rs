//! Decodes a grid's blocks, for one pass through them.

use std::ops::Range;

use bytes::Bytes;

use crate::{
    error::Result,
    parallel::{Workers, with_workers},
    source::ReadAhead,
    tiff::{Grid, decode_block},
};

const READ_AHEAD: u64 = 4 << 20;

/// From a block's index and any bytes that were read for it to its index and pixels.
type Decoders = Workers<(usize, Option<Bytes>), (usize, Vec<u8>)>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    /// In large ranges, as suits any storage.
    Ahead,
    /// By each decoder for itself, where reading is most of the work.
    InParallel,
}

pub(super) struct Blocks<'a> {
    grid: &'a Grid,
    file: ReadAhead,
    reading: Reading,
    /// With the first block that they have not been offered.
    decoders: Option<(&'a mut Decoders, usize)>,
    latest: Option<(Range<u64>, Bytes)>,
}

impl<'a> Blocks<'a> {
    pub fn new(grid: &'a Grid) -> Self {
        Self {
            grid,
            file: ReadAhead::new(grid.source.clone(), 0),
            reading: Reading::Ahead,
            decoders: None,
            latest: None,
        }
    }

    /// For a `user` who asks for the blocks of each place in turn.
    pub fn decoding_ahead<T>(grid: &Grid, reading: Reading, user: impl FnOnce(Blocks) -> Result<T>) -> Result<T> {
        // Planes may lie far apart in the file, and reading ahead in each would read much of it many times.
        if grid.layout.planar {
            return user(Blocks::new(grid));
        }
        let file = ReadAhead::new(grid.source.clone(), READ_AHEAD);
        let decode = |(index, stored): (usize, Option<Bytes>)| {
            let read = || ReadAhead::new(grid.source.clone(), 0).read(grid.stored_range(index));
            Ok((index, decode_block(grid, index, &stored.map_or_else(read, Ok)?)?))
        };
        with_workers(decode, |decoders| {
            user(Blocks { grid, file, reading, decoders: Some((decoders, 0)), latest: None })
        })
    }

    pub fn get(&mut self, index: usize) -> Result<Bytes> {
        let range = self.grid.stored_range(index);
        if let Some((_, block)) = self.latest.as_ref().filter(|(latest, _)| *latest == range) {
            return Ok(block.clone());
        }
        let block = match self.decoded_ahead(index)? {
            Some(block) => block,
            None => decode_block(self.grid, index, &self.file.read(range.clone())?)?,
        };
        Ok(self.latest.insert((range, block.into())).1.clone())
    }

    fn decoded_ahead(&mut self, index: usize) -> Result<Option<Vec<u8>>> {
        let Self { grid, file, reading, decoders: Some((decoders, next)), .. } = self else { return Ok(None) };
        // A block that is absent, or the same as the one before, needs no decoding.
        let is_new = |index: usize| {
            !grid.blocks[index].is_empty() && (index == 0 || grid.blocks[index - 1] != grid.blocks[index])
        };
        if !is_new(index) {
            return Ok(None);
        }
        loop {
            while decoders.has_room() && *next < grid.blocks.len() {
                if is_new(*next) {
                    let stored = (*reading == Reading::Ahead).then(|| file.read(grid.stored_range(*next)));
                    decoders.push((*next, stored.transpose()?));
                }
                *next += 1;
            }
            match decoders.pop()? {
                Some((earlier, _)) if earlier < index => {}
                found => return Ok(found.filter(|(own, _)| *own == index).map(|(_, block)| block)),
            }
        }
    }
}
