//! Encoded tiles.

use std::sync::Arc;
use std::task::Poll;

use bytes::Bytes;
use postern_kernel::Result;
use postern_raster::{CacheStats, TileId};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use super::error::problem;
use super::images::Images;
use super::request::Encoding;
use super::styles::ResolvedStyle;
use crate::limits::Limits;
use crate::work::SingleFlight;

const OVERHEAD: u64 = 128;

/// It starts with the serial numbers of a style and of a link's limits.
type TileKey = (u64, u64, TileId, Encoding);

#[derive(Clone)]
pub struct Tile {
    pub media_type: &'static str,
    pub bytes: Bytes,
    /// It lies wholly outside the layer, or outside the area.
    pub is_outside: bool,
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<TileKey, Tile> for ByBytes {
    fn weight(&self, _: &TileKey, tile: &Tile) -> u64 {
        tile.bytes.len() as u64 + OVERHEAD
    }
}

pub struct Tiles {
    images: Arc<Images>,
    cache: Cache<TileKey, Tile, ByBytes>,
    caching: bool,
    rendering: SingleFlight<TileKey, Tile>,
}

impl Tiles {
    pub fn new(images: Arc<Images>, cache_bytes: u64) -> Self {
        let cache = Cache::with_weighter((cache_bytes >> 16) as usize, cache_bytes, ByBytes);
        Self { images, cache, caching: cache_bytes > 0, rendering: SingleFlight::default() }
    }

    pub fn clear(&self) {
        self.cache.clear();
    }

    pub fn set_capacity(&self, bytes: u64) {
        self.cache.set_capacity(bytes);
    }

    pub fn stats(&self) -> CacheStats {
        CacheStats { hits: self.cache.hits(), misses: self.cache.misses(), bytes: self.cache.weight() }
    }

    pub async fn get(
        self: &Arc<Self>,
        style: Arc<ResolvedStyle>,
        limits: &Limits,
        tile: TileId,
        mut encoding: Encoding,
    ) -> Result<Tile> {
        let key = (style.serial, limits.serial(), tile, encoding);
        if let Some(cached) = self.cache.get(&key) {
            return Ok(cached);
        }
        // Handing a stored tile to another thread would cost more than all the rest.
        if let Some(format) = encoding.stored {
            match style.open.image.stored_tile_at_once(limits.drawn(), &style.style, tile, format) {
                Poll::Ready(Some(bytes)) => return Ok(self.keep(key, format.media_type(), bytes, false)),
                Poll::Ready(None) => encoding.stored = None,
                Poll::Pending => {}
            }
        }
        self.rendering.join(key, Box::pin(Arc::clone(self).render(style, limits.clone(), key, encoding))).await
    }

    async fn render(
        self: Arc<Self>,
        resolved: Arc<ResolvedStyle>,
        limits: Limits,
        key: TileKey,
        encoding: Encoding,
    ) -> Result<Tile> {
        let ((_, _, id, _), tiles) = (key, Arc::clone(&self));
        let queue = self.images.queues.for_reading(&resolved.open);
        let encode = move || {
            let (media_type, bytes) = encode(&resolved, &limits, id, encoding).map_err(|error| problem(error, ""))?;
            Ok(tiles.keep(key, media_type, bytes, !resolved.open.image.touches(limits.drawn(), id)))
        };
        queue.run(encode).await
    }

    fn keep(&self, key: TileKey, media_type: &'static str, bytes: Vec<u8>, is_outside: bool) -> Tile {
        if !self.caching {
            return Tile { media_type, bytes: bytes.into(), is_outside };
        }
        // The cache counts lengths, and shrinking in place may keep twice as much.
        let tile = Tile { media_type, bytes: Bytes::copy_from_slice(&bytes), is_outside };
        self.cache.insert(key, tile.clone());
        tile
    }
}

/// With its media type.
fn encode(
    ResolvedStyle { open, style, .. }: &ResolvedStyle,
    limits: &Limits,
    id: TileId,
    Encoding { stored, rendered }: Encoding,
) -> Result<(&'static str, Vec<u8>), postern_raster::Error> {
    if let Some(format) = stored
        && let Some(bytes) = open.image.stored_tile(limits.drawn(), style, id, format)?
    {
        return Ok((format.media_type(), bytes));
    }
    Ok((rendered.media_type(), open.image.render_within(limits.drawn(), style, id, rendered)?))
}
