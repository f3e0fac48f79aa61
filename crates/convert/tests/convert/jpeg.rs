//! JPEG.

use std::io::Write;

use flate2::{Compression, write::ZlibEncoder};
use jpeg_encoder::{ColorType, Encoder, SamplingFactor};

use crate::{assert_refused, converted, position, tiff::*};

const WIDTH: usize = 45;
const HEIGHT: usize = 37;

fn ramps(bands: usize) -> Vec<u8> {
    let pixel = |index: usize| [40 + 3 * (index % WIDTH), 200 - 4 * (index / WIDTH), 90, 10].map(|value| value as u8);
    (0..WIDTH * HEIGHT).flat_map(|index| pixel(index).into_iter().take(bands)).collect()
}

fn encode(bands: usize, colours: ColorType, progressive: bool, sampling: SamplingFactor) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, 98);
    encoder.set_progressive(progressive);
    encoder.set_sampling_factor(sampling);
    // Together they are longer than the decoder's buffer.
    (0..2).for_each(|_| encoder.add_app_segment(5, vec![0xff; 60_000]).unwrap());
    encoder.encode(&ramps(bands), WIDTH as u16, HEIGHT as u16, colours).unwrap();
    bytes
}

pub fn sample(progressive: bool) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, 98);
    encoder.set_progressive(progressive);
    encoder.encode(&ramps(3), WIDTH as u16, HEIGHT as u16, ColorType::Rgb).unwrap();
    bytes
}

#[test]
fn every_coding_gives_the_picture() {
    for (bands, colours, photometric) in [(1, ColorType::Luma, 1), (3, ColorType::Rgb, 2)] {
        for progressive in [false, true] {
            for sampling in [SamplingFactor::F_1_1, SamplingFactor::F_2_2] {
                let tiff = converted(&encode(bands, colours, progressive, sampling));
                assert_eq!((tiff.shape(), tiff.numbers(PHOTOMETRIC)), ([WIDTH, HEIGHT, bands, 8], vec![photometric]));
                assert!(tiff.pixels.iter().zip(ramps(bands)).all(|(found, wanted)| found.abs_diff(wanted) <= 6));
            }
        }
    }
}

#[test]
fn gdals_mask_becomes_alpha() {
    let jpeg = sample(false);
    let masked = |bytes: usize| {
        let mut packer = ZlibEncoder::new(jpeg.clone(), Compression::fast());
        packer.write_all(&vec![0b111; bytes]).unwrap();
        [packer.finish().unwrap(), (jpeg.len() as u32).to_le_bytes().into()].concat()
    };
    let tiff = converted(&masked(HEIGHT * WIDTH.div_ceil(8)));
    assert_eq!(tiff.numbers(EXTRA_SAMPLES), [2]);
    assert_eq!(tiff.band(2), converted(&jpeg).band(2));
    assert_eq!(tiff.band(3), (0..WIDTH * HEIGHT).map(|index| if index % 8 < 3 { 255 } else { 0 }).collect::<Vec<_>>());
    assert_refused(&masked(10), "its mask");
    assert_refused(&masked(1000), "its mask");
}

#[test]
fn what_is_not_read_is_refused_by_name() {
    assert_refused(&encode(4, ColorType::Cmyk, false, SamplingFactor::F_1_1), "CMYK");
    let mut bytes = sample(false);
    let frame = position(&bytes, b"\xff\xc0");
    bytes[frame + 4] = 12;
    assert_refused(&bytes, "12 bits");
    bytes[frame + 1] = 0xc3;
    assert_refused(&bytes, "lossless");
}

#[test]
fn a_scan_that_ends_early_is_not_filled_with_grey() {
    let bytes = sample(false);
    assert_refused(&[&bytes[..bytes.len() - 100], b"\xff\xd9"].concat(), "corrupt");
}

#[test]
fn stray_bytes_are_harmless_in_the_header_and_damage_after_a_scan() {
    let bytes = sample(false);
    let with_stray = |at: usize| [&bytes[..at], &[1; 100], &bytes[at..]].concat();
    assert_eq!(converted(&with_stray(position(&bytes, b"\xff\xdb"))).pixels, converted(&bytes).pixels);
    assert_refused(&with_stray(bytes.len() - 2), "corrupt");
}
