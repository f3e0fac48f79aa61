//! Open images, and the threads that read them.

use std::sync::Arc;
use std::time::Duration;

use postern_kernel::{Problem, Result};
use postern_raster::{BlockCache, CacheStats, Image, Layer, ProfileKind, Style, StyleConfig};
use postern_store::{Asset, Blobs, Store};
use quick_cache::Weighter;
use quick_cache::sync::Cache;

use super::error::{no_tiles, problem};
use super::source::source;
use crate::work::{WorkQueue, cores, unsharded_cache};

pub const CACHE_BYTES: u64 = 24 << 20;
/// What an entry costs beside its contents. It also bounds the number of open files.
const OVERHEAD: u64 = 32 << 10;
const QUEUE: usize = 1024;
/// Threads that mostly wait for a bucket.
const REMOTE_THREADS: usize = 16;
/// While the bucket is silent, the queue hardly moves.
const REMOTE_WAIT: Duration = Duration::from_secs(15);

pub struct OpenImage {
    pub image: Image,
    remote: bool,
}

impl OpenImage {
    pub fn weight(&self) -> u64 {
        self.image.memory() as u64 + OVERHEAD
    }
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<String, Arc<OpenImage>> for ByBytes {
    fn weight(&self, _: &String, open: &Arc<OpenImage>) -> u64 {
        open.weight()
    }
}

pub struct Queues {
    pub local: WorkQueue,
    pub remote: WorkQueue,
}

impl Queues {
    fn get(&self, remote: bool) -> &WorkQueue {
        if remote { &self.remote } else { &self.local }
    }

    pub fn for_reading(&self, open: &OpenImage) -> &WorkQueue {
        self.get(open.remote)
    }
}

pub struct Images {
    store: Store,
    blobs: Blobs,
    blocks: Arc<BlockCache>,
    /// By the ids of their assets, which never change.
    open: Cache<String, Arc<OpenImage>, ByBytes>,
    pub queues: Queues,
}

impl Images {
    pub fn new(store: Store, blobs: Blobs, block_cache_bytes: u64) -> Self {
        let queues = Queues {
            // One more than the cores, so that none idles while the next tile is handed over.
            local: WorkQueue::new("tiles", cores() + 1, QUEUE),
            remote: WorkQueue::new("remote_tiles", REMOTE_THREADS.max(cores()), QUEUE).waiting_at_most(REMOTE_WAIT),
        };
        Self {
            store,
            blobs,
            blocks: BlockCache::new(block_cache_bytes),
            open: unsharded_cache(CACHE_BYTES, ByBytes),
            queues,
        }
    }

    pub fn stats(&self) -> CacheStats {
        CacheStats { hits: self.open.hits(), misses: self.open.misses(), bytes: self.open.weight() }
    }

    pub fn block_stats(&self) -> CacheStats {
        self.blocks.stats()
    }

    /// The item's GeoTIFFs as one image, or only those that `asset_key` names by key, name or id. A file that cannot
    /// be drawn is left out, unless there is no other.
    pub async fn open(&self, item_id: &str, asset_key: Option<&str>) -> Result<Arc<OpenImage>> {
        let mut assets = self.store.assets(item_id).await?;
        if let Some(key) = asset_key {
            assets.retain(|asset| asset.asset_key.as_deref() == Some(key) || asset.name == key || asset.id == key);
            if assets.is_empty() {
                return Err(Problem::invalid("asset_key", "The item has no asset with this key, name or id"));
            }
        }
        let (assets, others): (Vec<_>, Vec<_>) = assets.into_iter().partition(|asset| asset.raster.is_some());
        if assets.is_empty() {
            let cause =
                |asset: &Asset| Some(format!("There is no map of {}. {}", asset.name, asset.raster_error.as_ref()?));
            let usual = || "There is no map of this item: it has no GeoTIFF.".into();
            return Err(no_tiles(others.iter().find_map(cause).unwrap_or_else(usual)));
        }
        let key: String = assets.iter().map(|asset| asset.id.as_str()).collect();
        let remote = assets.iter().any(|asset| self.blobs.local_path(&asset.original()).is_none());
        let (blobs, blocks) = (self.blobs.clone(), Arc::clone(&self.blocks));
        let open = self.queues.get(remote).run(move || {
            let layers = assets.iter().map(|asset| layer(&blobs, asset)).collect::<Result<_>>()?;
            Ok(Arc::new(OpenImage { image: Image::open(layers, blocks).map_err(|error| problem(error, ""))?, remote }))
        });
        self.open.get_or_insert_async(&key, open).await
    }

    /// Off the I/O threads, since finding a stretch may read pixels.
    pub async fn compile(
        &self,
        open: &Arc<OpenImage>,
        kind: ProfileKind,
        config: StyleConfig,
        config_path: &'static str,
    ) -> Result<Style> {
        let (queue, open) = (self.queues.for_reading(open), Arc::clone(open));
        queue.run(move || open.image.style(kind, &config).map_err(|error| problem(error, config_path))).await
    }
}

fn layer(blobs: &Blobs, asset: &Asset) -> Result<Layer> {
    Ok(Layer {
        name: asset.name.clone(),
        info: serde_json::from_value(asset.raster.clone().unwrap_or_default().0).map_err(Problem::internal)?,
        original: source(blobs, asset.original())?,
        pyramid: asset.pyramid_blob().map(|blob| source(blobs, blob)).transpose()?,
    })
}
