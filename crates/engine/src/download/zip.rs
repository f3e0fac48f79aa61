//! A ZIP archive as a layout rather than a stream.
//!
//! Entries are stored, and their sizes and checksums are known beforehand, so every byte's place is known too. That
//! gives an archive a length, an ETag and ranges, which no streaming writer can.

use std::collections::{HashMap, HashSet};

use postern_store::{Asset, Blob, Timestamp};

use super::parts::Part;

const NEEDS_64: u64 = 0xFFFF_FFFF;
const UTF8_NAMES: u16 = 1 << 11;
const MADE_ON_UNIX: u16 = 3 << 8;
const REGULAR_FILE: u32 = 0o100_644 << 16;
/// Leaves room for a number within the 255 bytes that file systems take.
const LONGEST_SEGMENT: usize = 240;

#[derive(Clone)]
pub struct ArchivedFile {
    pub asset_id: String,
    /// As its owner named it. Slashes make folders.
    pub name: String,
    pub blob: Blob,
    /// Its place in the layout is known without it.
    pub crc32: Option<u32>,
    pub modified: Timestamp,
}

impl ArchivedFile {
    /// `folder` is empty or ends in a slash.
    pub fn new(folder: &str, asset: Asset) -> Self {
        let modified = asset.date();
        let (name, blob, crc32) =
            (format!("{folder}{}", asset.name), asset.original(), asset.crc32.map(|it| it as u32));
        Self { asset_id: asset.id, name, blob, crc32, modified }
    }
}

macro_rules! little_endian {
    ($($value:expr),* $(,)?) => { [$(&$value.to_le_bytes()[..]),*].concat() };
}

pub fn lay_out(files: &[ArchivedFile]) -> Vec<Part> {
    let (mut parts, mut directory, mut names) = (Vec::new(), Vec::new(), Names::default());
    let (count, mut offset) = (files.len() as u64, 0u64);
    let narrow = |value: u64| value.min(NEEDS_64) as u32;
    for file in files {
        let (name, size) = (names.claim(&file.name), file.blob.size);
        // The ZIP64 field lists just the values whose 32-bit fields overflow.
        let wide = |values: &[u64]| {
            let values: Vec<u8> = values.iter().filter(|it| **it >= NEEDS_64).flat_map(|it| it.to_le_bytes()).collect();
            if values.is_empty() { values } else { [little_endian![1u16, values.len() as u16], values].concat() }
        };
        let (local_extra, central_extra) = (wide(&[size, size]), wide(&[size, size, offset]));
        let version: u16 = if central_extra.is_empty() { 20 } else { 45 };
        let (time, date) = dos_time(file.modified);
        let common = little_endian![
            version,
            UTF8_NAMES,
            0u16,
            time,
            date,
            file.crc32.unwrap_or(0),
            narrow(size),
            narrow(size),
            name.len() as u16
        ];

        directory.extend(little_endian![0x0201_4B50u32, MADE_ON_UNIX | 45]);
        directory.extend(&common);
        directory.extend(little_endian![central_extra.len() as u16, 0u16, 0u16, 0u16, REGULAR_FILE, narrow(offset)]);
        directory.extend([name.as_bytes(), &central_extra].concat());

        let lengths = little_endian![local_extra.len() as u16];
        let header = [little_endian![0x0403_4B50u32], common, lengths, name.into_bytes(), local_extra].concat();
        offset += header.len() as u64 + size;
        parts.extend([Part::Bytes(header.into()), Part::Blob(file.blob.clone())]);
    }
    let length = directory.len() as u64;
    if count >= 0xFFFF || offset >= NEEDS_64 || length >= NEEDS_64 {
        directory.extend(little_endian![0x0606_4B50u32, 44u64, 45u16, 45u16, 0u32, 0u32, count, count, length, offset]);
        directory.extend(little_endian![0x0706_4B50u32, 0u32, offset + length, 1u32]);
    }
    let count = count.min(0xFFFF) as u16;
    directory.extend(little_endian![0x0605_4B50u32, 0u16, 0u16, count, count, narrow(length), narrow(offset), 0u16]);
    parts.push(Part::Bytes(directory.into()));
    parts
}

fn dos_time(instant: Timestamp) -> (u16, u16) {
    let at = instant.date_time();
    let time = u16::from(at.hour()) << 11 | u16::from(at.minute()) << 5 | u16::from(at.second() / 2);
    let date =
        ((at.year().clamp(1980, 2107) - 1980) as u16) << 9 | u16::from(u8::from(at.month())) << 5 | u16::from(at.day());
    (time, date)
}

/// Hands out paths that unpack, all of them, inside the archive's folder on Windows, macOS and Linux.
#[derive(Default)]
struct Names {
    /// Folded paths of files and folders.
    taken: HashSet<String>,
    /// From a folder's folded path to the path that it was given.
    folders: HashMap<String, String>,
    /// The last number that a folded path was given, so that many files of one name take linear time.
    numbers: HashMap<String, u32>,
}

/// Two paths that fold alike are one file on some system.
fn fold(path: &str) -> String {
    unicode_normalization::UnicodeNormalization::nfc(path.to_lowercase().as_str()).collect()
}

impl Names {
    fn claim(&mut self, name: &str) -> String {
        let mut segments: Vec<_> = name.split(['/', '\\']).filter_map(portable).collect();
        let file = segments.pop().unwrap_or_else(|| "file".into());
        let mut folder = String::new();
        for segment in segments {
            let key = fold(&format!("{folder}{segment}"));
            folder = self.folders.get(&key).cloned().unwrap_or_else(|| self.unused(&folder, &segment) + "/");
            self.folders.insert(key, folder.clone());
        }
        self.unused(&folder, &file)
    }

    fn unused(&mut self, folder: &str, segment: &str) -> String {
        let (stem, extension) = split_extension(segment);
        let mut path = format!("{folder}{segment}");
        let number = self.numbers.entry(fold(&path)).or_insert(1);
        while !self.taken.insert(fold(&path)) {
            *number += 1;
            path = format!("{folder}{stem} ({number}){extension}");
        }
        path
    }
}

fn split_extension(segment: &str) -> (&str, &str) {
    segment.split_at(segment.rfind('.').filter(|dot| *dot > 0 && segment.len() - dot <= 16).unwrap_or(segment.len()))
}

/// None for a segment that names nothing, such as `..`.
fn portable(segment: &str) -> Option<String> {
    let segment = segment.replace(|c: char| c.is_control() || "<>:\"|?*".contains(c), "_");
    let (stem, extension) = split_extension(segment.trim_end_matches(['.', ' ']));
    let stem = &stem[..stem.floor_char_boundary(LONGEST_SEGMENT - extension.len())];
    let base = stem.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let is_device = matches!(
        base.as_bytes(),
        b"CON" | b"PRN" | b"AUX" | b"NUL" | [b'C', b'O', b'M', b'0'..=b'9'] | [b'L', b'P', b'T', b'0'..=b'9']
    );
    (!stem.is_empty()).then(|| format!("{}{stem}{extension}", if is_device { "_" } else { "" }))
}

#[cfg(test)]
mod tests {
    use super::Names;

    #[test]
    fn names_stay_inside_the_archive_and_never_collide() {
        let cases = [
            ("../../etc/passwd", "etc/passwd"),
            ("C:\\Windows\\a.txt", "C_/Windows/a.txt"),
            ("..", "file"),
            ("Report.pdf", "Report.pdf"),
            ("report.PDF", "report (2).PDF"),
            ("report (2).pdf", "report (2) (2).pdf"),
            ("etc", "etc (2)"),
            ("file/inner.txt", "file (2)/inner.txt"),
            ("FILE/other.txt", "file (2)/other.txt"),
            ("nul.txt", "_nul.txt"),
            ("地図 #1+50%.tif", "地図 #1+50%.tif"),
            ("line\nbreak. ", "line_break"),
        ];
        let mut names = Names::default();
        for (given, wanted) in cases {
            assert_eq!(names.claim(given), wanted);
        }
    }
}
