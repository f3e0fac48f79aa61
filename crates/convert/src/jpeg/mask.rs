//! The mask that GDAL appends to a JPEG: a bit for each pixel, deflated, and then the length of the JPEG itself.

use std::{
    fs::File,
    io::{self, BufReader, Read},
    os::unix::fs::FileExt,
};

use flate2::read::ZlibDecoder;

use crate::error::{Error, Result};

pub struct Mask {
    bytes: BufReader<ZlibDecoder<Tail>>,
    /// The bits of the current byte that are left, lowest first, below a one that marks their end.
    bits: u16,
}

/// Reads on from a place in a file without moving the position that the decoder uses.
struct Tail(File, u64);

impl Read for Tail {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read_at(buffer, self.1).inspect(|count| self.1 += *count as u64)
    }
}

impl Mask {
    pub fn find(file: &File) -> Result<Option<Self>> {
        let Some(end) = crate::sandbox::file_size(file)?.checked_sub(4) else { return Ok(None) };
        let mut bytes = [0; 4];
        file.read_exact_at(&mut bytes, end)?;
        let start = u64::from(u32::from_le_bytes(bytes));
        if start < 2 || start + 2 > end {
            return Ok(None);
        }
        // The end of an image, and the start of a zlib stream.
        file.read_exact_at(&mut bytes, start - 2)?;
        if !bytes.starts_with(b"\xff\xd9\x78") {
            return Ok(None);
        }
        Ok(Some(Self { bytes: BufReader::new(ZlibDecoder::new(Tail(file.try_clone()?, start))), bits: 1 }))
    }

    /// The next pixel's alpha.
    pub fn alpha(&mut self) -> Result<u8> {
        if self.bits == 1 {
            let mut byte = [0];
            self.bytes.read_exact(&mut byte).map_err(blame)?;
            self.bits = 0x100 | u16::from(byte[0]);
        }
        let alpha = if self.bits & 1 == 1 { 255 } else { 0 };
        self.bits >>= 1;
        Ok(alpha)
    }

    /// Checks the length and the checksum. GDAL leaves room to pad each row to a byte, though it pads none.
    pub fn finish(self, rows: usize) -> Result<()> {
        let spare = io::copy(&mut self.bytes.take(rows as u64 + 1), &mut io::sink()).map_err(blame)?;
        if spare <= rows as u64 { Ok(()) } else { Err(Error::damaged("its mask does not fit its size")) }
    }
}

fn blame(error: io::Error) -> Error {
    if error.raw_os_error().is_some() { error.into() } else { Error::damaged("its mask cannot be unpacked") }
}
