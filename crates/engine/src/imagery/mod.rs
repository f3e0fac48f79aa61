//! From an item's files to its tiles, in three cached steps. Access is decided before anything here is asked.

mod error;
mod images;
mod request;
mod source;
mod styles;
mod tilejson;
mod tiles;

use std::sync::Arc;

use postern_raster::CacheStats;
use postern_store::{Blobs, Store};

pub(crate) use self::error::{no_tiles, problem};
use self::images::Images;
pub use self::request::{TILE_MEDIA_TYPES, TileFormat, TileRequest};
pub(crate) use self::source::source;
pub use self::styles::StyleChoice;
use self::styles::Styles;
pub(crate) use self::styles::{StyleKey, raster_kind};
pub use self::tilejson::TileJson;
use self::tiles::Tiles;
use crate::settings::Settings;

pub(crate) struct Imagery {
    pub images: Arc<Images>,
    pub styles: Styles,
    pub tiles: Arc<Tiles>,
}

impl Imagery {
    pub fn new(store: Store, blobs: Blobs, settings: &Settings) -> Self {
        let images = Arc::new(Images::new(store.clone(), blobs, settings.block_cache_bytes));
        let tiles = Arc::new(Tiles::new(Arc::clone(&images), settings.tile_cache_bytes));
        Self { styles: Styles::new(store, Arc::clone(&images)), tiles, images }
    }

    pub fn cache_stats(&self) -> [(&'static str, CacheStats); 3] {
        [("blocks", self.images.block_stats()), ("images", self.images.stats()), ("tiles", self.tiles.stats())]
    }
}
