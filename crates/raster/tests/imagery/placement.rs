use postern_raster::{TileId, synth::GeoTiff};

use crate::support::*;

/// EPSG code, x and y, and the longitude and latitude that PROJ 9.7 gives them.
const LANDMARKS: &[(u16, [f64; 2], [f64; 2])] = &[
    (32618, [349_000.0, 2_766_000.0], [-76.49630105, 25.00197585]),
    (32756, [334_000.0, 6_247_000.0], [151.20457055, -33.90433498]),
    (26711, [445_000.0, 3_751_000.0], [-117.59573160, 33.89971499]),
    (26716, [546_000.0, 3_873_000.0], [-86.49589167, 35.00046143]),
    (27700, [434_000.0, 345_000.0], [-1.49481938, 53.00124665]),
    (2263, [1_012_000.0, 194_000.0], [-73.89992226, 40.69911841]),
    (2056, [2_658_000.0, 1_183_000.0], [8.19834254, 46.79564153]),
    (28992, [135_000.0, 457_000.0], [5.09530618, 52.10088344]),
    (27572, [597_000.0, 2_222_000.0], [2.29708366, 46.99786141]),
    (3035, [4_959_000.0, 3_588_000.0], [20.00255753, 54.99842886]),
    (3413, [191_000.0, -2_180_000.0], [-39.99283477, 69.99620342]),
    (2053, [50_000.0, 2_877_000.0], [28.50058913, -26.00063092]),
    (3376, [701_000.0, 609_000.0], [116.00181040, 5.49846571]),
    (9311, [-850_000.0, -504_000.0], [-110.00067996, 40.00320927]),
];

#[test]
fn registered_systems_are_placed_to_a_decimetre() {
    for &(code, [x, y], place) in LANDMARKS {
        let center = open(GeoTiff::new(2, 2).epsg(code).north_up(x - 1.0, y + 1.0, 1.0).rgb(speckle)).center();
        assert!((center[0] - place[0]).hypot(center[1] - place[1]) < 1e-6, "EPSG:{code} is at {center:?}");
    }
}

#[test]
fn rotated_and_south_up_images_are_turned() {
    let size = 2.0 * HALF_WORLD / 256.0 / 4096.0;
    let south_up = open(aligned(256, 256).affine([size, 0.0, 0.0, 0.0, size, -256.0 * size]).rgb(speckle));
    Tile::plain(&south_up, HOME).assert_is(|x, y| opaque(speckle(x, 255 - y)));
    let turned = open(aligned(256, 256).affine([0.0, -size, 256.0 * size, -size, 0.0, 0.0]).rgb(speckle));
    Tile::plain(&turned, HOME).assert_is(|x, y| opaque(speckle(y, 255 - x)));
    assert_eq!(turned.zoom_range().1, HOME.z);
}

#[test]
fn longitudes_may_run_from_0_to_360() {
    let image = open(GeoTiff::new(360, 180).epsg(4326).north_up(0.0, 90.0, 1.0).rgb(speckle));
    assert_eq!(image.bounds(), [-180.0, -90.0, 180.0, 90.0]);
    assert_eq!(colour_at(&image, [-70.5, 40.5], 3), opaque(speckle(289, 49)));
    assert_eq!(colour_at(&image, [0.5, -0.5], 3), opaque(speckle(0, 90)));
    assert!(Tile::plain(&image, TileId { z: 0, x: 0, y: 0 }).0.iter().all(|pixel| pixel[3] == 255));
}

#[test]
fn an_image_across_the_antimeridian_shows_on_both_sides() {
    let degrees = GeoTiff::new(100, 100).epsg(4326).north_up(175.0, 5.0, 0.1);
    let mercator = GeoTiff::new(100, 100).epsg(3857).north_up(HALF_WORLD * 175.0 / 180.0, 556_597.0, 11_131.949);
    for image in [degrees, mercator].map(|file| open(file.rgb(speckle))) {
        assert_eq!([image.bounds()[0], image.bounds()[2]], [-180.0, 180.0]);
        assert_eq!(colour_at(&image, [179.05, 0.05], 7), opaque(speckle(40, 49)));
        assert_eq!(colour_at(&image, [-179.05, 0.05], 7), opaque(speckle(59, 49)));
        assert_eq!(colour_at(&image, [0.0, 0.0], 0), CLEAR);
    }
}

#[test]
fn bounds_that_end_at_the_antimeridian_do_not_wrap() {
    for west in [170.0, -180.0] {
        let bounds = open(GeoTiff::new(10, 10).epsg(4326).north_up(west, 5.0, 1.0).rgb(speckle)).bounds();
        assert_eq!(bounds.map(f64::round), [west, -5.0, west + 10.0, 5.0]);
    }
}

#[test]
fn a_polar_image_circles_the_world() {
    let image = open(GeoTiff::new(300, 300).epsg(3031).north_up(-3e6, 3e6, 2e4).rgb(speckle));
    assert_eq!(image.bounds()[..3], [-180.0, -90.0, 180.0]);
    let world = Tile::plain(&image, TileId { z: 0, x: 0, y: 0 });
    assert!((0..256).all(|x| world.at(x, 230)[3] == 255 && world.at(x, 128) == CLEAR));
}

#[test]
fn what_cannot_be_placed_is_refused_by_its_cause() {
    let file = || GeoTiff::new(8, 8);
    for (file, cause) in [
        (file().without_crs(), "no coordinate reference system"),
        (file().epsg(1234), "EPSG:1234"),
        (file().epsg(4326), "outside the range"),
        (file().epsg(3031).north_up(0.0, 0.0, 10.0), "beyond 85°"),
        (file().affine([1.0, 1.0, 0.0, 1.0, 1.0, 0.0]), "no size"),
    ] {
        let message = refusal(file.rgb(speckle));
        assert!(message.contains(cause), "{message}");
    }
}
