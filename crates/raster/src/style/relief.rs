//! Hillshading, lit from the north-west and 45° up.

use std::f64::consts::FRAC_1_SQRT_2;

use super::{Canvas, Scale, paint::pixel};
use crate::{
    geo::EARTH_RADIUS,
    warp::{Frame, MAX_ROW, Row, TILE_SIDE},
};

/// East, north and up.
const TOWARDS_THE_SUN: [f64; 3] = [-0.5, 0.5, FRAC_1_SQRT_2];
/// The share of its colour that a slope in full shadow keeps.
const AMBIENT: f64 = 0.3;

/// Heights, NaN where hidden, and their alpha: a tile with one pixel around it, so that no seam shows.
pub(super) type Terrain = Vec<(Row<f64>, Row<u8>)>;

/// Shades the colours that `tint` gives each height, or plain white without one.
pub(super) fn paint(
    terrain: &Terrain,
    frame: Frame,
    metres_per_unit: f64,
    tint: Option<(Scale, &[[u8; 3]; 256])>,
    canvas: &mut Canvas,
) {
    for (y, (rows, out)) in terrain.windows(3).zip(canvas.chunks_exact_mut(TILE_SIDE)).enumerate() {
        let metres = frame.degrees_per_pixel().to_radians() * EARTH_RADIUS * frame.latitude(y + 1).to_radians().cos();
        let run = metres / metres_per_unit;
        let (above, (heights, alpha), below) = (&rows[0].0, &rows[1], &rows[2].0);
        for (x, out) in (1..MAX_ROW - 1).zip(out) {
            let east = rise(heights[x - 1], heights[x], heights[x + 1]) / run;
            let north = rise(below[x], heights[x], above[x]) / run;
            let facing = TOWARDS_THE_SUN[2] - east * TOWARDS_THE_SUN[0] - north * TOWARDS_THE_SUN[1];
            let light = (facing / (1.0 + east * east + north * north).sqrt()).max(0.0);
            let colour = match tint {
                None => [(light * 255.0 + 0.5) as u8; 3],
                // Level ground keeps the colour that the legend shows.
                Some((scale, colours)) => colours[usize::from(scale.byte(heights[x]))].map(|channel| {
                    (f64::from(channel) * (AMBIENT + (1.0 - AMBIENT) * light / TOWARDS_THE_SUN[2]) + 0.5) as u8
                }),
            };
            *out = pixel(colour, alpha[x]);
        }
    }
}

/// The rise over one pixel, from whichever neighbours are visible.
fn rise(before: f64, here: f64, after: f64) -> f64 {
    [(after - before) / 2.0, after - here, here - before].into_iter().find(|rise| rise.is_finite()).unwrap_or(0.0)
}
