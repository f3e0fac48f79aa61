use std::{
    collections::HashSet,
    io,
    ops::Range,
    sync::{Arc, Mutex},
};

use bytes::Bytes;
use postern_raster::{ByteSource, Image, ImageCache, ImageFile, Mosaic, TileId, arrange, synth::GeoTiff};

use crate::support::*;

const SIDE: u32 = 64;

type Reads = Arc<Mutex<HashSet<String>>>;

/// Notes the name of its file whenever it is read.
struct Watched(Arc<dyn ByteSource>, String, Reads);

impl ByteSource for Watched {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_ranges(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        self.2.lock().unwrap().insert(self.1.clone());
        self.0.read_ranges(ranges)
    }
}

/// It lies so many pixels east and south of [`HOME`]'s corner.
fn sheet(left: u32, top: u32) -> GeoTiff {
    let pixel = 2.0 * HALF_WORLD / 256.0 / 4096.0;
    GeoTiff::new(SIDE, SIDE).epsg(3857).north_up(f64::from(left) * pixel, -f64::from(top) * pixel, pixel)
}

#[test]
fn a_close_tile_reads_only_the_sheets_under_it_and_a_far_one_none() {
    let reads = Reads::default();
    let file = |number: u32| {
        let (left, top, name) = (number % 40 * SIDE, number / 40 * SIDE, format!("{number}.tif"));
        let file = layer(&name, sheet(left, top).rgb(|x, y| speckle(left + x, top + y))).unwrap();
        let watch = |source| Arc::new(Watched(source, name.clone(), Arc::clone(&reads))) as Arc<dyn ByteSource>;
        ImageFile { original: watch(file.original), pyramid: file.pyramid.map(watch), ..file }
    };
    let [layer] = &arrange((0..1000).map(file).collect())[..] else { panic!("not one layer") };
    let mut mosaic: Mosaic = layer.parts[0].clone();
    let read_for = |mosaic: &Mosaic, tile: TileId| {
        reads.lock().unwrap().clear();
        let tile = Tile::plain(&Image::open(std::slice::from_ref(mosaic), ImageCache::new(64 << 20)).unwrap(), tile);
        (tile, reads.lock().unwrap().len())
    };
    let (close, count) = read_for(&mosaic, HOME);
    close.assert_is(|x, y| opaque(speckle(x, y)));
    assert!((16..=64).contains(&count), "{count}");

    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    mosaic.write_overview(&path).unwrap();
    mosaic.overview = Some(Arc::new(Bytes::from(std::fs::read(path).unwrap())));
    let (far, count) = read_for(&mosaic, zoomed(-4));
    assert_eq!(count, 0);
    assert_eq!([far.at(159, 99)[3], far.at(161, 99)[3], far.at(159, 101)[3]], [255, 0, 0]);
}

#[test]
fn only_like_images_that_lie_side_by_side_are_one_layer() {
    let layers_with = |other: Vec<u8>| {
        arrange(vec![layer("a.tif", sheet(0, 0).gray_u16(|_, _| 1)).unwrap(), layer("b.tif", other).unwrap()]).len()
    };
    assert_eq!([33, 64, 640].map(|left| layers_with(sheet(left, 0).gray_u16(|_, _| 1))), [1; 3]);
    let unlike = [
        sheet(32, 0).gray_u16(|_, _| 1),
        sheet(6400, 0).gray_u16(|_, _| 1),
        sheet(64, 0).gray_f32(|_, _| 1.0),
        sheet(64, 0).rgb(|_, _| [1; 3]),
        sheet(64, 0).epsg(3395).gray_u16(|_, _| 1),
        sheet(64, 0).north_up(5000.0, 0.0, 30.0).gray_u16(|_, _| 1),
    ];
    assert_eq!(unlike.map(layers_with), [2; 6]);
}

#[test]
fn names_tell_two_sets_of_sheets_apart_though_one_has_a_gap() {
    for [a, b, c] in [["1", "2", "3"], ["west", "middle", "east"]] {
        let names = [("dsm", b, 1), ("dsm", c, 2), ("dtm", a, 0), ("dtm", b, 1), ("dtm", c, 2)];
        let file = |(kind, part, column): (&str, &str, u32)| {
            layer(&format!("{kind}_{part}.tif"), sheet(column * SIDE, 0).gray_f32(|_, _| 1.0)).unwrap()
        };
        let layers = arrange(names.map(file).into());
        let found: Vec<_> = layers.iter().map(|layer| (&*layer.name, layer.files().count())).collect();
        assert_eq!(found, [("dsm", 2), ("dtm", 3)]);
    }
}

#[test]
fn the_later_name_lies_on_top() {
    let files = [("b.tif", 40, 200), ("a.tif", 0, 100)]
        .map(|(name, left, red)| layer(name, sheet(left, 0).rgb(|_, _| [red, 0, 0])).unwrap());
    let image = Image::open(&arrange(files.into())[0].parts, ImageCache::new(0)).unwrap();
    assert_eq!([39, 40].map(|x| Tile::plain(&image, HOME).at(x, 9)[0]), [100, 200]);
}
