//! Hillshading, lit from the north-west and 45° up.

use std::f32::consts::FRAC_1_SQRT_2;

use super::{
    Canvas, Scale,
    paint::{nearest_byte, pixel},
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
    pub fn new(values: &Row<f64>, alpha: Row<u8>) -> Self {
        let mut heights = [0.0; MAX_ROW];
        vectorised(
            #[inline(always)]
            || {
                for x in 0..MAX_ROW {
                    heights[x] = if alpha[x] == 0 { f64::NAN } else { values[x] };
                }
            },
        );
        Self { heights, alpha }
    }
}

/// Shades the colours that `tint` gives each height, or plain white without one.
pub(super) fn paint(
    mut read_row: impl FnMut(usize) -> Terrain,
    frame: Frame,
    metres_per_unit: f64,
    tint: Option<(Scale, &[[u8; 3]; 256])>,
    canvas: &mut Canvas,
) {
    let tint = tint.map(|(scale, colours)| (scale, colours.map(|colour| pixel(colour, 255))));
    let mut rows = [0, 1, 2].map(&mut read_row);
    for (y, out) in canvas.as_chunks_mut::<TILE_SIDE>().0.iter_mut().enumerate() {
        if y > 0 {
            rows[(y + 2) % 3] = read_row(y + 2);
        }
        let [above, here, below] = [0, 1, 2].map(|row| &rows[(y + row) % 3]);
        let metres = frame.degrees_per_pixel().to_radians() * EARTH_RADIUS * frame.latitude(y + 1).to_radians().cos();
        if let Some((scale, colours)) = &tint {
            let steps = scale.bytes(&here.heights);
            out.iter_mut().zip(&steps[1..]).for_each(|(out, step)| *out = colours[usize::from(*step)]);
        }
        vectorised(
            #[inline(always)]
            || {
                let light = light([above, here, below], metres_per_unit / metres);
                // Level ground keeps the colour that the legend shows.
                let share = |light: f32| AMBIENT + (1.0 - AMBIENT) / TOWARDS_THE_SUN[2] * light;
                for x in 0..TILE_SIDE {
                    let (colour, share) = if tint.is_some() {
                        (u32::from_le_bytes(out[x]), share(light[x]))
                    } else {
                        (u32::MAX, light[x])
                    };
                    out[x] = pixel(
                        [shade(colour, share), shade(colour >> 8, share), shade(colour >> 16, share)],
                        here.alpha[x + 1],
                    );
                }
            },
        );
    }
}

/// From 0 to 1. `steepness` makes a slope of the rise over one pixel.
#[inline(always)]
fn light([above, here, below]: [&Terrain; 3], steepness: f64) -> [f32; TILE_SIDE] {
    let (mut light, heights) = ([0.0; TILE_SIDE], &here.heights);
    // Its square must not overflow.
    let slope = |rise: f64| ((rise * steepness) as f32).clamp(-1e18, 1e18);
    for x in 1..MAX_ROW - 1 {
        let east = slope(rise(heights[x - 1], heights[x], heights[x + 1]));
        let north = slope(rise(below.heights[x], heights[x], above.heights[x]));
        let facing = TOWARDS_THE_SUN[2] - east * TOWARDS_THE_SUN[0] - north * TOWARDS_THE_SUN[1];
        let lit = facing / (1.0 + east * east + north * north).sqrt();
        light[x - 1] = if lit > 0.0 { lit } else { 0.0 };
    }
    light
}

/// The rise over one pixel, from whichever neighbours are visible.
#[inline(always)]
fn rise(before: f64, here: f64, after: f64) -> f64 {
    let or = |rise: f64, otherwise| if rise.is_finite() { rise } else { otherwise };
    or((after - before) / 2.0, or(after - here, or(here - before, 0.0)))
}

/// `share` of the lowest byte of `colour`.
#[inline(always)]
fn shade(colour: u32, share: f32) -> u8 {
    nearest_byte((colour & 255) as i32 as f32 * share)
}
