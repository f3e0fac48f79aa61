//! Reading the fields of boxes and markers.

use std::{fs::File, ops::Range, os::unix::fs::FileExt};

use crate::error::{Error, Result};

pub fn read(file: &File, range: Range<u64>) -> Result<Vec<u8>> {
    let mut bytes = vec![0; (range.end - range.start) as usize];
    file.read_exact_at(&mut bytes, range.start).map_err(Error::reading)?;
    Ok(bytes)
}

/// Big-endian numbers, one after another.
pub struct Numbers<'a>(pub &'a [u8]);

impl Numbers<'_> {
    /// The next number, which has `size` bytes.
    pub fn take(&mut self, size: usize) -> Result<u64> {
        let bytes = self.0.split_off(..size).ok_or_else(|| Error::damaged("one of its headers is too short"))?;
        Ok(bytes.iter().fold(0, |number, byte| number << 8 | u64::from(*byte)))
    }

    pub fn depth(&mut self) -> Result<Depth> {
        let byte = self.take(1)? as usize;
        Ok(Depth { bits: (byte & 0x7f) + 1, signed: byte > 0x7f })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Depth {
    pub bits: usize,
    pub signed: bool,
}

impl Depth {
    pub const BYTE: Self = Self { bits: 8, signed: false };
}
