//! Reads a file's chain of directories, trusting none of its counts or offsets.

use std::{collections::BTreeMap, sync::Arc};

use bytes::Bytes;

use super::{
    is_tiff,
    tag::{self, field_type},
};
use crate::{
    error::{Error, Result},
    source::{ByteSource, ReadAhead},
};

/// An image, its overviews and their masks come first; a stack of further pages is of no use here.
const MAX_DIRECTORIES: usize = 128;
const MAX_HEADER_BYTES: u64 = 32 << 20;
/// Enough for 65,536 control points.
const MAX_REALS: usize = 6 << 16;
const READ_AHEAD: u64 = 64 << 10;

struct Field {
    field_type: u16,
    value_size: usize,
    bytes: Vec<u8>,
}

/// The known tags of one image in a file.
pub(crate) struct Directory {
    pub big_endian: bool,
    fields: BTreeMap<u16, Field>,
}

impl Directory {
    pub fn has(&self, tag: u16) -> bool {
        self.fields.contains_key(&tag)
    }

    pub fn bytes(&self, tag: u16) -> &[u8] {
        self.fields.get(&tag).map_or(&[], |field| &field.bytes)
    }

    pub fn text(&self, tag: u16) -> String {
        String::from_utf8_lossy(self.bytes(tag)).trim_end_matches('\0').to_owned()
    }

    pub fn integers(&self, tag: u16) -> impl ExactSizeIterator<Item = u64> {
        let size = self.fields.get(&tag).map_or(1, |field| field.value_size);
        self.bytes(tag).chunks_exact(size).map(|bytes| integer(bytes, self.big_endian))
    }

    pub fn integer(&self, tag: u16) -> Option<u64> {
        self.integers(tag).next()
    }

    /// The first values, which are all that georeferencing can use.
    pub fn reals(&self, tag: u16) -> Vec<f64> {
        let convert: fn(u64) -> f64 = match self.fields.get(&tag).map(|field| field.field_type) {
            Some(field_type::DOUBLE) => f64::from_bits,
            Some(field_type::FLOAT) => |bits| f32::from_bits(bits as u32).into(),
            _ => |value| value as f64,
        };
        self.integers(tag).take(MAX_REALS).map(convert).collect()
    }
}

fn integer(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
}

/// The file's directories, of which there is at least one.
pub(crate) fn read_directories(source: &Arc<dyn ByteSource>) -> Result<Vec<Directory>> {
    let mut reader = Reader {
        file: ReadAhead::new(source.clone(), READ_AHEAD),
        file_size: source.size(),
        budget: MAX_HEADER_BYTES,
        big_endian: false,
        word: 4,
    };
    let head = reader.read(0, source.size().min(4))?;
    if !is_tiff(&head) {
        return Err(Error::File("The file is not a TIFF.".into()));
    }
    reader.big_endian = head[0] == b'M';
    reader.word = if integer(&head[2..], reader.big_endian) == 43 { 8 } else { 4 };

    let mut next = reader.integer(reader.word, reader.word)?;
    let (mut seen, mut directories) = (Vec::new(), Vec::new());
    while next != 0 && !seen.contains(&next) && seen.len() < MAX_DIRECTORIES {
        seen.push(next);
        let (directory, following) = match reader.directory(next) {
            // Some writers leave a pointer to nothing after the last image, which harms none before it.
            Err(Error::File(_)) if !directories.is_empty() => break,
            Ok((directory, _)) if !directories.is_empty() && !directory.has(tag::WIDTH) => break,
            outcome => outcome?,
        };
        directories.push(directory);
        next = following;
    }
    if directories.is_empty() {
        return Err(Error::damaged("it holds no image"));
    }
    Ok(directories)
}

struct Reader {
    file: ReadAhead,
    file_size: u64,
    budget: u64,
    big_endian: bool,
    /// The size of an offset: 4, or 8 in a BigTIFF.
    word: u64,
}

impl Reader {
    fn read(&mut self, offset: u64, length: u64) -> Result<Bytes> {
        if offset.saturating_add(length) > self.file_size {
            return Err(Error::damaged("its header points past its end, so it may have been cut short"));
        }
        self.budget = self.budget.checked_sub(length).ok_or_else(|| Error::unsupported("a header of over 32 MiB"))?;
        Ok(self.file.read(offset..offset + length)?)
    }

    fn integer(&mut self, offset: u64, size: u64) -> Result<u64> {
        Ok(integer(&self.read(offset, size)?, self.big_endian))
    }

    /// The directory at `offset`, and the offset of the next.
    fn directory(&mut self, offset: u64) -> Result<(Directory, u64)> {
        let (big_endian, word) = (self.big_endian, self.word as usize);
        let (count_size, entry_size) = (if word == 8 { 8 } else { 2 }, 4 + 2 * self.word);
        let table_size = self.integer(offset, count_size)?.saturating_mul(entry_size);
        let table = self.read(offset + count_size, table_size)?;
        let next = self.integer(offset + count_size + table_size, self.word)?;

        let mut fields = BTreeMap::new();
        for entry in table.chunks_exact(entry_size as usize) {
            let tag = integer(&entry[..2], big_endian) as u16;
            if !tag::KNOWN.contains(&tag) || fields.contains_key(&tag) {
                continue;
            }
            let field_type = integer(&entry[2..4], big_endian) as u16;
            let value_size = field_type::size(field_type)
                .ok_or_else(|| Error::damaged(format_args!("tag {tag} has the wrong type")))?;
            let (count, value) = entry[4..].split_at(word);
            let length = integer(count, big_endian).saturating_mul(value_size as u64);
            let bytes = if length <= self.word {
                value[..length as usize].to_vec()
            } else {
                self.read(integer(value, big_endian), length)?.to_vec()
            };
            fields.insert(tag, Field { field_type, value_size, bytes });
        }
        Ok((Directory { big_endian, fields }, next))
    }
}
