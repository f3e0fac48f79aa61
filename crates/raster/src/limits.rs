//! Showing less of an image than it holds.

use std::sync::Arc;

use crate::{
    area::{Area, Side},
    error::Result,
    stack::Stack,
    style::{self, Canvas, Style},
    warp::{Frame, TILE_SIDE, TileId},
    watermark::Watermark,
};

#[derive(Default)]
pub struct Limits {
    /// A pixel shows only if its centre is inside. The image must be [within](crate::Image::within) the same area.
    pub area: Option<Arc<Area>>,
    /// Deeper tiles are enlarged from those of this zoom.
    pub max_zoom: Option<u8>,
    pub watermark: Option<Watermark>,
}

impl Limits {
    /// Whether a part of a tile may be inside the area.
    pub(crate) fn admit(&self, tile: TileId) -> bool {
        self.area.as_ref().is_none_or(|area| area.side(Frame::new(tile, 0).tile_bounds()) != Side::Outside)
    }

    /// Whether they leave every pixel of a tile as it is.
    pub(crate) fn spare(&self, image: &Stack, style: &Style, tile: TileId) -> bool {
        let Self { area, max_zoom, watermark } = self;
        watermark.is_none()
            && max_zoom.is_none_or(|most| tile.z <= most)
            && area.as_ref().is_none_or(|area| area.side(style::reach(image, style, tile)) == Side::Inside)
    }

    /// `None` for a tile with nothing to show.
    pub(crate) fn paint(&self, image: &Stack, style: &Style, tile: TileId) -> Result<Option<Vec<[u8; 4]>>> {
        let depth = self.max_zoom.map_or(0, |most| tile.z.saturating_sub(most));
        let source = TileId { z: tile.z - depth, x: tile.x >> depth, y: tile.y >> depth };
        let Some(mut canvas) = style::paint(image, style, source, self.area.as_deref())? else { return Ok(None) };
        if depth > 0 {
            canvas = enlarged(&canvas, tile, depth);
            self.area.iter().for_each(|area| style::keep_inside(area, tile, &mut canvas));
        }
        if let Some(watermark) = &self.watermark {
            watermark.draw(&mut canvas, TILE_SIDE, [tile.x, tile.y].map(|index| i64::from(index) * TILE_SIDE as i64));
        }
        Ok(Some(canvas))
    }
}

/// `tile`, from the one that holds it `depth` zooms up.
fn enlarged(source: &Canvas, tile: TileId, depth: u8) -> Vec<[u8; 4]> {
    let places = |index: u32| {
        (0..TILE_SIDE as u64)
            .map(move |pixel| ((u64::from(index) * TILE_SIDE as u64 + pixel) >> depth) as usize % TILE_SIDE)
    };
    let mut canvas = Vec::with_capacity(source.len());
    for row in places(tile.y) {
        canvas.extend(places(tile.x).map(|column| source[row * TILE_SIDE + column]));
    }
    canvas
}
