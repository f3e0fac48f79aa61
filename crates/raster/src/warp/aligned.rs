//! Finds the block that lies exactly under a tile.

use super::{Frame, TILE_SIDE, TileId, footprint::level_for};
use crate::{
    geo::Placement,
    level::{Surface, Surfaces},
};

/// How far from a pixel's centre the tile's may lie. Up to a half, rendering would take the same pixel.
const TOLERANCE: f64 = 0.25;

/// The level that rendering would read, and the column and row of its block whose pixels are the tile's, one for one.
pub(crate) fn aligned_block<'a>(
    placement: &Placement,
    levels: &'a Surfaces,
    tile: TileId,
) -> Option<(&'a dyn Surface, [usize; 2])> {
    const LAST: usize = TILE_SIDE - 1;
    let frame = Frame::new(tile, 0);
    let project = |[column, row]: [usize; 2]| placement.mapping.pixel([frame.longitude(column), frame.latitude(row)]);
    let (first, last) = (project([0, 0])?, project([LAST; 2])?);
    let level = &*levels[level_for(levels, (last[0] - first[0]).min(last[1] - first[1]) / LAST as f64)];
    let (layout, scale) = (level.layout(), level.scale());
    let block = [0, 1].map(|axis| (first[axis] / scale[axis]) as usize / TILE_SIDE);

    let is_inside = |axis: usize| {
        last[axis] < placement.mapping.size[axis] && block[axis] < [layout.width, layout.height][axis] / TILE_SIDE
    };
    let is_centred = |pixel: [usize; 2]| {
        let centre = |axis: usize| (block[axis] * TILE_SIDE + pixel[axis]) as f64 + 0.5;
        project(pixel).is_some_and(|at| (0..2).all(|axis| (at[axis] / scale[axis] - centre(axis)).abs() < TOLERANCE))
    };
    // The points by which a warp, too, judges that it is even.
    let places = [0, TILE_SIDE / 2, LAST];
    let fits = [layout.block_width, layout.block_height] == [TILE_SIDE; 2]
        && (0..2).all(is_inside)
        && places.into_iter().all(|row| places.into_iter().all(|column| is_centred([column, row])));
    fits.then_some((level, block))
}
