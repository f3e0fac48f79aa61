//! Uncompressed strips, which a local disk serves in place.

use std::sync::Arc;

use bytes::Bytes;
use postern_raster::{Extras, Image, ImageCache, ImageFile, TileId, copy_strips};

use crate::support::*;

fn on_own_disk(file: Vec<u8>) -> ImageFile {
    prepared("image.tif", file, &Extras { on_own_disk: true, ..Extras::default() }, &mut Vec::new()).unwrap()
}

/// Those at the image's corners and across its blocks, and some from afar.
fn tiles(file: &ImageFile) -> Vec<Vec<[u8; 4]>> {
    let image = Image::open(&[file.clone().into()], ImageCache::new(64 << 20)).unwrap();
    let close = [[0, 0], [3, 1], [4, 0], [4, 2]].map(|[x, y]| TileId { x: HOME.x + x, y: HOME.y + y, ..HOME });
    close.into_iter().chain([-1, -2, -4].map(zoomed)).map(|tile| Tile::plain(&image, tile).0).collect()
}

fn pyramid_bytes(file: &ImageFile) -> u64 {
    file.pyramid.as_ref().map_or(0, |pyramid| pyramid.size())
}

#[test]
fn the_map_is_the_same_in_place_as_from_a_copy_and_after_a_move() {
    let (file, noise) = (aligned(1101, 599).uncompressed(), |x: u32, y: u32| (x * x * 31 + y * y * y * 17) >> 3);
    for file in [
        file.clone().strips(1).rgb(|x, y| [noise(x, y) as u8, x as u8, y as u8]),
        file.clone().strips(599).rgba(|x, y| [noise(x, y) as u8, x as u8, y as u8, if x > y { 255 } else { 0 }]),
        file.clone().strips(50).nodata(7.0).gray_u16(|x, y| noise(x, y) as u16 % 300),
        file.gray_f32(|x, y| if x < y { -9999.0 } else { (noise(x, y) % 1000) as f32 }),
    ] {
        let (copied, in_place) = (layer("image.tif", file.clone()).unwrap(), on_own_disk(file));
        assert!(in_place.info.strips_in_place && !copied.info.strips_in_place);
        assert!(pyramid_bytes(&in_place) < pyramid_bytes(&copied));
        assert!(tiles(&in_place) == tiles(&copied));

        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        let info = Arc::new(copy_strips(&in_place, &path).unwrap());
        let pyramid = Some(Arc::new(Bytes::from(std::fs::read(path).unwrap())) as _);
        // It is no longer read, but must be there.
        let (id, original) = ("another".into(), Arc::new(Bytes::from("?")));
        let moved = ImageFile { id, info, pyramid, original, ..in_place.clone() };
        assert_eq!(moved.pixels_id(), in_place.pixels_id());
        assert!(tiles(&moved) == tiles(&copied));
    }
}

#[test]
fn a_small_image_needs_no_pyramid_and_compressed_strips_are_still_copied() {
    let small = on_own_disk(aligned(100, 200).uncompressed().rgb(speckle));
    assert!(small.pyramid.is_none());
    let image = Image::open(&[small.into()], ImageCache::new(8 << 20)).unwrap();
    Tile::plain(&image, HOME).assert_is(|x, y| if x < 100 && y < 200 { opaque(speckle(x, y)) } else { CLEAR });
    assert!(!on_own_disk(aligned(100, 200).rgb(speckle)).info.strips_in_place);
}

#[test]
fn every_band_of_an_odd_image_is_averaged() {
    let colour = |x: u32, y: u32| [(x % 100 * 2) as u8, (y % 100 * 2) as u8, ((x + y) % 2 * 100) as u8];
    let file = on_own_disk(aligned(511, 301).uncompressed().rgb(colour));
    Tile::plain(&Image::open(&[file.into()], ImageCache::new(8 << 20)).unwrap(), zoomed(-1)).assert_is(|x, y| {
        let four = [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[i, j]| colour((2 * x + i).min(510), (2 * y + j).min(300)));
        let mean = |band: usize| ((four.iter().map(|it| u32::from(it[band])).sum::<u32>() + 2) / 4) as u8;
        if y <= 150 { opaque([0, 1, 2].map(mean)) } else { CLEAR }
    });
}
