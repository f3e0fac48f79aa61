//! Writes little-endian TIFFs: blocks as they come, then the directories.

use std::{
    collections::BTreeMap,
    io::{self, Seek, SeekFrom, Write},
    ops::Range,
};

use super::{
    Layout,
    tag::{self, field_type},
};

/// The tags of one directory, each with its field type and its values' bytes.
#[derive(Default)]
pub(crate) struct Tags(BTreeMap<u16, (u16, Vec<u8>)>);

impl Tags {
    pub fn shorts(&mut self, tag: u16, values: &[u16]) {
        self.0.insert(tag, (field_type::SHORT, values.iter().flat_map(|value| value.to_le_bytes()).collect()));
    }

    pub fn long(&mut self, tag: u16, value: u32) {
        self.0.insert(tag, (field_type::LONG, value.to_le_bytes().into()));
    }

    pub fn doubles(&mut self, tag: u16, values: &[f64]) {
        self.0.insert(tag, (field_type::DOUBLE, values.iter().flat_map(|value| value.to_le_bytes()).collect()));
    }

    pub fn text(&mut self, tag: u16, text: &str) {
        self.0.insert(tag, (field_type::ASCII, text.bytes().chain([0]).collect()));
    }
}

pub(crate) struct Writer<W> {
    out: W,
    position: u64,
    /// The size of an offset: 4, or 8 in a BigTIFF.
    word: usize,
    /// Where the offset of the next directory belongs.
    link: u64,
}

impl<W: Write + Seek> Writer<W> {
    pub fn classic(out: W) -> io::Result<Self> {
        Self::start(out, 4, b"II\x2a\0\0\0\0\0")
    }

    pub fn big(out: W) -> io::Result<Self> {
        Self::start(out, 8, b"II\x2b\0\x08\0\0\0\0\0\0\0\0\0\0\0")
    }

    fn start(out: W, word: usize, header: &[u8]) -> io::Result<Self> {
        let mut writer = Self { out, position: 0, word, link: word as u64 };
        writer.append(header)?;
        Ok(writer)
    }

    pub fn append(&mut self, bytes: &[u8]) -> io::Result<Range<u64>> {
        self.out.write_all(bytes)?;
        let start = self.position;
        self.position += bytes.len() as u64;
        Ok(start..self.position)
    }

    fn append_aligned(&mut self, bytes: &[u8]) -> io::Result<u64> {
        if self.position % 2 == 1 {
            self.append(&[0])?;
        }
        Ok(self.append(bytes)?.start)
    }

    fn words(&self, values: impl IntoIterator<Item = u64>) -> Vec<u8> {
        values.into_iter().flat_map(|value| value.to_le_bytes().into_iter().take(self.word)).collect()
    }

    /// Adds the directory of an image whose blocks have been appended, and flushes: the file is now whole.
    pub fn directory(&mut self, layout: &Layout, blocks: &[Range<u64>], mut tags: Tags) -> io::Result<()> {
        self.describe(layout, blocks, &mut tags);
        let mut table = (tags.0.len() as u64).to_le_bytes()[..if self.word == 8 { 8 } else { 2 }].to_vec();
        for (tag, (field_type, mut value)) in tags.0 {
            let count = value.len() / field_type::size(field_type).unwrap_or(1);
            if value.len() > self.word {
                let offset = self.append_aligned(&value)?;
                value = self.words([offset]);
            }
            value.resize(self.word, 0);
            table.extend(
                [&tag.to_le_bytes()[..], &field_type.to_le_bytes(), &self.words([count as u64]), &value].concat(),
            );
        }
        table.extend(self.words([0]));
        let offset = self.append_aligned(&table)?;

        self.out.seek(SeekFrom::Start(self.link))?;
        self.out.write_all(&self.words([offset]))?;
        self.out.seek(SeekFrom::Start(self.position))?;
        self.link = self.position - self.word as u64;
        self.out.flush()
    }

    fn describe(&self, layout: &Layout, blocks: &[Range<u64>], tags: &mut Tags) {
        let sample = layout.sample_type;
        let format = if sample.is_float() { 3 } else { 1 + u16::from(sample.is_signed_integer()) };
        tags.long(tag::WIDTH, layout.width as u32);
        tags.long(tag::HEIGHT, layout.height as u32);
        tags.shorts(tag::SAMPLES_PER_PIXEL, &[layout.bands as u16]);
        tags.shorts(tag::BITS_PER_SAMPLE, &vec![8 * sample.size() as u16; layout.bands]);
        tags.shorts(tag::SAMPLE_FORMAT, &vec![format; layout.bands]);
        tags.shorts(tag::PLANAR_CONFIGURATION, &[1 + u16::from(layout.planar)]);
        let (offsets, lengths) = if layout.tiled {
            tags.long(tag::TILE_WIDTH, layout.block_width as u32);
            tags.long(tag::TILE_HEIGHT, layout.block_height as u32);
            (tag::TILE_OFFSETS, tag::TILE_BYTE_COUNTS)
        } else {
            tags.long(tag::ROWS_PER_STRIP, layout.block_height as u32);
            (tag::STRIP_OFFSETS, tag::STRIP_BYTE_COUNTS)
        };
        let word_type = if self.word == 8 { field_type::LONG8 } else { field_type::LONG };
        tags.0.insert(offsets, (word_type, self.words(blocks.iter().map(|block| block.start))));
        tags.0.insert(lengths, (word_type, self.words(blocks.iter().map(|block| block.end - block.start))));
    }
}
