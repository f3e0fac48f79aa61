//! The outline of a codestream: its size, components and tiles.

use std::{fs::File, ops::Range};

use super::bytes::{Depth, Numbers, read};
use crate::{
    error::{Error, Result},
    format::CODESTREAM_SIGNATURE,
};

const START_OF_TILE: u64 = 0xff90;
const END_OF_CODESTREAM: u64 = 0xffd9;
const MAX_TILES: usize = 65_535;
/// The GeoTIFF reader takes no more.
pub const MAX_BANDS: usize = 2048;

/// Columns and rows of the reference grid, on which the image need not start at zero.
pub type Area = [Range<usize>; 2];

#[derive(Clone, Copy)]
pub struct Component {
    pub depth: Depth,
    /// The distance between samples, across and down.
    pub step: [usize; 2],
}

pub struct Codestream {
    pub range: Range<u64>,
    pub area: Area,
    pub components: Vec<Component>,
    tile_origin: [usize; 2],
    tile_size: [usize; 2],
}

#[derive(Clone, Default)]
struct Parts {
    found: u64,
    declared: u64,
    bytes: u64,
}

impl Codestream {
    pub fn read(file: &File, range: Range<u64>) -> Result<Self> {
        let head = read(file, range.start..range.end.min(range.start + 42 + 3 * MAX_BANDS as u64))?;
        let invalid = || Error::damaged("the header of its codestream is not valid");
        let mut numbers = Numbers(head.strip_prefix(CODESTREAM_SIGNATURE).ok_or_else(invalid)?);
        // The length and the capabilities.
        numbers.take(4)?;
        let mut pair = || Ok::<_, Error>([numbers.take(4)? as usize, numbers.take(4)? as usize]);
        let (end, start, tile_size, tile_origin) = (pair()?, pair()?, pair()?, pair()?);
        let count = numbers.take(2)? as usize;
        if count > MAX_BANDS {
            return Err(Error::unsupported(format_args!("more than {MAX_BANDS} bands")));
        }
        let component =
            |_| Ok(Component { depth: numbers.depth()?, step: [numbers.take(1)? as usize, numbers.take(1)? as usize] });
        let components = (0..count).map(component).collect::<Result<Vec<_>>>()?;

        let is_valid = |axis: usize| {
            start[axis] < end[axis]
                && (tile_origin[axis]..tile_origin[axis] + tile_size[axis]).contains(&start[axis])
                && components.iter().all(|component| component.step[axis] > 0)
        };
        if count == 0 || !is_valid(0) || !is_valid(1) {
            return Err(invalid());
        }
        if end.iter().any(|end| i32::try_from(*end).is_err()) {
            return Err(Error::too_large("it reaches past 2 billion pixels on a side"));
        }
        let codestream = Self { range, area: [start[0]..end[0], start[1]..end[1]], components, tile_origin, tile_size };
        if codestream.tile_count() > MAX_TILES { Err(invalid()) } else { Ok(codestream) }
    }

    fn tiles_along(&self, axis: usize) -> usize {
        (self.area[axis].end - self.tile_origin[axis]).div_ceil(self.tile_size[axis])
    }

    pub fn tile_count(&self) -> usize {
        self.tiles_along(0) * self.tiles_along(1)
    }

    pub fn tile(&self, index: usize) -> Area {
        let place = [index % self.tiles_along(0), index / self.tiles_along(0)];
        [0, 1].map(|axis| {
            let start = self.tile_origin[axis] + place[axis] * self.tile_size[axis];
            start.max(self.area[axis].start)..(start + self.tile_size[axis]).min(self.area[axis].end)
        })
    }

    /// Checks that every part of every tile is there, since OpenJPEG leaves what is missing blank or blurred.
    /// Returns the stored size of the largest tile.
    pub fn check_tiles(&self, file: &File) -> Result<u64> {
        let Range { mut start, end } = self.range;
        let broken = || Error::damaged("its chain of tiles is broken");
        let mut tiles = vec![Parts::default(); self.tile_count()];
        let mut in_header = true;
        start += 2;
        while end - start >= 2 {
            let bytes = read(file, start..end.min(start + 12))?;
            let mut numbers = Numbers(&bytes);
            let length = match numbers.take(2)? {
                END_OF_CODESTREAM => break,
                _ if bytes.len() < 12 => return Err(Error::cut_short()),
                START_OF_TILE => {
                    in_header = false;
                    numbers.take(2)?;
                    let tile = tiles.get_mut(numbers.take(2)? as usize).ok_or_else(broken)?;
                    let length = match numbers.take(4)? {
                        // The last part may run to the closing marker.
                        0 if Numbers(&read(file, end - 2..end)?).take(2)? == END_OF_CODESTREAM => end - 2 - start,
                        0 => return Err(Error::cut_short()),
                        1..12 => return Err(broken()),
                        length => length,
                    };
                    numbers.take(1)?;
                    tile.found += 1;
                    tile.declared = tile.declared.max(numbers.take(1)?);
                    tile.bytes += length;
                    length
                }
                0xff00.. if in_header => 2 + numbers.take(2)?,
                _ => return Err(broken()),
            };
            start = Some(start + length).filter(|next| *next <= end).ok_or_else(Error::cut_short)?;
        }
        // Without the closing marker, only a declared number of parts shows that none is lost.
        let is_closed = end - start >= 2;
        if !tiles.iter().all(|tile| tile.found >= tile.declared.max(1) && (is_closed || tile.declared > 0)) {
            return Err(Error::damaged("some of its tiles are missing, so it may have been cut short"));
        }
        Ok(tiles.iter().map(|tile| tile.bytes).max().unwrap_or(0))
    }
}
