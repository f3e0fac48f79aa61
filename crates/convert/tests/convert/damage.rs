//! Seeded damage. `attempt` checks that a failure is a sentence, and never blamed on the machine.

use crate::{
    attempt, converted,
    encode::{Image, jp2},
    jpeg, jpeg2000, noise, place, png,
};

fn samples() -> [Vec<u8>; 5] {
    let tiled = Image { tile: Some([16, 16]), in_parts: true, ..Image::new(24, 24, 3) }.encode();
    let header = [jpeg2000::palette(&[[1, 2, 3], [4, 5, 6]])];
    let placed = jp2(&Image::new(8, 8, 1).encode(), &header, &[place::geojp2(false), place::gml("EPSG:4326", "")]);
    [tiled, placed, jpeg::sample(false), jpeg::sample(true), png::sample()]
}

#[test]
fn a_file_cut_short_is_refused_unless_all_pixels_are_there() {
    for (seed, bytes) in (0..).zip(samples()) {
        let pixels = converted(&bytes).pixels;
        for length in noise(seed, bytes.len() - 16).take(16).map(|length| 16 + length) {
            match attempt(&bytes[..length]) {
                Ok(tiff) => assert_eq!(tiff.pixels, pixels, "sample {seed}, cut at {length}"),
                Err(sentence) => assert!(sentence.contains("is damaged"), "{sentence}"),
            }
        }
    }
}

#[test]
fn changed_bytes_give_a_whole_tiff_or_a_sentence() {
    for (seed, original) in (0..).zip(samples()) {
        let (mut places, mut refused) = (noise(seed, original.len() * 8), 0);
        for _ in 0..30 {
            let mut bytes = original.clone();
            places.by_ref().take(4).for_each(|bit| bytes[bit / 8] ^= 1 << (bit % 8));
            match attempt(&bytes) {
                Ok(tiff) => {
                    let [width, height, bands, bits] = tiff.shape();
                    assert_eq!(tiff.pixels.len(), height * (width * bands * bits).div_ceil(8));
                }
                Err(sentence) => {
                    assert!(!sentence.contains("crashed"), "{sentence}");
                    refused += 1;
                }
            }
        }
        assert!(refused > 0, "sample {seed}");
    }
}

#[test]
fn a_pngs_checksums_let_no_change_through() {
    let original = png::sample();
    let pixels = converted(&original).pixels;
    for place in noise(3, original.len()).take(40) {
        let mut bytes = original.clone();
        bytes[place] ^= 0x10;
        assert!(attempt(&bytes).ok().is_none_or(|tiff| tiff.pixels == pixels), "byte {place}");
    }
}
