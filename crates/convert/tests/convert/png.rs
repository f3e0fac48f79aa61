//! PNG.

use std::io::Write;

use flate2::{Compression, write::ZlibEncoder};

use crate::{assert_refused, converted, noise, position, tiff::*};

const GREY: u8 = 0;
const RGB: u8 = 2;
const INDEXED: u8 = 3;
const PALETTE: &[u8] = &[1, 2, 3, 4, 5, 6];
/// The pass in which each pixel of an interlaced image comes.
const PASSES: [&[u8; 8]; 8] =
    [b"16462646", b"77777777", b"56565656", b"77777777", b"36463646", b"77777777", b"56565656", b"77777777"];

fn chunk(kind: &[u8; 4], content: &[u8]) -> Vec<u8> {
    let body = [kind, content].concat();
    [&(content.len() as u32).to_be_bytes(), &body[..], &crc32fast::hash(&body).to_be_bytes()].concat()
}

pub fn file(size: [usize; 2], bits: usize, colours: u8, interlaced: bool, chunks: &[Vec<u8>], rows: &[u8]) -> Vec<u8> {
    let [width, height] = size.map(|side| (side as u32).to_be_bytes());
    let header = [&width[..], &height, &[bits as u8, colours, 0, 0, interlaced.into()]].concat();
    let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(rows).unwrap();
    let end = [chunk(b"IDAT", &packer.finish().unwrap()), chunk(b"IEND", b"")];
    [b"\x89PNG\r\n\x1a\n".to_vec(), chunk(b"IHDR", &header), chunks.concat(), end.concat()].concat()
}

/// Highest bits first, and filled up to a byte.
fn pack(samples: &[usize], bits: usize) -> Vec<u8> {
    let all: Vec<u8> =
        samples.iter().flat_map(|sample| (0..bits).rev().map(move |bit| (sample >> bit & 1) as u8)).collect();
    all.chunks(8).map(|byte| byte.iter().enumerate().map(|(index, bit)| bit << (7 - index)).sum()).collect()
}

pub fn sample() -> Vec<u8> {
    let rows: Vec<u8> = noise(1, 2).take(20 * 21).map(|value| value as u8).collect();
    let rows: Vec<u8> = rows.chunks(21).flat_map(|row| [&[0], &row[1..]].concat()).collect();
    file([20, 20], 8, INDEXED, false, &[chunk(b"PLTE", PALETTE), chunk(b"tRNS", &[0])], &rows)
}

#[test]
fn samples_are_kept_interlaced_or_not() {
    let kinds = [(GREY, 1, 1), (GREY, 1, 2), (GREY, 1, 4), (GREY, 1, 16), (4, 2, 8), (RGB, 3, 8), (6, 4, 16)];
    for (colours, bands, bits) in kinds {
        for (width, height, interlaced) in [(19, 11, false), (19, 11, true), (3, 2, true), (1, 9, true)] {
            let samples: Vec<usize> = noise(7, 1 << bits).take(width * height * bands).collect();
            let mut rows = Vec::new();
            for pass in if interlaced { b'1'..=b'7' } else { 0..=0 } {
                for (y, row) in samples.chunks(width * bands).enumerate() {
                    let pixels =
                        row.chunks(bands).enumerate().filter(|(x, _)| !interlaced || PASSES[y % 8][x % 8] == pass);
                    let part: Vec<usize> = pixels.flat_map(|(_, pixel)| pixel.to_vec()).collect();
                    if !part.is_empty() {
                        rows.extend([vec![0], pack(&part, bits)].concat());
                    }
                }
            }
            let tiff = converted(&file([width, height], bits, colours, interlaced, &[], &rows));
            assert_eq!(tiff.shape(), [width, height, bands, bits]);
            assert_eq!(tiff.numbers(EXTRA_SAMPLES), if bands % 2 == 0 { vec![2] } else { vec![] });
            let mut wanted: Vec<u8> = samples.chunks(width * bands).flat_map(|row| pack(row, bits)).collect();
            wanted.chunks_mut(bits.div_ceil(8)).for_each(<[u8]>::reverse);
            assert_eq!(tiff.pixels, wanted, "{bands} bands of {bits} bits, {width} wide");
        }
    }
}

#[test]
fn one_clear_value_is_nodata_and_other_transparency_is_alpha() {
    let convert = |bits, colours, clear: &[u8], row: &[u8]| {
        let palette = if colours == INDEXED { chunk(b"PLTE", PALETTE) } else { Vec::new() };
        converted(&file([2, 1], bits, colours, false, &[palette, chunk(b"tRNS", clear)], &[&[0], row].concat()))
    };
    assert_eq!(convert(8, GREY, &[0, 9], &[9, 1]).text(NODATA), "9");
    assert_eq!(convert(16, GREY, &[1, 2], &[1, 2, 3, 4]).text(NODATA), "258");
    assert_eq!(convert(8, RGB, &[0, 1, 0, 2, 0, 3], &[1, 2, 3, 1, 2, 4]).pixels, [1, 2, 3, 0, 1, 2, 4, 255]);
    assert_eq!(convert(8, INDEXED, &[0, 100], &[1, 0]).pixels, [4, 5, 6, 100, 1, 2, 3, 0]);

    let tiff = convert(8, INDEXED, &[255, 0], &[1, 0]);
    assert_eq!((tiff.text(NODATA), &tiff.pixels[..]), ("1", &[1, 0][..]));
    assert_eq!([1, 257, 513].map(|index| tiff.numbers(COLOR_MAP)[index] >> 8), [4, 5, 6]);
}

#[test]
fn a_missing_palette_or_damaged_transparency_is_refused() {
    assert_refused(&file([1, 1], 8, INDEXED, false, &[], &[0, 0]), "palette");
    let mut bytes = sample();
    let alpha = position(&bytes, b"tRNS") + 4;
    bytes[alpha] = 255;
    assert_refused(&bytes, "damaged");
}
