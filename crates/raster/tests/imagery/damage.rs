//! Whatever is done to a file, the outcome is a tile or a refusal.

use postern_raster::{Error, Format, ProfileKind, synth::GeoTiff};
use proptest::{prelude::*, sample::Index, test_runner::RngSeed};

use crate::support::*;

fn originals() -> [Vec<u8>; 4] {
    [
        GeoTiff::new(40, 30).strips(8).nodata(0.0).rgb(speckle),
        GeoTiff::new(40, 30).epsg(27700).north_up(4e5, 3e5, 5.0).tiles(16).gray_f32(|x, y| (x * y) as f32),
        GeoTiff::new(12, 9)
            .epsg(4326)
            .affine([1.0, 0.1, 170.0, 0.1, -1.0, 60.0])
            .uncompressed()
            .gray_u16(|x, _| x as u16),
        GeoTiff::new(20, 20).epsg(3413).north_up(-2e6, 2e6, 2e5).tiles(32).rgba(|x, y| opaque(speckle(x, y))),
    ]
}

/// Renders every built-in profile from near and far.
fn exercise(file: Vec<u8>) -> Result<(), Error> {
    let image = try_open(file)?;
    let [west, south, east, north] = image.bounds();
    assert!(-180.0 <= west && west < east && east <= 180.0 && -90.0 <= south && south < north && north <= 90.0);
    for profile in image.builtin_profiles() {
        let style = image.style(profile.kind, &profile.config)?;
        for zoom in [0, image.zoom_range().1, 30] {
            image.render(&style, tile_at(image.center(), zoom).0, Format::Png)?;
        }
    }
    Ok(())
}

#[test]
fn a_damaged_block_is_an_error_and_not_a_blank_tile() {
    let file = aligned(256, 256).tiles(256).rgb(speckle);
    let mut damaged = file.clone();
    damaged[file.len() / 2] ^= 0x10;
    assert!(refusal(damaged.clone()).contains("cannot be decoded"));

    let mut layer = layer("", file).unwrap();
    layer.original = std::sync::Arc::new(bytes::Bytes::from(damaged));
    let image = postern_raster::Image::open(&[layer.into()], postern_raster::ImageCache::new(1 << 20)).unwrap();
    assert!(matches!(image.render(&builtin(&image, "default"), HOME, Format::Png), Err(Error::File(_))));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_truncated_file_is_refused(which in 0..4usize, length: Index) {
        let file = &originals()[which];
        let outcome = exercise(file[..length.index(file.len())].to_vec());
        prop_assert!(matches!(outcome, Err(Error::File(_))), "{outcome:?}");
    }

    #[test]
    fn a_mutated_file_renders_or_is_refused(
        which in 0..4usize,
        changes in prop::collection::vec((any::<Index>(), any::<u8>()), 1..4),
    ) {
        let mut file = originals()[which].clone();
        for (place, byte) in changes {
            // The tags are at the end.
            let place = file.len() - 1 - place.index(file.len().min(480));
            file[place] = byte;
        }
        let outcome = exercise(file);
        prop_assert!(matches!(outcome, Ok(()) | Err(Error::File(_))), "{outcome:?}");
    }

    #[test]
    fn any_expression_renders_or_is_refused(text in r"(b[1-4]|[-+*/^%<>&|(),;]|1e|\.|0|min|where| ){0,12}") {
        let image = open(aligned(2, 2).tiles(16).rgb(speckle));
        match style(&image, ProfileKind::Expression, serde_json::json!({"expression": text})) {
            Ok(style) => prop_assert!(image.render(&style, HOME, Format::Png).is_ok()),
            Err(error) => prop_assert!(matches!(error, Error::Style { field: "expression", .. }), "{error:?}"),
        }
    }
}
