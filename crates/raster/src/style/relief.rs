//! Hillshading, lit from the north-west and 45° up.

use std::f32::consts::FRAC_1_SQRT_2;

use super::{
    Canvas, Scale,
    paint::{channel_of, nearest_byte, pixel, with_alpha},
};
use crate::{
    cpu::vectorised,
    geo::EARTH_RADIUS,
    warp::{Frame, MAX_ROW, Row, TILE_SIDE},
};

/// East, north and up.
const TOWARDS_THE_SUN: [f32; 3] = [-0.5, 0.5, FRAC_1_SQRT_2];
/// The share of its colour that a slope in full shadow keeps.
const AMBIENT: f32 = 0.3;

/// One row of a tile with a pixel around it, so that no seam shows.
pub(super) struct Terrain {
    /// NaN where hidden.
    heights: Row<f64>,
    alpha: Row<u8>,
}

impl Terrain {
    pub fn set(&mut self, values: &Row<f64>, alpha: Row<u8>) {
        vectorised(
            #[inline(always)]
            || {
                for x in 0..MAX_ROW {
                    self.heights[x] = if alpha[x] == 0 { f64::NAN } else { values[x] };
                }
            },
        );
        self.alpha = alpha;
    }
}

/// Shades the colours that `tint` gives each height, or plain white without one.
pub(super) fn paint(
    mut read_row: impl FnMut(usize, &mut Terrain),
    frame: Frame,
    metres_per_unit: f64,
    tint: Option<(Scale, &[[u8; 3]; 256])>,
    canvas: &mut Canvas,
) {
    let tint = tint.map(|(scale, colours)| (scale, colours.map(|colour| pixel(colour, 255))));
    let mut rows = [(); 3].map(|()| Terrain { heights: [0.0; MAX_ROW], alpha: [0; MAX_ROW] });
    (0..2).for_each(|y| read_row(y, &mut rows[y]));
    for (y, out) in canvas.as_chunks_mut::<TILE_SIDE>().0.iter_mut().enumerate() {
        read_row(y + 2, &mut rows[(y + 2) % 3]);
        let [above, here, below] = [0, 1, 2].map(|row| &rows[(y + row) % 3]);
        let metres = frame.degrees_per_pixel().to_radians() * EARTH_RADIUS * frame.latitude(y + 1).to_radians().cos();
        if let Some((scale, colours)) = &tint {
            let steps = scale.bytes(&here.heights);
            out.iter_mut().zip(&steps[1..]).for_each(|(out, step)| *out = colours[usize::from(*step)]);
        }
        vectorised(
            #[inline(always)]
            || {
                let (rows, steepness, mut light) = ([above, here, below], metres_per_unit / metres, [0.0; TILE_SIDE]);
                // Most rows have no hidden neighbour.
                if !illuminate(rows, |[before, _, after]| ((after - before) / 2.0 * steepness) as f32, &mut light) {
                    // Its square must not overflow.
                    illuminate(rows, |heights| ((rise(heights) * steepness) as f32).clamp(-1e18, 1e18), &mut light);
                }
                if tint.is_none() {
                    for x in 0..TILE_SIDE {
                        let grey = nearest_byte(255.0 * light[x]);
                        out[x] = with_alpha(grey | grey << 8 | grey << 16, here.alpha[x + 1]);
                    }
                    return;
                }
                for x in 0..TILE_SIDE {
                    // Level ground keeps the colour that the legend shows.
                    let share = AMBIENT + (1.0 - AMBIENT) / TOWARDS_THE_SUN[2] * light[x];
                    let shade = |shift: u32| nearest_byte(channel_of(out[x], shift) * share) << shift;
                    out[x] = with_alpha(shade(0) | shade(8) | shade(16), here.alpha[x + 1]);
                }
            },
        );
    }
}

/// Sets `light` from 0 to 1, by the `slope` over three heights in a line. False if one was no number, or too steep.
#[inline(always)]
fn illuminate(
    [above, here, below]: [&Terrain; 3],
    slope: impl Fn([f64; 3]) -> f32,
    light: &mut [f32; TILE_SIDE],
) -> bool {
    let (heights, mut failures) = (&here.heights, 0u32);
    for x in 1..MAX_ROW - 1 {
        let east = slope([heights[x - 1], heights[x], heights[x + 1]]);
        let north = slope([below.heights[x], heights[x], above.heights[x]]);
        let facing = TOWARDS_THE_SUN[2] - east * TOWARDS_THE_SUN[0] - north * TOWARDS_THE_SUN[1];
        let squared = 1.0 + east * east + north * north;
        let lit = facing / squared.sqrt();
        light[x - 1] = if lit > 0.0 { lit } else { 0.0 };
        failures |= if squared < 1e36 { 0 } else { 1 };
    }
    failures == 0
}

/// The rise over one pixel, from whichever neighbours are visible.
#[inline(always)]
fn rise([before, here, after]: [f64; 3]) -> f64 {
    let or = |rise: f64, otherwise| if rise.is_finite() { rise } else { otherwise };
    or((after - before) / 2.0, or(after - here, or(here - before, 0.0)))
}
