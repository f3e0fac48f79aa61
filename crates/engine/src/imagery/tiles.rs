//! Encoded tiles.

use std::sync::Arc;

use bytes::Bytes;
use postern_kernel::Result;
use postern_raster::{CacheStats, Format, TileId};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use super::error::problem;
use super::images::Images;
use super::styles::ResolvedStyle;
use crate::limits::Limits;
use crate::work::SingleFlight;

const OVERHEAD: u64 = 128;

/// It starts with the serial numbers of a style and of a link's limits.
type TileKey = (u64, u64, TileId, Format);

#[derive(Clone)]
struct ByBytes;

impl Weighter<TileKey, Bytes> for ByBytes {
    fn weight(&self, _: &TileKey, tile: &Bytes) -> u64 {
        tile.len() as u64 + OVERHEAD
    }
}

pub struct Tiles {
    images: Arc<Images>,
    cache: Cache<TileKey, Bytes, ByBytes>,
    caching: bool,
    rendering: SingleFlight<TileKey, Bytes>,
}

impl Tiles {
    pub fn new(images: Arc<Images>, cache_bytes: u64) -> Self {
        let cache = Cache::with_weighter((cache_bytes >> 16) as usize, cache_bytes, ByBytes);
        Self { images, cache, caching: cache_bytes > 0, rendering: SingleFlight::default() }
    }

    pub fn clear(&self) {
        self.cache.clear();
    }

    pub fn stats(&self) -> CacheStats {
        CacheStats { hits: self.cache.hits(), misses: self.cache.misses(), bytes: self.cache.weight() }
    }

    pub async fn get(
        self: &Arc<Self>,
        style: Arc<ResolvedStyle>,
        limits: &Limits,
        tile: TileId,
        format: Format,
    ) -> Result<Bytes> {
        let key = (style.serial, limits.serial(), tile, format);
        match self.cache.get(&key) {
            Some(cached) => Ok(cached),
            None => self.rendering.join(key, Box::pin(Arc::clone(self).render(style, limits.clone(), key))).await,
        }
    }

    async fn render(self: Arc<Self>, resolved: Arc<ResolvedStyle>, limits: Limits, key: TileKey) -> Result<Bytes> {
        let ((.., tile, format), caching) = (key, self.caching);
        let queue = self.images.queues.for_reading(&resolved.open);
        let encode = move || {
            let encoded = resolved.open.image.render_within(limits.drawn(), &resolved.style, tile, format);
            let encoded = encoded.map_err(|error| problem(error, ""))?;
            // The cache counts lengths, and shrinking in place may keep twice as much.
            Ok(if caching { Bytes::copy_from_slice(&encoded) } else { Bytes::from(encoded) })
        };
        let bytes = queue.run(encode).await?;
        if caching {
            self.cache.insert(key, bytes.clone());
        }
        Ok(bytes)
    }
}
