//! An image within an area tells nothing of the ground outside, from any distance.

use std::{f64::consts::PI, sync::Arc};

use postern_raster::{
    Area, Format, Image, ImageCache, Legend, Limits, Outline, ProfileKind, TileId, arrange, synth::GeoTiff,
};
use serde_json::json;

use crate::support::*;

/// The place of a position in the pixels of an [`aligned`] file.
fn place([x, y]: [f64; 2]) -> [f64; 2] {
    let world = 256.0 * 4096.0;
    [x / world * 360.0, (-2.0 * PI * y / world).sinh().atan().to_degrees()]
}

fn ring([left, top, right, bottom]: [f64; 4]) -> Vec<[f64; 2]> {
    [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]].map(place).into()
}

fn area(boxes: &[[f64; 4]]) -> Arc<Area> {
    Arc::new(Area::new(&Vec::from_iter(boxes.iter().map(|it| vec![ring(*it)]))))
}

fn holds(boxes: &[[f64; 4]], x: u32, y: u32) -> bool {
    let [x, y] = [x, y].map(|index| f64::from(index) + 0.5);
    boxes.iter().any(|[left, top, right, bottom]| (*left..*right).contains(&x) && (*top..*bottom).contains(&y))
}

fn png(image: &Image, area: &Arc<Area>, profile: &str, tile: TileId) -> Vec<u8> {
    let limits = Limits { area: Some(Arc::clone(area)), ..Limits::default() };
    image.render_within(&limits, &builtin(image, profile), tile, Format::Png).unwrap()
}

#[test]
fn a_large_field_a_small_one_and_a_road_show_from_afar_with_nothing_from_outside() {
    // Too many pixels for a volume, or for statistics, to be read at full resolution.
    let large = [100.0, 100.0, 6000.0, 5000.0];
    let boxes = [large, [200.0, 5514.0, 212.0, 5526.0], [500.0, 5806.0, 6000.0, 5810.0]];
    let area = area(&boxes);
    let answers = [0, 255].map(|outside| {
        let value = |x, y| if holds(&boxes, x, y) { 50 + (x / 64) as u8 } else { outside };
        let image = open(aligned(6144, 6144).uncompressed().gray_u8(value)).within(&area).unwrap();
        let outline = Outline::new(&[ring([0.0, 0.0, 6144.0, 6144.0])]).unwrap();
        let volume = image.volume(&outline, Some(0.0), Some(&area)).unwrap().unwrap();
        assert!(volume.detail.from_overview && volume.min == 51.0 && volume.max == 143.0);
        let Some(Legend::Ramp { low, high, .. }) = builtin(&image, "default").legend() else { panic!("no ramp") };
        assert!((52.0..=54.0).contains(&low) && (140.0..=142.0).contains(&high), "{low} to {high}");

        // At 32 pixels to one, every pixel whose centre is inside shows, in the value that its column has.
        let style = style(&image, ProfileKind::Singleband, json!({"rescale": [[0, 255]]})).unwrap();
        let far = Tile::render(&image, &style, zoomed(-5));
        for (x, y) in (0..192).flat_map(|y| (0..192).map(move |x| (x, y))) {
            let [grey, _, _, alpha] = far.at(x, y);
            let is_right = alpha == 255 && grey.abs_diff(50 + (x / 2) as u8) <= 1;
            assert!(is_right || !holds(&boxes, x * 32 + 16, y * 32 + 16), "{x} {y}: {grey} {alpha}");
        }
        (volume.cut_and_fill, Vec::from_iter((-7..0).map(|steps| png(&image, &area, "default", zoomed(steps)))))
    });
    assert!(answers[0] == answers[1]);
}

#[test]
fn sheets_and_band_files_take_nothing_from_outside() {
    let boxes = [[130.0, 70.0, 900.0, 410.0]];
    let area = area(&boxes);
    let pixel_size = 2.0 * HALF_WORLD / 256.0 / 4096.0;
    let answers = [0, 60_000].map(|outside| {
        let file = |name: &str, left: u32, width: u32, step: u32| {
            let grid = GeoTiff::new(width / step, 512 / step).epsg(3857);
            let grid = grid.north_up(f64::from(left) * pixel_size, 0.0, f64::from(step) * pixel_size);
            let value = |x: u32, y: u32| match holds(&boxes, left + x * step, y * step) {
                true => (1000 + left + x * 3 + y * step) as u16,
                false => outside,
            };
            layer(name, grid.gray_u16(value)).unwrap()
        };
        let sheets = vec![file("a1.tif", 0, 512, 1), file("a2.tif", 512, 512, 1)];
        let bands = vec![file("s_red.tif", 0, 1024, 1), file("s_nir.tif", 0, 1024, 2)];
        [(sheets, "b1 + 1"), (bands, "b2 / b1")].map(|(files, expression)| {
            let layers = arrange(files);
            assert_eq!(layers.len(), 1);
            let image = Image::open(&layers[0].parts, ImageCache::new(64 << 20)).unwrap().within(&area).unwrap();
            let formula = style(&image, ProfileKind::Expression, json!({"expression": expression})).unwrap();
            let Some(Legend::Ramp { low, high, .. }) = formula.legend() else { panic!("no ramp") };
            assert!(0.0 < low && low < high && high < 4000.0, "{low} to {high}");
            (low, high, Vec::from_iter((-4..1).map(|steps| png(&image, &area, "default", zoomed(steps)))))
        })
    });
    assert!(answers[0] == answers[1]);
}

#[test]
fn the_legend_lists_the_classes_inside_and_one_on_the_outline_still_has_a_colour() {
    let area = area(&[[0.0, 0.0, 40.3, 40.0]]);
    let colours = [[0, 0, 0], [255, 0, 0], [0, 255, 0], [0, 0, 255]];
    let class = |x: u32, _| (x / 20).min(3) as u8;
    for file in [aligned(256, 256).gray_u8(class), aligned(256, 256).palette(&colours, class)] {
        let image = open(file).within(&area).unwrap();
        let style = builtin(&image, "classes");
        let Some(Legend::Classes { classes }) = style.legend() else { panic!("no classes") };
        assert_eq!(Vec::from_iter(classes.iter().map(|class| class.value)), [0, 1]);
        assert_eq!(Tile::render(&image, &style, HOME).at(40, 9)[3], 255);
    }
}

#[test]
fn an_area_across_the_seam_of_a_world_map_has_the_pixels_of_both_ends() {
    let value = |x: u32, _| match x {
        ..20 => 1.0,
        700.. => 2.0,
        _ => 99.0,
    };
    let whole = open(GeoTiff::new(720, 360).epsg(4326).north_up(0.0, 90.0, 0.5).gray_f32(value));
    let area = Arc::new(Area::new(&[vec![vec![[-9.0, 40.0], [9.0, 40.0], [9.0, 55.0], [-9.0, 55.0], [-9.0, 40.0]]]]));
    assert!(whole.has_pixels_in(&area).unwrap());
    let Some(Legend::Ramp { low, high, .. }) = builtin(&whole.within(&area).unwrap(), "default").legend() else {
        panic!("no ramp")
    };
    assert_eq!([low, high], [1.0, 2.0]);
}

#[test]
fn a_cliff_that_the_area_only_grazes_does_not_set_a_volumes_base() {
    let field = [[19.999, 20.0, 80.0, 80.001]];
    let area = area(&field);
    let [below_a_cliff, above_one] = [255, 0].map(|outside| {
        let slope = |x, y| if holds(&field, x, y) { 100 + x as u8 } else { outside };
        let image = open(aligned(100, 100).gray_u8(slope)).within(&area).unwrap();
        let outline = Outline::new(&[ring([5.0, 5.0, 95.0, 95.0])]).unwrap();
        let volume = image.volume(&outline, None, Some(&area)).unwrap().unwrap();
        assert_eq!((volume.min, volume.base, volume.max), (120.0, 120.0, 179.0));
        volume.cut_and_fill.unwrap()[0]
    });
    assert!((below_a_cliff / above_one - 1.0).abs() < 1e-3, "{below_a_cliff} {above_one}");
}
