//! The sample image: an island that does not exist.

use super::GeoTiff;
use crate::random::scramble;

const SIDE: u32 = 1024;
/// How far the scene is turned within the file, in radians, as a satellite's track would leave it.
const TILT: f64 = 0.17;
/// Heights and their colours, from the deep sea to the summit.
const SHADES: [(f64, [f64; 3]); 9] = [
    (-0.45, [10.0, 38.0, 84.0]),
    (-0.16, [16.0, 88.0, 138.0]),
    (-0.06, [48.0, 176.0, 186.0]),
    (-0.005, [160.0, 226.0, 212.0]),
    (0.005, [238.0, 226.0, 184.0]),
    (0.035, [112.0, 150.0, 72.0]),
    (0.2, [42.0, 96.0, 52.0]),
    (0.38, [118.0, 110.0, 80.0]),
    (0.55, [208.0, 200.0, 188.0]),
];

/// A 1024 × 1024 RGB GeoTIFF of an imaginary island in the Atlantic, in UTM, with a nodata collar.
pub fn sample_geotiff() -> Vec<u8> {
    let stride = SIDE as usize + 1;
    let unit = |pixel: usize| 2.0 * pixel as f64 / f64::from(SIDE) - 1.0;
    let heights: Vec<f64> =
        (0..stride * stride).map(|index| height(unit(index % stride), unit(index / stride))).collect();
    GeoTiff::new(SIDE, SIDE).north_up(560_000.0, 2_905_000.0, 10.0).nodata(0.0).rgb(|column, row| {
        let (x, y) = (unit(column as usize), unit(row as usize));
        let (sin, cos) = TILT.sin_cos();
        if (x * cos + y * sin).abs().max((y * cos - x * sin).abs()) * (sin + cos) > 1.0 {
            return [0; 3];
        }
        let index = row as usize * stride + column as usize;
        let here = heights[index];
        let rise_away_from_the_sun = heights[index + stride + 1] - here;
        let light = 1.0 + rise_away_from_the_sun * if here > 0.0 { 36.0 } else { 4.0 };
        colour(here).map(|channel| (channel * light.clamp(0.45, 1.4)).clamp(1.0, 255.0) as u8)
    })
}

fn height(x: f64, y: f64) -> f64 {
    let octave = |octave: i32| {
        noise(x * 2.3 * 2f64.powi(octave), y * 2.3 * 2f64.powi(octave), octave as u64) * 0.53f64.powi(octave)
    };
    0.36 - 0.72 * (x * x * 0.9 + y * y * 1.3).sqrt() + 0.24 * (0..8).map(octave).sum::<f64>()
}

/// Smooth noise from -1 to 1.
fn noise(x: f64, y: f64, seed: u64) -> f64 {
    let (x, y) = (x + 1000.37, y + 1000.61);
    let corner = |dx: u64, dy: u64| {
        scramble(seed << 48 | (x as u64 + dx) << 24 | (y as u64 + dy)) as i64 as f64 / i64::MAX as f64
    };
    let ease = |from: f64, to: f64, share: f64| from + (to - from) * share * share * (3.0 - 2.0 * share);
    ease(ease(corner(0, 0), corner(1, 0), x.fract()), ease(corner(0, 1), corner(1, 1), x.fract()), y.fract())
}

fn colour(height: f64) -> [f64; 3] {
    let next = SHADES.partition_point(|(level, _)| *level < height).clamp(1, SHADES.len() - 1);
    let ((low, from), (high, to)) = (SHADES[next - 1], SHADES[next]);
    let share = ((height - low) / (high - low)).clamp(0.0, 1.0);
    std::array::from_fn(|channel| from[channel] + (to[channel] - from[channel]) * share)
}
