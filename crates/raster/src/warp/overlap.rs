//! Whether a tile lies on a raster at all.

use super::{Frame, TileId};
use crate::{geo::Extent, ring, stack::Raster};

/// The sides of a wider tile may be too bent in the image for a few points to tell where it lies.
const WIDEST_TILE: f64 = 3.0;

/// By the raster's own rectangle, however that is turned, and for a mosaic by its sheets.
pub(crate) fn overlaps(raster: &Raster, tile: TileId) -> bool {
    let bounds @ [west, south, east, north] = Frame::new(tile, 0).tile_bounds();
    // The bounds of a file across the antimeridian span all longitudes, but its extent does not.
    if !raster.files.iter().any(|file| ring::overlap(*file, bounds))
        || !raster.placement.extent.touches(&Extent { west, south, east, north })
    {
        return false;
    }
    let mapping = &raster.placement.mapping;
    let longitudes = [west, west.midpoint(east), east];
    let latitudes = [south, south.midpoint(north), north];
    let pixels: Option<Vec<_>> = latitudes.iter().flat_map(|y| longitudes.map(|x| mapping.pixel([x, *y]))).collect();
    let [width, height] = mapping.size;
    east - west > WIDEST_TILE
        || pixels.is_none_or(|pixels| ring::overlap(ring::bounds(&pixels), [0.0, 0.0, width, height]))
}
