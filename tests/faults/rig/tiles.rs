//! Finding and judging a tile.

use std::f64::consts::PI;

use super::{Reply, Value, text};

/// The URL of the tile at the image's centre, `zoomed_out` levels below its full resolution.
pub fn central_tile(tilejson: &Value, zoomed_out: u64) -> String {
    let zoom = tilejson["maxzoom"].as_u64().unwrap() - zoomed_out;
    let [longitude, latitude] = [0, 1].map(|axis| tilejson["center"][axis].as_f64().unwrap().to_radians());
    let [x, y] = [longitude, -latitude.tan().asinh()].map(|it| ((it / PI + 1.0) / 2.0 * (1u64 << zoom) as f64) as u64);
    text(&tilejson["tiles"][0]).replace("{z}/{x}/{y}", &format!("{zoom}/{x}/{y}"))
}

/// A PNG with more in it than a blank tile has.
#[track_caller]
pub fn assert_shows_something(tile: &Reply) {
    assert_eq!((tile.status, tile.header("content-type")), (200, "image/png"));
    let mut reader = png::Decoder::new(std::io::Cursor::new(&tile.body)).read_info().unwrap();
    let mut samples = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut samples).unwrap();
    assert!(samples.iter().collect::<std::collections::HashSet<_>>().len() > 8);
}

/// In many small blocks, and with no overviews.
pub fn noisy_geotiff() -> Vec<u8> {
    let image = postern_raster::synth::GeoTiff::new(1536, 1536).tiles(64).uncompressed();
    image.gray_u8(|x, y| ((x * 7) ^ (y * 13) ^ (x * y)) as u8)
}
