use std::{
    io,
    ops::Range,
    sync::{
        Arc, Barrier,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
};

use bytes::Bytes;
use postern_raster::{ByteSource, Error, Format, Image, ImageCache, Legend, ProfileKind, TileId, sample_geotiff};
use serde_json::json;

use crate::support::*;

#[test]
fn every_layout_gives_the_same_pixels() {
    let file = aligned(900, 700);
    for file in [
        file.clone().strips(1),
        file.clone().strips(700),
        file.clone().strips(300).uncompressed(),
        file.clone().tiles(16),
        file.clone().tiles(144),
        file.tiles(1040),
    ] {
        let image = open(file.rgb(speckle));
        Tile::plain(&image, HOME).assert_is(|x, y| opaque(speckle(x, y)));
        Tile::plain(&image, TileId { x: HOME.x + 3, y: HOME.y + 2, ..HOME })
            .assert_is(|x, y| if x < 900 - 768 && y < 700 - 512 { opaque(speckle(x + 768, y + 512)) } else { CLEAR });
        Tile::plain(&image, zoomed(18)).assert_is(|_, _| opaque(speckle(0, 0)));
    }
}

#[test]
fn rows_too_wide_for_memory_are_spooled_to_disk() {
    let image = open(aligned(50_000, 260).uncompressed().rgba(|x, y| opaque([x as u8, y as u8, (x >> 8) as u8])));
    Tile::plain(&image, TileId { x: HOME.x + 150, ..HOME }).assert_is(|x, y| opaque([x as u8, y as u8, 150]));
}

#[test]
fn only_a_file_that_needs_a_pyramid_gets_one() {
    assert!(layer("", aligned(300, 300).tiles(256).rgb(speckle)).unwrap().pyramid.is_none());
    assert!(layer("", aligned(300, 300).rgb(speckle)).unwrap().pyramid.is_some());
    assert!(layer("", aligned(1200, 300).tiles(256).rgb(speckle)).unwrap().pyramid.is_some());
}

#[test]
fn averages_leave_out_what_is_hidden() {
    let shown = |x: u32, y: u32| [[90; 3], [100; 3], [140; 3]].get((x % 2 + y % 2 * 2) as usize).copied();
    let with_nodata = aligned(512, 512).nodata(255.0).rgb(|x, y| shown(x, y).unwrap_or([255; 3]));
    Tile::plain(&open(with_nodata), zoomed(-1)).assert_is(|_, _| [110, 110, 110, 255]);
    let with_alpha = aligned(512, 512).rgba(|x, y| shown(x, y).map_or(CLEAR, opaque));
    Tile::plain(&open(with_alpha), zoomed(-1)).assert_is(|_, _| [110, 110, 110, 191]);
}

#[test]
fn a_palette_keeps_its_classes_from_afar_and_in_its_legend() {
    let colours = [[255, 0, 0], [0, 255, 0], [0, 0, 255]];
    let image = open(aligned(512, 512).palette(&colours, |x, y| if x % 2 + y % 2 == 0 { 0 } else { 2 }));
    Tile::plain(&image, zoomed(-1)).assert_is(|_, _| [0, 0, 255, 255]);
    let Some(Legend::Classes { classes }) = builtin(&image, "default").legend() else { panic!("no classes") };
    let classes: Vec<_> = classes.iter().map(|class| (class.value, &*class.color)).collect();
    assert_eq!(classes, [(0, "#ff0000"), (2, "#0000ff")]);
}

#[test]
fn files_of_different_resolution_are_bands_of_one_image() {
    let coarse = aligned(128, 128).north_up(0.0, 0.0, HALF_WORLD / 64.0 / 4096.0);
    let files = [
        ("blue.tif", aligned(256, 256).gray_u8(|_, _| 7)),
        ("green.tif", coarse.gray_u8(|_, y| y as u8)),
        ("nir.tif", coarse.gray_u16(|_, _| 300)),
        ("red.tif", aligned(256, 256).gray_u8(|x, _| x as u8)),
    ];
    let parts = files.map(|(name, file)| layer(name, file).unwrap().into());
    let image = Image::open(&parts, ImageCache::new(8 << 20)).unwrap();
    Tile::plain(&image, HOME).assert_is(|x, y| opaque([x as u8, y as u8 / 2, 7]));
    let names: Vec<_> = image.builtin_profiles().iter().map(|profile| profile.name).collect();
    assert_eq!(names, ["default", "natural_color", "false_color", "ndvi"]);
    let ndvi = image.builtin_profiles().remove(3).config.expression;
    let hundredths = style(&image, ProfileKind::Expression, json!({"expression": ndvi, "rescale": [[0, 2.55]]}));
    assert_eq!(Tile::render(&image, &hundredths.unwrap(), HOME).at(100, 0), [50, 50, 50, 255]);
}

struct Watched {
    file: Arc<dyn ByteSource>,
    rounds: AtomicUsize,
    broken: AtomicBool,
}

impl ByteSource for Watched {
    fn size(&self) -> u64 {
        self.file.size()
    }

    fn read_ranges(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        self.rounds.fetch_add(1, SeqCst);
        if self.broken.load(SeqCst) { Err(io::Error::other("offline")) } else { self.file.read_ranges(ranges) }
    }
}

/// An image with four blocks under [`HOME`].
fn watched(cache: &Arc<ImageCache>) -> (Image, Arc<Watched>) {
    let mut layer = layer("", aligned(256, 256).tiles(128).rgb(speckle)).unwrap();
    let source = Arc::new(Watched { file: layer.original, rounds: 0.into(), broken: false.into() });
    layer.original = source.clone();
    let image = Image::open(&[layer.into()], cache.clone()).unwrap();
    // The headers are read for the first tile that comes near.
    Tile::plain(&image, TileId { x: 2047, ..HOME });
    source.rounds.store(0, SeqCst);
    (image, source)
}

#[test]
fn a_tile_takes_one_round_of_reads_and_a_failure_is_not_remembered() {
    let (image, source) = watched(&ImageCache::new(8 << 20));
    source.broken.store(true, SeqCst);
    assert!(matches!(image.render(&builtin(&image, "default"), HOME, Format::Png), Err(Error::Io(_))));
    Tile::plain(&image, TileId { x: 5, ..HOME }).assert_is(|_, _| CLEAR);
    source.broken.store(false, SeqCst);
    for _ in 0..2 {
        Tile::plain(&image, HOME).assert_is(|x, y| opaque(speckle(x, y)));
    }
    assert_eq!(source.rounds.load(SeqCst), 2);
}

#[test]
fn threads_share_the_decoding_of_a_block() {
    let cache = ImageCache::new(8 << 20);
    let (image, _) = watched(&cache);
    let start = Barrier::new(8);
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                start.wait();
                Tile::plain(&image, HOME).assert_is(|x, y| opaque(speckle(x, y)));
            });
        }
    });
    assert_eq!((cache.stats().misses, cache.stats().hits), (4, 28));
}

#[test]
fn a_cache_too_small_for_a_tile_still_renders_it() {
    for bytes in [0, 100_000] {
        let cache = ImageCache::new(bytes);
        Tile::plain(&watched(&cache).0, HOME).assert_is(|x, y| opaque(speckle(x, y)));
        assert!(cache.stats().bytes <= bytes);
    }
}

#[test]
fn lossy_formats_look_like_the_png() {
    let image = open(sample_geotiff());
    let (tile, ..) = tile_at(image.center(), image.zoom_range().1);
    let render = |format| image.render(&builtin(&image, "default"), tile, format).unwrap();
    let exact: Vec<u8> = Tile::plain(&image, tile).0.iter().flat_map(|pixel| pixel[..3].to_vec()).collect();
    let jpeg = zune_jpeg::JpegDecoder::new(io::Cursor::new(render(Format::JPEG))).decode().unwrap();
    let webp = postern_raster::webp::decode(&render(Format::WEBP), false).unwrap();
    for lossy in [jpeg, webp] {
        assert_eq!(lossy.len(), exact.len());
        let error: usize = lossy.iter().zip(&exact).map(|(a, b)| usize::from(a.abs_diff(*b))).sum();
        assert!(error < 4 * exact.len(), "mean error {}", error / exact.len());
    }
}
