//! The output: a little-endian BigTIFF in uncompressed strips, so that pixels can be written in any order.

mod fields;
pub mod tag;

use std::{fs::File, os::unix::fs::FileExt};

pub use fields::{Fields, Value};

use crate::error::{Error, Result};

const STRIP_BYTES: u64 = 256 << 10;
// The GeoTIFF reader takes no more.
const MAX_SIDE: usize = 1 << 22;
const MAX_ROW_BYTES: usize = 16 << 20;

#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub file: &'a File,
    pub max_size: u64,
}

pub enum Colours {
    Grey,
    Rgb,
    Palette(Vec<[u8; 3]>),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Alpha {
    pub band: usize,
    pub premultiplied: bool,
}

pub struct Layout {
    pub width: usize,
    pub height: usize,
    pub bands: usize,
    pub bits: usize,
    pub signed: bool,
    pub colours: Colours,
    pub alpha: Option<Alpha>,
}

impl Layout {
    pub fn row_bytes(&self) -> usize {
        (self.width * self.bands * self.bits).div_ceil(8)
    }

    fn describe(&self, fields: &mut Fields) {
        let short = |value: usize, count: usize| Value::Shorts(vec![value as u16; count]);
        let (photometric, colour_bands) = match &self.colours {
            Colours::Grey => (1, 1),
            Colours::Rgb => (2, 3),
            Colours::Palette(colours) => {
                let entry = |index: usize, channel| colours.get(index).map_or(0, |colour: &[u8; 3]| colour[channel]);
                let channel = |channel| (0..1 << self.bits).map(move |index| 257 * u16::from(entry(index, channel)));
                fields.set(tag::COLOR_MAP, Value::Shorts((0..3).flat_map(channel).collect()));
                (3, 1)
            }
        };
        if self.bands > colour_bands {
            let meaning = |band| match self.alpha.filter(|alpha| alpha.band == band) {
                None => 0,
                Some(alpha) if alpha.premultiplied => 1,
                Some(_) => 2,
            };
            fields.set(tag::EXTRA_SAMPLES, Value::Shorts((colour_bands..self.bands).map(meaning).collect()));
        }
        fields.set(tag::WIDTH, Value::Long(self.width as u32));
        fields.set(tag::HEIGHT, Value::Long(self.height as u32));
        fields.set(tag::BITS_PER_SAMPLE, short(self.bits, self.bands));
        fields.set(tag::COMPRESSION, short(1, 1));
        fields.set(tag::PHOTOMETRIC, short(photometric, 1));
        fields.set(tag::SAMPLES_PER_PIXEL, short(self.bands, 1));
        fields.set(tag::PLANAR_CONFIGURATION, short(1, 1));
        fields.set(tag::SAMPLE_FORMAT, short(if self.signed { 2 } else { 1 }, self.bands));
    }
}

pub struct Tiff {
    file: File,
    /// Where the pixels begin.
    start: u64,
    row_bytes: u64,
}

impl Tiff {
    /// Writes all but the pixels. `fields` are those that the layout does not give.
    pub fn create(target: Target, layout: &Layout, mut fields: Fields) -> Result<Self> {
        if layout.width.max(layout.height) > MAX_SIDE {
            return Err(Error::too_large(format_args!("it has a side of more than {MAX_SIDE} pixels")));
        }
        if layout.row_bytes() > MAX_ROW_BYTES {
            return Err(Error::too_large(format_args!("it has rows of more than {} MiB", MAX_ROW_BYTES >> 20)));
        }
        let too_large = |size: u64| {
            let [size, limit] = [size.div_ceil(1 << 20), target.max_size >> 20];
            Error::too_large(format_args!("it unpacks to {size} MiB, and a file of its size may reach {limit} MiB"))
        };
        let row_bytes = layout.row_bytes() as u64;
        let size = row_bytes * layout.height as u64;
        if size > target.max_size {
            return Err(too_large(size));
        }

        let rows = (STRIP_BYTES / row_bytes).clamp(1, layout.height as u64);
        let strips = || (0..size).step_by((rows * row_bytes) as usize);
        layout.describe(&mut fields);
        fields.set(tag::ROWS_PER_STRIP, Value::Long(rows as u32));
        fields.set(
            tag::STRIP_BYTE_COUNTS,
            Value::Offsets(strips().map(|at| (size - at).min(rows * row_bytes)).collect()),
        );
        // The header's length does not depend on the offsets in it.
        fields.set(tag::STRIP_OFFSETS, Value::Offsets(strips().collect()));
        let start = fields.header().len() as u64;
        fields.set(tag::STRIP_OFFSETS, Value::Offsets(strips().map(|at| start + at).collect()));
        if start + size > target.max_size {
            return Err(too_large(start + size));
        }

        let file = target.file.try_clone()?;
        file.write_all_at(&fields.header(), 0)?;
        file.set_len(start + size)?;
        Ok(Self { file, start, row_bytes })
    }

    /// Writes `bytes` from `offset` bytes into a row. They may run on into the rows below.
    pub fn write(&self, row: usize, offset: usize, bytes: &[u8]) -> Result<()> {
        Ok(self.file.write_all_at(bytes, self.start + row as u64 * self.row_bytes + offset as u64)?)
    }

    /// Reads a row back. What has not been written is zero.
    pub fn read(&self, row: usize, bytes: &mut [u8]) -> Result<()> {
        Ok(self.file.read_exact_at(bytes, self.start + row as u64 * self.row_bytes)?)
    }
}
