//! Writes TIFFs with exactly the tags that it is given, right or wrong.

use std::collections::BTreeMap;

use crate::tiff::tag::{self, field_type};

/// The value of a GeoKey.
#[derive(Clone, Copy)]
pub enum Key<'a> {
    Code(u16),
    Numbers(&'a [f64]),
    Text(&'a str),
}

/// One image in one strip. It starts out with one band of bytes, 10 m pixels and no CRS.
#[derive(Clone, Default)]
pub struct RawTiff {
    /// Each with its field type, and the bits of its values.
    tags: BTreeMap<u16, (u16, Vec<u64>)>,
    strip: Vec<u8>,
    pub big_tiff: bool,
    pub big_endian: bool,
    pub next_directory: u64,
}

impl RawTiff {
    const STRIP_OFFSET: usize = 16;

    pub fn new(width: u32, height: u32, strip: Vec<u8>) -> Self {
        let length = strip.len() as u32;
        Self { strip, ..Self::default() }
            .integers(tag::WIDTH, &[width])
            .integers(tag::HEIGHT, &[height])
            .integers(tag::BITS_PER_SAMPLE, &[8])
            .integers(tag::PHOTOMETRIC, &[1])
            .integers(tag::STRIP_OFFSETS, &[Self::STRIP_OFFSET as u32])
            .integers(tag::STRIP_BYTE_COUNTS, &[length])
            .doubles(tag::PIXEL_SCALE, &[10.0, 10.0, 0.0])
            .doubles(tag::TIE_POINTS, &[0.0, 0.0, 0.0, 600_000.0, 2_428_000.0, 0.0])
    }

    fn with(mut self, tag: u16, field_type: u16, values: impl Iterator<Item = u64>) -> Self {
        self.tags.insert(tag, (field_type, values.collect()));
        self
    }

    pub fn without(mut self, tag: u16) -> Self {
        self.tags.remove(&tag);
        self
    }

    pub fn integers(self, tag: u16, values: &[u32]) -> Self {
        let field_type = if values.iter().all(|value| *value < 1 << 16) { field_type::SHORT } else { field_type::LONG };
        self.with(tag, field_type, values.iter().map(|value| u64::from(*value)))
    }

    pub fn doubles(self, tag: u16, values: &[f64]) -> Self {
        self.with(tag, field_type::DOUBLE, values.iter().map(|value| value.to_bits()))
    }

    pub fn text(self, tag: u16, text: &str) -> Self {
        self.with(tag, field_type::ASCII, text.bytes().chain([0]).map(u64::from))
    }

    pub fn keys(self, keys: &[(u16, Key)]) -> Self {
        let (mut entries, mut doubles, mut texts) = (vec![1, 1, 0, keys.len() as u32], Vec::new(), String::new());
        for &(key, value) in keys {
            let (location, count, value) = match value {
                Key::Code(code) => (0, 1, code.into()),
                Key::Numbers(numbers) => {
                    doubles.extend(numbers);
                    (tag::GEO_DOUBLES, numbers.len(), doubles.len() - numbers.len())
                }
                Key::Text(text) => {
                    texts.extend([text, "|"]);
                    (tag::GEO_TEXT, text.len() + 1, texts.len() - text.len() - 1)
                }
            };
            entries.extend([key.into(), location.into(), count as u32, value as u32]);
        }
        self.integers(tag::GEO_KEYS, &entries).doubles(tag::GEO_DOUBLES, &doubles).text(tag::GEO_TEXT, &texts)
    }

    pub fn bytes(&self) -> Vec<u8> {
        let word = if self.big_tiff { 8 } else { 4 };
        let encode = |value: u64, size: usize| match self.big_endian {
            true => value.to_be_bytes()[8 - size..].to_vec(),
            false => value.to_le_bytes()[..size].to_vec(),
        };
        let mut file = [&[0; Self::STRIP_OFFSET][..], &self.strip].concat();
        let mut table = encode(self.tags.len() as u64, if self.big_tiff { 8 } else { 2 });
        for (&tag, (field_type, values)) in &self.tags {
            let size = field_type::size(*field_type).unwrap_or(1);
            let mut bytes: Vec<u8> = values.iter().flat_map(|value| encode(*value, size)).collect();
            if bytes.len() > word {
                let offset = encode(file.len() as u64, word);
                file.append(&mut bytes);
                bytes = offset;
            }
            bytes.resize(word, 0);
            table.extend(
                [encode(tag.into(), 2), encode((*field_type).into(), 2), encode(values.len() as u64, word), bytes]
                    .concat(),
            );
        }
        let order = if self.big_endian { b"MM" } else { b"II" };
        let version = if self.big_tiff { [43, 8, 0].map(|number| encode(number, 2)).concat() } else { encode(42, 2) };
        let header = [order.to_vec(), version, encode(file.len() as u64, word)].concat();
        file[..header.len()].copy_from_slice(&header);
        [file, table, encode(self.next_directory, word)].concat()
    }
}
