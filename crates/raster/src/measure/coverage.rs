//! How much of each pixel lies inside a polygon, exactly, a square of pixels at a time.

use crate::ring::{Point, mix};

pub const SIDE: usize = 256;

/// Row by row, from 0 to 1. Shells must have a positive signed area, and holes a negative one. `None` if no pixel of
/// the square whose first pixel's corner is `origin` is covered.
pub fn coverage(edges: &[[Point; 2]], origin: Point) -> Option<Vec<[f64; SIDE]>> {
    // Each cell holds how much the coverage rises from the pixel before.
    let mut rows = Vec::new();
    let mut from_the_left = [0.0; SIDE];
    for edge in edges {
        let edge = edge.map(|[x, y]| [x - origin[0], y - origin[1]]);
        let (top, bottom) = (edge[0][1].min(edge[1][1]).max(0.0), edge[0][1].max(edge[1][1]).min(SIDE as f64));
        if top >= bottom || edge[0][0].min(edge[1][0]) >= SIDE as f64 {
            continue;
        }
        let x_at = |y: f64| mix(edge, (y - edge[0][1]) / (edge[1][1] - edge[0][1]))[0];
        for row in top as usize..bottom.ceil() as usize {
            let (upper, lower) = (top.max(row as f64), bottom.min(row as f64 + 1.0));
            let rise = (lower - upper).copysign(edge[0][1] - edge[1][1]);
            let (left, right) = (x_at(upper).min(x_at(lower)), x_at(upper).max(x_at(lower)));
            if right <= 0.0 {
                from_the_left[row] += rise;
            } else if left < SIDE as f64 {
                rows.resize(SIDE, [0.0; SIDE]);
                add_piece(&mut rows[row], left, right, rise);
            }
        }
    }
    if rows.is_empty() && from_the_left.iter().all(|cover| *cover < 1e-9) {
        return None;
    }
    rows.resize(SIDE, [0.0; SIDE]);
    for (row, mut sum) in rows.iter_mut().zip(from_the_left) {
        for cell in row {
            sum += *cell;
            *cell = if sum < 1e-9 { 0.0 } else { sum.min(1.0) };
        }
    }
    Some(rows)
}

/// For the piece of an edge that runs from `left` to `right` within one row, and takes `rise` of its height.
fn add_piece(row: &mut [f64; SIDE], left: f64, right: f64, rise: f64) {
    let mut before = 0.0;
    for (column, cell) in row.iter_mut().enumerate().take(right as usize + 2).skip(left.max(0.0) as usize) {
        let (start, end) = (column as f64, column as f64 + 1.0);
        // The share of the pixel that lies to the right of the piece.
        let share = if right - left < 1e-9 {
            (end - left).clamp(0.0, 1.0)
        } else {
            let (from, to) = (left.clamp(start, end), right.clamp(start, end));
            ((right.min(start) - left).max(0.0) + (to - from) * (end - (from + to) / 2.0)) / (right - left)
        };
        *cell += rise * (share - before);
        before = share;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ring;

    #[test]
    fn the_pixels_of_any_triangle_add_up_to_its_area() {
        let mut seed = 1u64;
        let mut next = || {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            (seed >> 40) as f64 / (1 << 24) as f64
        };
        for size in [0.3, 2.0, 40.0, 500.0].repeat(10) {
            let mut triangle = [(); 4].map(|()| [(); 2].map(|()| 256.0 + (next() - 0.5) * size));
            triangle[3] = triangle[0];
            if ring::signed_area(&triangle) < 0.0 {
                triangle.reverse();
            }
            let edges: Vec<_> = ring::edges(&triangle).collect();
            let squares = [[0.0, 0.0], [256.0, 0.0], [0.0, 256.0], [256.0, 256.0]].map(|at| coverage(&edges, at));
            let covered: f64 = squares.iter().flatten().flatten().flatten().sum();
            assert!((covered - ring::signed_area(&triangle)).abs() < 1e-5, "{triangle:?}: {covered}");
        }
    }
}
