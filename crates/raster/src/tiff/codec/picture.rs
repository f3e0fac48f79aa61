//! A JPEG or WebP block as a picture file of its own, which any viewer decodes as we would.

use schemars::JsonSchema;
use serde::Serialize;

use super::{
    Compression,
    jpeg::{END, START},
};
use crate::{tiff::Grid, webp};

/// Says that the components are YCbCr.
const JFIF: &[u8] = b"\xFF\xE0\0\x10JFIF\0\x01\x01\0\0\x01\0\x01\0\0";
const JFIF_MARKER: u8 = 0xE0;
const BASELINE_FRAME: u8 = 0xC0;
const HUFFMAN_TABLES: u8 = 0xC4;
const SCAN: u8 = 0xDA;
const QUANTISATION_TABLES: u8 = 0xDB;
const RESTART_INTERVAL: u8 = 0xDD;

/// A format in which a file may hold its tiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum StoredFormat {
    Jpeg,
    Webp,
}

impl StoredFormat {
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Jpeg => "image/jpeg",
            Self::Webp => "image/webp",
        }
    }

    pub(crate) fn of(grid: &Grid) -> Option<Self> {
        match (&grid.encoding.compression, grid.layout.stride()) {
            (Compression::Jpeg { ycbcr: true, .. }, 3) => Some(Self::Jpeg),
            (Compression::Webp, 3 | 4) => Some(Self::Webp),
            _ => None,
        }
    }
}

/// `None` unless the block is of the plainest kind: opaque colour, of the grid's size, and with no metadata.
pub(crate) fn as_picture(grid: &Grid, stored: &[u8]) -> Option<Vec<u8>> {
    let size = [grid.layout.block_width, grid.layout.block_height];
    match (StoredFormat::of(grid)?, &grid.encoding.compression) {
        (StoredFormat::Jpeg, Compression::Jpeg { tables, .. }) => jpeg(tables, stored, size),
        _ => is_plain_webp(stored, size).then(|| stored.to_vec()),
    }
}

fn jpeg(tables: &[u8], stored: &[u8], [width, height]: [usize; 2]) -> Option<Vec<u8>> {
    let inner = |stream| <[u8]>::strip_prefix(stream, START)?.strip_suffix(END);
    let (mut file, mut seen) = (Vec::with_capacity(JFIF.len() + tables.len() + stored.len()), Vec::new());
    file.extend(START.iter().chain(JFIF));
    for mut rest in [if tables.is_empty() { tables } else { inner(tables)? }, inner(stored)?] {
        while let [0xFF, marker, high, low, ..] = *rest {
            let (segment, after) = rest.split_at_checked(2 + usize::from(u16::from_be_bytes([high, low])))?;
            let is_plain = match (marker, segment.get(4..)?) {
                _ if seen.contains(&SCAN) => false,
                (BASELINE_FRAME, &[8, rows_high, rows_low, columns_high, columns_low, 3, first_id, ..]) => {
                    let size = [[columns_high, columns_low], [rows_high, rows_low]].map(u16::from_be_bytes);
                    size.map(usize::from) == [width, height] && first_id != b'R' && !seen.contains(&marker)
                }
                (JFIF_MARKER | HUFFMAN_TABLES | QUANTISATION_TABLES | RESTART_INTERVAL, _) | (SCAN, [3, ..]) => true,
                _ => false,
            };
            if !is_plain {
                return None;
            }
            if marker != JFIF_MARKER {
                file.extend_from_slice(segment);
            }
            seen.push(marker);
            rest = after;
            if marker == SCAN {
                file.extend_from_slice(Some(std::mem::take(&mut rest)).filter(|data| is_one_scan(data))?);
            }
        }
        if !rest.is_empty() {
            return None;
        }
    }
    file.extend(END);
    [QUANTISATION_TABLES, HUFFMAN_TABLES, BASELINE_FRAME, SCAN].iter().all(|it| seen.contains(it)).then_some(file)
}

/// Whether it holds no marker but those of restarts.
fn is_one_scan(data: &[u8]) -> bool {
    let is_marker = |(byte, next): (&u8, &u8)| (*byte == 0xFF) & (*next != 0) & (next & 0xF8 != 0xD0);
    !data.is_empty() && !data.iter().zip(&data[1..]).fold(false, |found, pair| found | is_marker(pair))
}

/// A lone lossy chunk. One with alpha may keep colours under its transparent pixels, which a tile must not show.
fn is_plain_webp(stored: &[u8], size: [usize; 2]) -> bool {
    let length_at = |place: usize| Some(u32::from_le_bytes(*stored.get(place..)?.first_chunk()?) as usize);
    stored.starts_with(b"RIFF")
        && stored.get(8..16) == Some(b"WEBPVP8 ")
        && length_at(4) == Some(stored.len() - 8)
        && length_at(16).is_some_and(|length| 20 + length + length % 2 == stored.len())
        && webp::size(stored) == Some(size)
}

#[cfg(test)]
mod tests {
    use libjpeg_turbo_rs::{PixelFormat, Subsampling, compress};
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn sound() -> Vec<u8> {
        let pixels = Vec::from_iter((0..16 * 32 * 3).map(|place| (place * place % 251) as u8));
        compress(&pixels, 16, 32, PixelFormat::Rgb, 90, Subsampling::S420).unwrap()
    }

    fn place_of(marker: u8, stream: &[u8]) -> usize {
        stream.windows(2).position(|pair| pair == [0xFF, marker]).unwrap()
    }

    fn decoded(stream: &[u8]) -> Vec<u8> {
        zune_jpeg::JpegDecoder::new(std::io::Cursor::new(stream)).decode().unwrap()
    }

    #[test]
    fn shared_tables_are_joined_to_a_block() {
        let whole = sound();
        let (tables, block) = whole.split_at(place_of(BASELINE_FRAME, &whole));
        let (tables, block) = ([tables, END].concat(), [START, block].concat());
        assert_eq!(decoded(&jpeg(&tables, &block, [16, 32]).unwrap()), decoded(&whole));
        assert_eq!(decoded(&jpeg(&[], &whole, [16, 32]).unwrap()), decoded(&whole));
        assert_eq!(jpeg(&[], &block, [16, 32]), None);
    }

    #[test]
    fn a_jpeg_that_a_viewer_might_show_otherwise_is_not_passed_on() {
        let whole = sound();
        let (frame, end) = (place_of(BASELINE_FRAME, &whole), whole.len() - 2);
        let with = |place: usize, more: &[u8]| [&whole[..place], more, &whole[place..]].concat();
        let changed = |place: usize, byte: u8| [&whole[..place], &[byte], &whole[place + 1..]].concat();
        for (what, stream) in [
            ("Exif", with(2, b"\xFF\xE1\0\x08Exif\0\0")),
            ("a colour profile", with(2, b"\xFF\xE2\0\x05ICC")),
            ("Adobe's colour mark", with(2, b"\xFF\xEE\0\x07Adobe")),
            ("a comment among the pixels", with(end, b"\xFF\xFE\0\x04hi")),
            ("a second picture", [&whole[..], &whole].concat()),
            ("progressive", changed(frame + 1, 0xC2)),
            ("RGB", changed(frame + 10, b'R')),
            ("cut short", whole[..end].to_vec()),
        ] {
            assert_eq!(jpeg(&[], &stream, [16, 32]), None, "{what}");
        }
        assert_eq!(jpeg(&[], &whole, [32, 16]), None);
    }

    #[test]
    fn only_an_opaque_webp_with_nothing_after_it_is_passed_on() {
        let encode = |alpha| webp::encode(&[[9, 99, 199, alpha]; 64], [8, 8], 80, webp::Effort::Quick).unwrap();
        assert!(is_plain_webp(&encode(255), [8, 8]));
        assert!(!is_plain_webp(&encode(254), [8, 8]));
        assert!(!is_plain_webp(&encode(255), [8, 16]));
        assert!(!is_plain_webp(&[&encode(255)[..], b"more"].concat(), [8, 8]));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn damage_gives_no_picture_or_one_that_is_still_plain(changes in prop::collection::vec((0..700usize, any::<u8>()), 1..4)) {
            let mut stream = sound();
            changes.into_iter().for_each(|(place, byte)| stream[place] = byte);
            if let Some(picture) = jpeg(&[], &stream, [16, 32]) {
                prop_assert_eq!(jpeg(&[], &picture, [16, 32]), Some(picture));
            }
        }
    }
}
