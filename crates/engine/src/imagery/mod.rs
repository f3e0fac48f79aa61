//! From the files of an item or a collection to tiles, in cached steps: layers, images, styles, tiles.
//! Access is decided before anything here is asked.

mod area_review;
mod cache_sizer;
mod clipper;
mod error;
mod images;
mod in_area;
mod layers;
mod measure;
mod overviews;
mod page_cache;
mod request;
mod scope;
mod source;
mod styles;
mod summary;
mod tilejson;
mod tiles;
mod vectors;
mod wmts;

use std::sync::Arc;

use postern_raster::CacheStats;

pub(crate) use self::area_review::AreaReview;
use self::cache_sizer::CacheSizer;
use self::clipper::Clipper;
pub(crate) use self::error::{no_tiles, problem};
use self::images::Images;
pub(crate) use self::in_area::InArea;
use self::in_area::InAreas;
pub(crate) use self::layers::{Layers, image_file};
pub use self::measure::{Geometry, Measurement, PointValues};
pub use self::request::{Encoding, TILE_MEDIA_TYPES, TileFormat, TileRequest};
pub(crate) use self::scope::Scope;
pub(crate) use self::source::source;
pub use self::styles::StyleChoice;
use self::styles::Styles;
pub(crate) use self::styles::{StyleKey, raster_kind};
pub use self::summary::LayerList;
pub use self::tilejson::TileJson;
use self::tiles::Tiles;
pub use self::wmts::WMTS_MEDIA_TYPES;
use crate::settings::Settings;
use crate::storage::Storage;
use crate::work::Children;

pub(crate) struct Imagery {
    pub images: Arc<Images>,
    pub styles: Styles,
    pub tiles: Arc<Tiles>,
    pub clipper: Arc<Clipper>,
    cache_sizer: Arc<CacheSizer>,
    in_areas: InAreas,
}

impl Imagery {
    pub fn new(storage: Storage, children: Arc<Children>, settings: &Settings) -> Self {
        let images = Arc::new(Images::new(storage.clone(), settings.memory.block_cache));
        let tiles = Arc::new(Tiles::new(Arc::clone(&images), settings.memory.tile_cache));
        Self {
            styles: Styles::new(storage.store.clone(), Arc::clone(&images)),
            clipper: Arc::new(Clipper::new(storage, children)),
            cache_sizer: CacheSizer::start(Arc::clone(&images), Arc::clone(&tiles), settings.memory),
            in_areas: InAreas::new(),
            tiles,
            images,
        }
    }

    pub fn clear(&self) {
        self.styles.clear();
        self.images.clear();
        self.tiles.clear();
        self.clipper.clear();
        self.in_areas.clear();
    }

    pub fn cache_stats(&self) -> [(&'static str, CacheStats); 3] {
        [("blocks", self.images.block_stats()), ("images", self.images.stats()), ("tiles", self.tiles.stats())]
    }
}
