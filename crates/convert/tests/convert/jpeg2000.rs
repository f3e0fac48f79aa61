//! The pixels and colours of JPEG 2000.

use crate::{
    assert_refused, converted,
    encode::{Band, Image, boxed, colour_space, jp2},
    tiff::*,
};

#[track_caller]
fn assert_exact(image: &Image, bits: usize) {
    let tiff = converted(&image.encode());
    assert_eq!(tiff.shape(), [image.size[0] as usize, image.size[1] as usize, image.bands.len(), bits]);
    for (index, band) in image.bands.iter().enumerate() {
        assert!(tiff.band(index) == band.samples, "band {index}");
    }
}

/// Each is a channel, its type, and its colour.
fn definitions(channels: &[[u8; 3]]) -> Vec<u8> {
    let numbers = [channels.len() as u8].into_iter().chain(channels.concat());
    boxed(b"cdef", &numbers.flat_map(|number| [0, number]).collect::<Vec<_>>())
}

pub fn palette<const N: usize>(entries: &[[u8; N]]) -> Vec<u8> {
    let table = [&[0, entries.len() as u8, N as u8][..], &[7; N], &entries.concat()].concat();
    let mapping: Vec<u8> = (0..N as u8).flat_map(|column| [0, 0, 1, column]).collect();
    [colour_space(16), boxed(b"pclr", &table), boxed(b"cmap", &mapping)].concat()
}

#[test]
fn depths_and_signs_are_kept() {
    for (depths, bits) in [
        (&[(8, false); 5][..], 8),
        (&[(8, true)], 8),
        (&[(12, false); 2], 16),
        (&[(16, false)], 16),
        (&[(16, true); 3], 16),
        (&[(20, false)], 32),
        (&[(8, false), (4, true)], 16),
    ] {
        let bands = (0..).zip(depths).map(|(seed, (bits, signed))| Band::noise(seed, 37 * 23, *bits, *signed));
        assert_exact(&Image { bands: bands.collect(), ..Image::new(37, 23, 0) }, bits);
    }
}

#[test]
fn tiles_land_in_their_places() {
    for (origin, in_parts) in [(0, false), (13, false), (0, true)] {
        assert_exact(&Image { tile: Some([40, 24]), origin, in_parts, ..Image::new(131, 77, 3) }, 8);
    }
}

#[test]
fn tiles_too_large_to_decode_at_once_have_no_seams() {
    let samples: Vec<i32> = (0..700 * 600).map(|index| (index % 700 / 9 + index / 700 / 11) % 200).collect();
    let band =
        |offset| Band { samples: samples.iter().map(|value| value + offset).collect(), ..Band::noise(0, 0, 8, false) };
    for tile in [None, Some([650, 650])] {
        assert_exact(&Image { tile, origin: 5, bands: (0..12).map(band).collect(), ..Image::new(700, 600, 0) }, 8);
    }
}

#[test]
fn ycc_becomes_rgb() {
    for (step, header) in [(1, vec![colour_space(18)]), (2, vec![colour_space(18)]), (2, vec![])] {
        // Red on the left and grey on the right.
        let band = |step: u32, red: i32, grey: i32| Band {
            step,
            samples: (0..64 / step / step).map(|index| if index * step % 8 < 4 { red } else { grey }).collect(),
            ..Band::noise(0, 0, 8, false)
        };
        let image =
            Image { bands: vec![band(1, 77, 90), band(step, 85, 128), band(step, 255, 128)], ..Image::new(8, 8, 0) };
        let tiff = converted(&jp2(&image.encode(), &header, &[]));
        assert_eq!(tiff.numbers(PHOTOMETRIC), [2]);
        assert_eq!(tiff.pixels, [[255, 1, 0].repeat(4), [90; 3].repeat(4)].concat().repeat(8));
    }
}

#[test]
fn channel_definitions_name_the_bands() {
    let mut image = Image::new(8, 8, 4);
    let tiff = converted(&jp2(&image.encode(), &[colour_space(16)], &[]));
    assert_eq!((tiff.numbers(PHOTOMETRIC), tiff.numbers(EXTRA_SAMPLES)), (vec![2], vec![0]));

    image.bands[3] = Band::noise(9, 64, 1, false);
    let header = [colour_space(16), definitions(&[[0, 0, 3], [1, 0, 2], [2, 0, 1], [3, 1, 0]])];
    let tiff = converted(&jp2(&image.encode(), &header, &[]));
    assert_eq!((tiff.numbers(PHOTOMETRIC), tiff.numbers(EXTRA_SAMPLES)), (vec![1], vec![0, 0, 2]));
    assert!(tiff.text(METADATA).contains(r#"sample="0" role="colorinterp">Blue<"#));
    assert_eq!(tiff.band(0), image.bands[0].samples);
    assert_eq!(tiff.band(3), image.bands[3].samples.iter().map(|bit| bit * 255).collect::<Vec<_>>());
}

#[test]
fn a_palette_is_kept_unless_it_has_shades_of_alpha() {
    let image = Image { bands: vec![Band::noise(1, 64, 1, false)], ..Image::new(8, 8, 0) };
    let alpha = definitions(&[[0, 0, 1], [1, 0, 2], [2, 0, 3], [3, 1, 0]]);
    let convert = |header: &[Vec<u8>]| converted(&jp2(&image.encode(), header, &[]));

    let tiff = convert(&[palette(&[[1, 2, 3], [4, 5, 6]])]);
    assert_eq!(tiff.band(0), image.bands[0].samples);
    assert_eq!([1, 257, 513].map(|index| tiff.numbers(COLOR_MAP)[index] >> 8), [4, 5, 6]);
    assert_eq!(convert(&[palette(&[[1, 2, 3, 255], [4, 5, 6, 0]]), alpha.clone()]).text(NODATA), "1");

    let entries = [[1, 2, 3, 255], [4, 5, 6, 100]];
    let tiff = convert(&[palette(&entries), alpha]);
    assert_eq!(tiff.numbers(EXTRA_SAMPLES), [2]);
    assert_eq!(
        tiff.pixels,
        image.bands[0].samples.iter().flat_map(|index| entries[*index as usize]).collect::<Vec<_>>()
    );
}

#[test]
fn other_colour_spaces_are_refused_by_name() {
    let codestream = Image::new(8, 8, 4).encode();
    assert_refused(&jp2(&codestream, &[colour_space(12)], &[]), "CMYK");
    assert_refused(&jp2(&codestream, &[colour_space(14)], &[]), "L*a*b*");
}

#[test]
fn gdals_items_are_carried_over() {
    let xml = r#"<GDALMultiDomainMetadata><Metadata><MDI key="NODATA_VALUES">1 2 3</MDI><MDI key="BY">A &amp; B</MDI>
        </Metadata><Metadata domain="other"><MDI key="X">1</MDI></Metadata></GDALMultiDomainMetadata>"#;
    assert_eq!(
        converted(&jp2(&Image::new(8, 8, 3).encode(), &[], &[boxed(b"xml ", xml.as_bytes())])).text(METADATA),
        r#"<GDALMetadata><Item name="NODATA_VALUES">1 2 3</Item><Item name="BY">A &amp;amp; B</Item></GDALMetadata>"#
    );
}

#[test]
fn a_missing_tile_or_part_is_not_left_blank() {
    for in_parts in [false, true] {
        let whole = Image { tile: Some([16, 16]), in_parts, ..Image::new(32, 32, 1) }.encode();
        let last = whole.windows(4).rposition(|marker| marker == b"\xff\x90\0\x0a").unwrap();
        assert_refused(&[&whole[..last], b"\xff\xd9"].concat(), "tiles are missing");
    }
}
