//! The boxes of a JP2 file.

use std::{fs::File, ops::Range};

use super::bytes::{Numbers, read};
use crate::{
    error::{Error, Result},
    format::CODESTREAM_SIGNATURE,
};

const GEOJP2_UUID: &[u8] = b"\xb1\x4b\xf8\xbd\x08\x3d\x4b\x43\xa5\xae\x8c\xd7\xd5\xa6\xce\x03";
/// For all the boxes that are kept.
const MAX_BYTES: u64 = 16 << 20;
const MAX_BOXES: usize = 100_000;
const MAX_NESTING: usize = 8;

/// The contents of the boxes that matter. A raw codestream has none.
#[derive(Default)]
pub struct Boxes {
    pub codestream: Range<u64>,
    pub colour: Option<Vec<u8>>,
    pub palette: Option<Vec<u8>>,
    pub mapping: Option<Vec<u8>>,
    pub channels: Option<Vec<u8>>,
    pub geotiffs: Vec<Vec<u8>>,
    pub gml: Option<Vec<u8>>,
    pub gdal_metadata: Option<Vec<u8>>,
}

impl Boxes {
    pub fn read(file: &File) -> Result<Self> {
        let whole = 0..crate::sandbox::file_size(file)?;
        if read(file, 0..4)? == CODESTREAM_SIGNATURE {
            return Ok(Self { codestream: whole, ..Self::default() });
        }
        let mut walk = Walk { file, boxes: Self::default(), count: 0, bytes: 0 };
        walk.list(whole, 0)?;
        if walk.boxes.codestream.is_empty() {
            return Err(Error::damaged("it has no codestream, so it may have been cut short"));
        }
        Ok(walk.boxes)
    }
}

struct Walk<'a> {
    file: &'a File,
    boxes: Boxes,
    count: usize,
    bytes: u64,
}

impl Walk<'_> {
    fn list(&mut self, Range { mut start, end }: Range<u64>, nesting: usize) -> Result<()> {
        let mut is_gml = false;
        while end - start >= 8 {
            self.count += 1;
            if self.count > MAX_BOXES {
                return Err(Error::unsupported(format_args!("more than {MAX_BOXES} boxes")));
            }
            let header = read(self.file, start..end.min(start + 16))?;
            let (header_length, length) = match Numbers(&header).take(4)? {
                0 => (8, end - start),
                1 => (16, Numbers(&header[8..]).take(8)?),
                length => (8, length),
            };
            let kind = &header[4..8];
            if !(header_length..=end - start).contains(&length) {
                // Stray bytes may follow a whole file.
                let is_stray = !matches!(kind, b"uuid" | b"asoc" | b"xml " | b"jp2h");
                return match nesting {
                    0 if is_stray && !self.boxes.codestream.is_empty() => Ok(()),
                    0 if length >= header_length => Err(Error::cut_short()),
                    _ => Err(Error::damaged("one of its boxes has a wrong length")),
                };
            }
            let content = start + header_length..start + length;
            start = content.end;
            let head = || read(self.file, content.start..content.end.min(content.start + 32));
            match kind {
                b"jp2h" | b"asoc" if nesting < MAX_NESTING => self.list(content, nesting + 1)?,
                b"jp2c" if self.boxes.codestream.is_empty() => self.boxes.codestream = content,
                b"colr" if self.boxes.colour.is_none() => self.boxes.colour = Some(head()?),
                b"pclr" => self.boxes.palette = Some(self.keep(content)?),
                b"cmap" => self.boxes.mapping = Some(self.keep(content)?),
                b"cdef" => self.boxes.channels = Some(self.keep(content)?),
                b"uuid" if head()?.starts_with(GEOJP2_UUID) => {
                    let geotiff = self.keep(content.start + GEOJP2_UUID.len() as u64..content.end)?;
                    self.boxes.geotiffs.push(geotiff);
                }
                b"lbl " => is_gml = head()?.starts_with(b"gml.root-instance"),
                b"xml " if is_gml && self.boxes.gml.is_none() => self.boxes.gml = Some(self.keep(content)?),
                b"xml " if head()?.starts_with(b"<GDALMultiDomainMetadata>") => {
                    self.boxes.gdal_metadata = Some(self.keep(content)?);
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn keep(&mut self, content: Range<u64>) -> Result<Vec<u8>> {
        self.bytes += content.end - content.start;
        if self.bytes > MAX_BYTES {
            return Err(Error::unsupported(format_args!("more than {} MiB of metadata", MAX_BYTES >> 20)));
        }
        read(self.file, content)
    }
}
